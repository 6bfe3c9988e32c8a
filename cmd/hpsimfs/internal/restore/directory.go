package restore

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cardio/tree"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
	"hpsimfs/fusefs"
)

// Limits on a directory. They are far above what a card holds.
const (
	maxEntries = 100_000
	maxFile    = 4 << 20
	maxTotal   = 64 << 20
)

// FromDirectory reads a copy of a card's tree, or of any part of it. The directory holds an MF.
func FromDirectory(dir string) (Source, error) {
	root := os.DirFS(dir)
	if info, err := fs.Stat(root, "MF"); err != nil || !info.IsDir() {
		return Source{}, errors.New("the directory holds no MF; name the one above it, in which the paths start with MF/")
	}
	d := directory{dir: dir, isMount: fusefs.CheckMounted(dir) == nil, root: root, files: map[string]File{}, facts: map[string]Facts{}}
	if err := fs.WalkDir(root, "MF", d.visit); err != nil {
		return Source{}, err
	}
	s := Source{Unread: slices.Compact(d.unread), Facts: d.facts, IsListing: d.isMount}
	for _, name := range slices.Sorted(maps.Keys(d.files)) {
		s.Files = append(s.Files, d.files[name])
	}
	return s, nil
}

type directory struct {
	dir           string
	isMount       bool
	root          fs.FS
	facts         map[string]Facts
	files         map[string]File
	unread        []string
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
	case entry.IsDir():
		if name == "MF" || isKnownName(entry.Name()) { // any other is refused if it holds a file
			d.learn(name)
		}
		return nil
	}
	file, record, isJSON, err := parseName(name)
	if err != nil {
		return err
	}
	d.learn(file)
	content, err := d.read(name)
	if err != nil {
		return err
	}
	// A copy has no bytes for a file that was locked.
	if len(content) == 0 {
		if isJSON && d.files[file].Records[record].Raw != nil { // the walk has come to the raw file first
			return fmt.Errorf("%s is empty, as after `jq ... FILE > FILE`, so its edit is lost; copy it again, or remove it", name)
		}
		d.unread = append(d.unread, file)
		return nil
	}
	if d.files[file].Records == nil {
		d.files[file] = File{Name: file, Records: map[int]Content{}}
	}
	forms := d.files[file].Records[record]
	form := &forms.Raw
	if isJSON {
		form = &forms.JSON
	}
	if *form != nil {
		return fmt.Errorf("%s is there twice, under two spellings; remove one", name)
	}
	*form = content
	d.files[file].Records[record] = forms
	return nil
}

func (d *directory) learn(name string) {
	if _, known := d.facts[name]; !known {
		d.facts[name] = factsOnDisk(d.dir, name)
	}
}

// treeName is the shape of an EF's path. pySim's ADF.USIM and EF.IMSI do not have it.
var treeName = regexp.MustCompile(`^MF(/ADF_[A-Z0-9_]+)?(/DF_[^/.]+)*/EF_[^/.]+$`)

// parseName takes a path such as MF/EF_DIR/001.json apart.
func parseName(name string) (file string, record int, isJSON bool, _ error) {
	file = name
	isJSON = strings.EqualFold(path.Ext(name), tree.JSONSuffix)
	if isJSON {
		file = strings.TrimSuffix(name, path.Ext(name))
	}
	if last := path.Base(file); text.IsDigits(last, 1, 3) {
		record, _ = strconv.Atoi(last)
		file = path.Dir(file)
	}
	// A slip in a name must not pass for a file that the card lacks.
	if !treeName.MatchString(file) {
		return "", 0, false, fmt.Errorf("%s is no name in a card's tree, as MF/ADF_USIM/EF_IMSI.json and MF/EF_DIR/001 are; rename it, or move it out", name)
	}
	for _, part := range strings.Split(file, "/")[1:] {
		if !isKnownName(part) {
			return "", 0, false, fmt.Errorf("%s: %s is not a known name; correct it, or use an identifier, as in EF_6F46", name, part)
		}
	}
	return file, record, isJSON, nil
}

// isKnownName reports whether some card may have an application, a DF or an EF of this name.
func isKnownName(name string) bool {
	application, isADF := strings.CutPrefix(name, "ADF_")
	if !isADF {
		return codec.IsFileName(name)
	}
	kindOrAID, _, _ := strings.Cut(application, "_") // a second USIM is ADF_USIM_2
	_, err := codec.ParseApplication(kindOrAID)
	return err == nil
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
	if d.isMount && errors.Is(err, fs.ErrPermission) { // a card may refuse what its rules seem to allow
		return nil, nil
	}
	return content, err
}
