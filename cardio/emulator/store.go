package emulator

import (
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

// store is a card file that this process has to itself. The lock is on the file,
// and each replacement is locked before it takes the name, so there is no gap.
type store struct {
	path string
	dir  *os.File
	held *os.File // nil once closed
}

// Open returns the card in a card file, which stays locked until Close.
func Open(path string) (*Card, error) {
	s, err := lock(path)
	if err != nil {
		return nil, fileError(path, err)
	}
	c, err := read(path, s.held)
	if err != nil {
		return nil, errors.Join(err, s.close())
	}
	c.store = s
	return c, nil
}

// ReadKeys returns the keys of a card file's HPSIM, or else of its first
// application, and the lowest SQN from which all are fresh. Reading needs no lock.
// The error is [ErrNoKeys] if the application has key files that give none.
func ReadKeys(path string) (aka.Keys, aka.SQN, error) {
	c, app, err := readMainApplication(path)
	if err != nil {
		return aka.Keys{}, 0, err
	}
	own, err := c.credentials(app)
	if err != nil {
		return aka.Keys{}, 0, fileError(path, err)
	}
	nextSEQ := own.sqnMS()>>indBits + 1
	return own.keys, nextSEQ << indBits, nil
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
	// Unmarked is true of version 1, which cannot say what was unread.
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
	if len(b) > maxImageSize {
		return Snapshot{}, fmt.Errorf("the card file is over the limit of %d MiB", maxImageSize>>20)
	}
	img, err := parseImage(b)
	if errors.Is(err, errNewer) {
		return Snapshot{}, fmt.Errorf("the card file %w", err)
	}
	if err == nil {
		_, err = img.index()
	}
	if err != nil {
		return Snapshot{}, fmt.Errorf("the card file is damaged: %w", err)
	}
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
	// Counters grow by some digits, and the file must still open then.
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
	if len(b) > maxImageSize {
		return nil, fmt.Errorf("the card file %s is over the limit of %d MiB", path, maxImageSize>>20)
	}
	img, err := parseImage(b)
	if errors.Is(err, errNewer) {
		return nil, fmt.Errorf("the card file %s %w", path, err)
	}
	if err != nil {
		return nil, damaged(path, err)
	}
	c, err := load(img)
	if err != nil {
		return nil, damaged(path, err)
	}
	return c, nil
}

func damaged(path string, err error) error {
	return fmt.Errorf("the card file %s is damaged, and was left as it is: %w", path, err)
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
	path, err := filepath.EvalSymlinks(path) // a replacement must not take a link's place
	if err != nil {
		return nil, err
	}
	path, err = filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	held, err := openRegular(path)
	if err != nil {
		return nil, err
	}
	s := &store{path: path, held: held}
	if err := s.acquire(); err != nil {
		_ = held.Close()
		return nil, err
	}
	_ = os.Remove(s.temporary()) // a crash may have left a temporary file, with keys in it
	return s, nil
}

// acquire locks the open card file, and opens its directory.
func (s *store) acquire() error {
	if err := flock(s.held); err != nil {
		return err
	}
	if !s.holdsCurrent() {
		return ErrInUse // the file's owner replaced it between our open and our lock
	}
	dir, err := os.Open(filepath.Dir(s.path))
	if err != nil {
		return err
	}
	s.dir = dir
	return nil
}

func (s *store) holdsCurrent() bool {
	held, _ := s.held.Stat()
	named, _ := os.Stat(s.path)
	return held != nil && named != nil && os.SameFile(held, named)
}

func (s *store) temporary() string {
	return filepath.Join(filepath.Dir(s.path), "."+filepath.Base(s.path)+".new")
}

func writeSynced(f *os.File, content []byte) error {
	if _, err := f.Write(content); err != nil {
		return err
	}
	return f.Sync()
}

// errUnsynced marks a failure after the rename: the card file has the new content, but a crash may undo that.
var errUnsynced = errors.New("the directory was not synced")

func (s *store) replace(content []byte) error {
	if s.held == nil {
		return fs.ErrClosed
	}
	f, err := os.OpenFile(s.temporary(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err := s.install(f, content); err != nil {
		return errors.Join(err, f.Close(), os.Remove(f.Name()))
	}
	_ = s.held.Close()
	s.held = f
	err = s.dir.Sync()
	if err == nil || errors.Is(err, unix.EINVAL) { // some filesystems cannot sync a directory
		return nil
	}
	return fmt.Errorf("%w: %w", errUnsynced, err)
}

// install locks and fills a temporary file, and gives it the card file's name.
func (s *store) install(f *os.File, content []byte) error {
	if err := errors.Join(flock(f), writeSynced(f, content)); err != nil {
		return err
	}
	return unix.Rename(f.Name(), s.path)
}

func (s *store) close() error {
	if s.held == nil {
		return nil
	}
	err := errors.Join(s.held.Close(), s.dir.Close())
	s.held = nil
	return err
}
