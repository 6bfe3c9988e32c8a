package backup

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Limits on a directory. They are far above what a card holds.
const (
	maxEntries = 100_000
	maxFile    = 4 << 20
	maxTotal   = 64 << 20
)

// LoadDirectory reads a card's mounted tree, or a copy of any part of it. The directory holds an MF.
func LoadDirectory(dir string, isMount bool) (Card, error) {
	root := os.DirFS(dir)
	if info, err := fs.Stat(root, "MF"); err != nil || !info.IsDir() {
		return Card{}, errors.New("the directory holds no MF; name the one above it, in which the paths start with MF/")
	}
	for _, pattern := range []string{"ADF_*", "DF_*", "EF_*"} {
		if strays, _ := fs.Glob(root, pattern); strays != nil {
			return Card{}, fmt.Errorf("%s is beside MF, and every file of a card is below it", strays[0])
		}
	}
	d := directory{Card: Card{IsListing: isMount}, dir: dir, root: root}
	err := fs.WalkDir(root, "MF", d.visit)
	return d.Card, err
}

type directory struct {
	Card

	dir           string
	root          fs.FS
	entries, size int
}

// isLitter reports whether a name is one that editors and file managers leave behind.
func isLitter(name string) bool {
	return strings.HasPrefix(name, ".") || strings.HasPrefix(name, "#") || strings.HasSuffix(name, "~") ||
		slices.Contains([]string{".bak", ".orig", ".swp"}, path.Ext(name)) || name == "Thumbs.db" || name == "desktop.ini"
}

func (d *directory) visit(name string, entry fs.DirEntry, err error) error {
	d.entries++
	switch {
	case err != nil:
		return err
	case d.entries > maxEntries:
		return fmt.Errorf("the directory is over the limit of %d files", maxEntries)
	case isLitter(entry.Name()) && entry.IsDir():
		return fs.SkipDir
	case isLitter(entry.Name()):
		return nil
	}
	// A slip in a name must not pass for a file that the card lacks.
	parsed, err := codec.ParseName(name)
	switch {
	case entry.IsDir() && err != nil:
		return nil // it is refused if it holds a file
	case err != nil:
		return fmt.Errorf("%s: %w", name, err)
	case !entry.IsDir() && parsed.IsDF:
		return fmt.Errorf("%s has the name of a DF, and is no directory", name)
	}
	f := d.file(parsed)
	if parsed.Record == 0 && f.FCP == nil {
		f.readAttributes(filepath.Join(d.dir, name))
	}
	if entry.IsDir() {
		return nil
	}
	content, err := d.read(name)
	if err != nil {
		return err
	}
	forms := f.Records[parsed.Record]
	form := &forms.Raw
	if parsed.JSON {
		form = &forms.JSON
	}
	switch {
	case len(content) == 0 && parsed.JSON && forms.Raw != nil: // the walk has come to the raw file first
		return fmt.Errorf("%s is empty, as after `jq ... FILE > FILE`, so its edit is lost; copy it again, or remove it", name)
	case len(content) == 0: // a copy has no bytes for a file that was locked
		f.Unread = true
	case *form != nil && !bytes.Equal(*form, content):
		return fmt.Errorf("%s is in the source under two names, with two contents; remove one", parsed)
	default:
		*form = content
		f.Records[parsed.Record] = forms
	}
	return nil
}

// readAttributes reads the extended attributes of a mount, which a copy may have kept.
func (f *File) readAttributes(path string) {
	attribute := func(name string) string {
		value := make([]byte, 4<<10)
		n, _ := unix.Getxattr(path, "user.hpsim."+name, value)
		return string(value[:max(n, 0)])
	}
	raw, _ := hex.DecodeString(attribute("fcp"))
	fcp, err := apdu.ParseFCP(raw)
	if err != nil {
		return
	}
	f.FCP, f.Access = &fcp, attribute("access")
	f.Rules, _ = codec.ParseSummary(f.Access) // what does not parse grants nothing
}

func (d *directory) read(name string) ([]byte, error) {
	info, err := fs.Stat(d.root, name)
	switch {
	case err != nil:
		return nil, err
	case !info.Mode().IsRegular():
		return nil, fmt.Errorf("%s is not a regular file", name)
	case info.Size() == 0, info.Mode()&0o444 == 0: // a mount shows a locked file without read bits
		return nil, nil
	case info.Size() > maxFile:
		return nil, fmt.Errorf("%s is over the limit of %d MiB", name, maxFile>>20)
	}
	d.size += int(info.Size())
	if d.size > maxTotal {
		return nil, fmt.Errorf("the directory is over the limit of %d MiB", maxTotal>>20)
	}
	content, err := fs.ReadFile(d.root, name)
	if d.IsListing && errors.Is(err, fs.ErrPermission) { // a card may refuse what its rules seem to allow
		return nil, nil
	}
	return content, err
}
