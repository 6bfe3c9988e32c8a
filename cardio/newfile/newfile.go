// Package newfile makes the files that hold a card's secrets: card files and backups.
package newfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// Check finds early what would make [Write] fail, for a caller with long work to do first.
func Check(path string) error {
	_, err := os.Lstat(path)
	if err == nil {
		return explain(path, fs.ErrExist)
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = unix.Access(filepath.Dir(path), unix.W_OK|unix.X_OK)
	}
	return explain(path, err)
}

// Write makes a file of mode 0600 that appears whole or not at all, and never replaces another file.
func Write(path string, content []byte) error {
	return explain(path, write(path, content))
}

func write(path string, content []byte) error {
	f, err := os.CreateTemp(filepath.Dir(path), ".hpsimfs-*")
	if err != nil {
		return err
	}
	defer os.Remove(f.Name())
	_, err = f.Write(content)
	if err := cmp.Or(err, f.Sync(), f.Close()); err != nil {
		return err
	}
	err = unix.Renameat2(unix.AT_FDCWD, f.Name(), unix.AT_FDCWD, path, unix.RENAME_NOREPLACE)
	if errors.Is(err, unix.EINVAL) { // NFS lacks RENAME_NOREPLACE
		err = os.Link(f.Name(), path)
	}
	if err != nil {
		return err
	}
	dir, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer dir.Close()
	err = dir.Sync()
	if errors.Is(err, unix.EINVAL) { // some filesystems cannot sync a directory
		return nil
	}
	return err
}

// explain names the file that the user asked for, and not the temporary one.
func explain(path string, err error) error {
	if err == nil {
		return nil
	}
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s exists, and is never overwritten; choose another name, or remove it", path)
	}
	if inner, ok := errors.AsType[*fs.PathError](err); ok {
		err = inner.Err
	}
	return fmt.Errorf("%s: %w", path, err)
}
