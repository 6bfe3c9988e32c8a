package emulator

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"

	"hpsimfs/codec/aka"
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
// application, and the lowest SQN from which all are fresh. It needs no lock.
func ReadKeys(path string) (aka.Keys, aka.SQN, error) {
	f, err := openRegular(path)
	if err != nil {
		return aka.Keys{}, 0, fileError(path, err)
	}
	defer f.Close()
	c, err := read(path, f)
	if err != nil {
		return aka.Keys{}, 0, err
	}
	app := c.mainApplication()
	if app == nil {
		return aka.Keys{}, 0, fmt.Errorf("the card file %s has no application", path)
	}
	return app.keys(), (app.sqnMS()>>indBits + 1) << indBits, nil
}

// SaveAs writes the card to a new card file. It never overwrites one.
func (c *Card) SaveAs(path string) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	content := c.image.bytes()
	// Counters grow by some digits, and the file must still open then.
	if len(content) > maxImageSize/2 {
		return fmt.Errorf("a new card file has at most %d MiB", maxImageSize/2>>20)
	}
	f, err := os.CreateTemp(filepath.Dir(path), ".hpsimfs-*")
	if err != nil {
		return fileError(path, err)
	}
	defer os.Remove(f.Name())
	if err = errors.Join(writeSynced(f, content), f.Close()); err == nil {
		err = unix.Renameat2(unix.AT_FDCWD, f.Name(), unix.AT_FDCWD, path, unix.RENAME_NOREPLACE)
	}
	if errors.Is(err, unix.EINVAL) { // NFS lacks the flag
		err = os.Link(f.Name(), path)
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and a card file is never overwritten; choose another name, or remove it", path)
	} else if err != nil {
		return fileError(path, err)
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return fileError(path, err)
	}
	return errors.Join(dir.Sync(), dir.Close())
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
	var c *Card
	if err == nil {
		c, err = load(img)
	}
	if err != nil {
		return nil, fmt.Errorf("the card file %s is damaged, and was left as it is: %w", path, err)
	}
	return c, nil
}

func openRegular(path string) (*os.File, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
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
	s := &store{}
	if s.path, err = filepath.Abs(path); err != nil {
		return nil, err
	}
	if s.held, err = openRegular(s.path); err != nil {
		return nil, err
	}
	if err = flock(s.held); err == nil && !s.holdsCurrent() {
		err = ErrInUse // its owner replaced it between our open and our lock
	}
	if err == nil {
		s.dir, err = os.Open(filepath.Dir(s.path))
	}
	if err != nil {
		_ = s.held.Close()
		return nil, err
	}
	_ = os.Remove(s.temporary()) // a crash may have left one, with keys in it
	return s, nil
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

func (s *store) replace(content []byte) error {
	if s.held == nil {
		return fs.ErrClosed
	}
	f, err := os.OpenFile(s.temporary(), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	if err = errors.Join(flock(f), writeSynced(f, content)); err == nil {
		err = unix.Rename(f.Name(), s.path)
	}
	if err != nil {
		return errors.Join(err, f.Close(), os.Remove(f.Name()))
	}
	_ = s.held.Close()
	s.held = f
	if err := s.dir.Sync(); !errors.Is(err, unix.EINVAL) { // some filesystems cannot sync a directory
		return err
	}
	return nil
}

func (s *store) close() error {
	if s.held == nil {
		return nil
	}
	err := errors.Join(s.held.Close(), s.dir.Close())
	s.held = nil
	return err
}
