package emulator

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio/newfile"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// ErrInUse is the error for a card file that another process has open.
var ErrInUse = errors.New("is in use by another hpsimfs; unmount or stop that one first")

// store is a card file that this process has locked. Saving renames a new file
// over the old one, and locks the new file first, so the path is never unlocked.
type store struct {
	path   string
	dir    *os.File
	locked *os.File // nil once closed
}

// Open returns the card in a card file, which stays locked until Close.
func Open(path string) (*Card, error) {
	s, err := lock(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	c, err := read(path, s.locked)
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	c.store = s
	return c, nil
}

// ReadKeys returns the keys of a card file's HPSIM, or else of its first
// application, and the first SQN whose SEQ is above all that were used. Reading needs no lock.
// The error is [ErrNoKeys] if the application has key files that give none.
func ReadKeys(path string) (aka.Keys, aka.SQN, error) {
	c, app, err := readMainApplication(path)
	if err != nil {
		return aka.Keys{}, 0, err
	}
	creds, err := c.credentials(app)
	if err != nil {
		return aka.Keys{}, 0, fileError(path, err)
	}
	nextSEQ := creds.sqnMS()>>indBits + 1
	return creds.keys, nextSEQ << indBits, nil
}

// ReadIMSI returns the IMSI of the application whose keys [ReadKeys] returns.
func ReadIMSI(path string) (string, error) {
	c, app, err := readMainApplication(path)
	if err != nil {
		return "", err
	}
	f := c.files[codec.ADF(app.AID).Child(codec.FIDIMSI)]
	if f == nil || f.Unread {
		return "", fmt.Errorf("the card file %s has no IMSI", path)
	}
	imsi, err := codec.DecodeIMSI(f.Data)
	if err != nil {
		return "", fileError(path, fmt.Errorf("EF_IMSI: %w", err))
	}
	return imsi, nil
}

func readMainApplication(path string) (*Card, *application, error) {
	f, err := openRegular(path)
	if err != nil {
		return nil, nil, fileError(path, err)
	}
	defer f.Close()
	c, err := read(path, f)
	if err != nil {
		return nil, nil, err
	}
	app := c.mainApplication()
	if app == nil {
		return nil, nil, fmt.Errorf("the card file %s has no application", path)
	}
	return c, app, nil
}

// Snapshot is the files of a card file, without its keys.
type Snapshot struct {
	ATR   []byte
	Files []File
	// Unmarked is true of a card file of version 1, which has no marks for content that a backup lacked.
	Unmarked     bool
	RefuseUnread bool
}

// ErrNotCardFile is the error of [ParseSnapshot] for text that does not claim to be a card file.
var ErrNotCardFile = errors.New("this is not a card file")

// ParseSnapshot reads the text of a card file of any version.
func ParseSnapshot(b []byte) (Snapshot, error) {
	var claim struct{ Format string }
	_ = json.Unmarshal(text.Decode(b), &claim) // other text leaves the format empty
	if claim.Format != formatName {
		return Snapshot{}, ErrNotCardFile
	}
	c, err := parseCard(b)
	if errors.Is(err, errNewer) || errors.Is(err, errTooLarge) {
		return Snapshot{}, fmt.Errorf("the card file %w", err)
	}
	if err != nil {
		return Snapshot{}, fmt.Errorf("the card file is damaged: %w", err)
	}
	img := c.image
	s := Snapshot{ATR: img.ATR, Unmarked: img.Version == 1, RefuseUnread: img.RefuseUnread}
	for _, f := range img.Files {
		s.Files = append(s.Files, f.File)
	}
	return s, nil
}

// SaveAs writes the card to a new card file, and never overwrites one.
func (c *Card) SaveAs(path string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	content := c.image.bytes()
	// The file grows as its counters gain digits, and must stay under the limit even then.
	if len(content) > maxImageSize/2 {
		return fmt.Errorf("the new card file would be over the limit of %d MiB", maxImageSize/2>>20)
	}
	return newfile.Write(path, content)
}

func fileError(path string, err error) error {
	if errors.Is(err, ErrInUse) {
		return fmt.Errorf("the card file %s %w", path, err)
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("the card file %s: %w", path, err)
}

func read(path string, f *os.File) (*Card, error) {
	b, err := io.ReadAll(io.LimitReader(f, maxImageSize+1))
	if err != nil {
		return nil, fileError(path, err)
	}
	c, err := parseCard(b)
	if errors.Is(err, errNewer) || errors.Is(err, errTooLarge) {
		return nil, fmt.Errorf("the card file %s %w", path, err)
	}
	if err != nil {
		return nil, fmt.Errorf("the card file %s is damaged, and was left as it is: %w", path, err)
	}
	return c, nil
}

func openRegular(path string) (*os.File, error) {
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("not a regular file")
	}
	return os.Open(path)
}

func flock(f *os.File) error {
	err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return ErrInUse
	}
	return err
}

func lock(path string) (*store, error) {
	path, err := filepath.EvalSymlinks(path) // saving must replace the file, and not a link to it
	if err != nil {
		return nil, err
	}
	path, err = filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	locked, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	s := &store{path: path, locked: locked}
	if err := s.acquire(); err != nil {
		_ = locked.Close()
		return nil, err
	}
	_ = os.Remove(s.temporary()) // a crash may have left a temporary file, with keys in it
	return s, nil
}

// acquire locks the open card file, and opens its directory.
func (s *store) acquire() error {
	if err := flock(s.locked); err != nil {
		return err
	}
	if !s.isStillAtPath() {
		return ErrInUse // the file's owner replaced it between our open and our lock
	}
	dir, err := os.Open(filepath.Dir(s.path))
	if err != nil {
		return err
	}
	s.dir = dir
	return nil
}

func (s *store) isStillAtPath() bool {
	locked, _ := s.locked.Stat()
	named, _ := os.Stat(s.path)
	return locked != nil && named != nil && os.SameFile(locked, named)
}

func (s *store) temporary() string {
	return filepath.Join(filepath.Dir(s.path), "."+filepath.Base(s.path)+".new")
}

// errUnsynced marks a failure after the rename: the card file has the new content, but a crash may undo that.
var errUnsynced = errors.New("the directory was not synced")

func (s *store) replace(content []byte) error {
	if s.locked == nil {
		return fs.ErrClosed
	}
	f, err := os.OpenFile(s.temporary(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err := s.install(f, content); err != nil {
		return errors.Join(err, f.Close(), os.Remove(f.Name()))
	}
	_ = s.locked.Close()
	s.locked = f
	err = s.dir.Sync()
	if err == nil || errors.Is(err, unix.EINVAL) { // some filesystems cannot sync a directory
		return nil
	}
	return fmt.Errorf("%w: %w", errUnsynced, err)
}

// install writes and locks a temporary file, and gives it the card file's name.
func (s *store) install(f *os.File, content []byte) error {
	_, err := f.Write(content)
	if err := cmp.Or(err, f.Sync(), flock(f)); err != nil {
		return err
	}
	return unix.Rename(f.Name(), s.path)
}

func (s *store) close() error {
	if s.locked == nil {
		return nil
	}
	err := errors.Join(s.locked.Close(), s.dir.Close())
	s.locked = nil
	return err
}
