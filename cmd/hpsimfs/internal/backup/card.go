// Package backup holds a card's files away from the card. A live card, a script of pySim-shell, the JSON of
// its fsdump, a card file and a copy of the mounted tree each make a [Card]. Nothing in a script is run.
package backup

import (
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	maxFiles       = 4096
	maxContent     = 2 << 20  // of all files together
	maxTransparent = 32 << 10 // what the offset of READ BINARY reaches (TS 102 221 11.1.3)
)

var errTooMany = fmt.Errorf("the backup is over the limit of %d files", maxFiles)

// Card is some or all of a card's files. The zero Card has none.
type Card struct {
	ATR []byte // nil if it is not known
	// Files has each DF before its files.
	Files []*File
	// Notes tell the user what was skipped, filled in or closed to everyone.
	Notes Notes

	// IsListing says that the files are from a card or its mount. The card may then have others, which hpsimfs did not ask for.
	IsListing bool
	// GuessesPINs says that the FCPs do not show which PINs are enabled: they are a card file's, or were made up for pySim's older layout.
	GuessesPINs bool
	// Unmarked is true of a card file of version 1, where any FF may stand for content that was never read.
	Unmarked bool
	// ByHpsimfs is true of a backup that hpsimfs made. Its emulated copy gives an error for unread content, and not FF.
	ByHpsimfs bool

	index map[fileKey]*File
	size  int             // of all contents, by their FCPs
	image []emulator.File // of a card file, which also holds what only the emulator needs
}

// File is a DF or an EF.
type File struct {
	Name codec.Name
	FCP  *apdu.FCP // nil if it is not known
	// Described says that a live card or a backup gave the path and the FCP. A directory, or a line by hand, gives only a name.
	Described bool
	// ByHand says that a line of a script which no export wrote gives the file a content.
	ByHand bool
	// Rules are the access rules, and Access is their summary as a mount shows it. Access is empty if they are not known.
	Rules  codec.Rules
	Access string

	// Records has the records that are known. Record 0 is the content of a transparent file.
	Records map[int]Content
	// Unread says that an EF's content, or a DF's list of files, is lacking wholly or in part. Unselected says that nothing is known but the name.
	Unread, Unselected bool
	// Err is the fault, or the lack of a key, that kept a live card from selecting, listing or reading the file.
	Err error
}

// fileKey is the same for a file's name and for its identifier.
type fileKey struct {
	path    codec.Path
	ordinal int
	name    string // only for a file of the phone book whose identifier is not known
}

func keyOf(name codec.Name) fileKey {
	if name.Path.FID() == 0 {
		return fileKey{name.Path, name.Ordinal, name.Row.Name}
	}
	return fileKey{name.Path, name.Ordinal, ""}
}

// file returns the file of a name. One that is new is added, after the DFs above it.
func (c *Card) file(name codec.Name) *File {
	if f := c.index[keyOf(name)]; f != nil {
		return f
	}
	if name.Path != codec.MF {
		c.file(name.Parent().OnAnyCard())
	}
	if c.index == nil {
		c.index = map[fileKey]*File{}
	}
	name.Record, name.JSON = 0, false
	f := &File{Name: name, Records: map[int]Content{}}
	c.index[keyOf(name)] = f
	c.Files = append(c.Files, f)
	return f
}

// describe adds a file of a card, with its FCP. With an error, the files are over a backup's limits.
func (c *Card) describe(name codec.Name, fcp apdu.FCP) (*File, error) {
	name.IsDF = fcp.Structure == apdu.DF
	f := c.file(name)
	f.Name, f.FCP, f.Described, f.Unselected = name, &fcp, true, false
	c.size += fcp.Size
	if c.size > maxContent {
		return f, fmt.Errorf("the files are over the limit of %d MiB", maxContent>>20)
	}
	return f, nil
}

// nameOf names a card's file by the standards. An application that is new comes after the others of its kind.
func (c *Card) nameOf(path codec.Path) codec.Name {
	name := codec.Name{Path: path, Row: codec.Describe(path), IsDF: path.Depth() == 0}
	for _, f := range c.Files {
		if f.Name.Path == path.Root() {
			name.Ordinal = f.Name.Ordinal
			break
		}
		if f.Name.Path.IsADF() && codec.DirectoryName(f.Name.Path.AID()) == codec.DirectoryName(path.AID()) {
			name.Ordinal++
		}
	}
	return name
}

// find returns the file at a path in the same application as f, or below the MF. It is nil if its FCP is not known.
func (c *Card) find(f *File, path codec.Path) *File {
	key := fileKey{path: path}
	if path.Root() != codec.MF {
		key.ordinal = f.Name.Ordinal
	}
	if found := c.index[key]; found != nil && found.FCP != nil {
		return found
	}
	return nil
}

// complete works out, for each described file, what depends on the other files or on all of its records.
func (c *Card) complete() {
	for _, f := range c.Files {
		if !f.Described {
			continue
		}
		if f.FCP.Structure == apdu.Transparent && f.FCP.Size == 0 {
			f.Records[0] = Content{Raw: []byte{}}
		}
		isLacking := func(n int) bool { return len(f.Records[n].Raw) < f.FCP.ContentSize() }
		f.Unread = f.Name.IsDF && f.Unread || f.FCP.Structure == apdu.BERTLV || slices.ContainsFunc(f.numbers(), isLacking)
		f.Rules = c.rulesOf(f)
		if len(f.Rules.Bytes()) > 0 {
			f.Access = f.Rules.Summary(f.FCP.Structure)
		}
		if f.Name.Row.Name == "" {
			f.Name.Row = c.ownRow(f)
		}
	}
}

// numbers returns the keys that Records has once all of a file is known.
func (f *File) numbers() (numbers []int) {
	if f.FCP.Structure == apdu.Transparent {
		return []int{0}
	}
	for n := range f.FCP.Records {
		numbers = append(numbers, n+1)
	}
	return numbers
}

// ownRow returns the catalogue row that the card's maker, or the phone book's EF_PBR, has for a file (TS 31.102 4.4.2.1).
func (c *Card) ownRow(f *File) codec.File {
	df := f.Name.Path.Parent()
	var rows []codec.File
	for _, maker := range codec.Makers() {
		if c.find(f, maker.Marker) != nil {
			rows = append(rows, maker.Catalogue(df)...)
		}
	}
	if pbr := c.find(f, df.Child(codec.FIDPBR)); pbr != nil && codec.IsPhonebook(df) {
		var records [][]byte
		for _, n := range pbr.numbers() {
			records = append(records, pbr.Records[n].Raw)
		}
		rows = codec.PhonebookFiles(records)
	}
	if i := slices.IndexFunc(rows, func(row codec.File) bool { return row.FID == f.Name.Path.FID() }); i >= 0 {
		return rows[i]
	}
	return f.Name.Row
}

// rulesOf finds a file's rules as a card would (TS 102 221 9.2.7). A malformed rule is left out.
func (c *Card) rulesOf(f *File) (rules codec.Rules) {
	var root apdu.FCP
	if df := c.find(f, f.Name.Path.Root()); df != nil {
		root = *df.FCP
	}
	verification := root.UserVerification()
	if f.FCP.ARRRecord == 0 {
		rules, _ = codec.InlineRules(*f.FCP)
		return rules.ForPIN(verification.Own)
	}
	if arr := c.arrOf(f); arr != nil {
		rules, _ = codec.ParseRules(arr.Records[f.FCP.ARRRecordIn(verification.Environment)].Raw)
	}
	return rules
}

// arrOf returns the nearest EF_ARR that a file may refer to, or nil.
func (c *Card) arrOf(f *File) *File {
	for _, path := range f.Name.Path.ARRPaths(*f.FCP) {
		if arr := c.find(f, path); arr != nil {
			return arr
		}
	}
	return nil
}

// Where returns the files that meet a condition.
func (c Card) Where(wanted func(*File) bool) []*File {
	return slices.DeleteFunc(slices.Clone(c.Files), func(f *File) bool { return !wanted(f) })
}

// Named returns the EFs of a name, such as EF_IMSI, that have content, in any DF.
func (c Card) Named(name string) []*File {
	return c.Where(func(f *File) bool { return f.Name.Row.Name == name && f.HasContent() })
}

// HasContent reports whether any of the file's content is known.
func (f *File) HasContent() bool { return len(f.Records) > 0 }

// IMSIs returns the IMSI of each EF_IMSI that has one.
func (c Card) IMSIs() (imsis []string) {
	const size = 9 // TS 31.102 4.2.2
	for _, f := range c.Named("EF_IMSI") {
		content, _ := f.Records[0].Bytes(codec.Blank(size), f.Name.Row.Codec) // a faulty one has no IMSI
		if imsi, err := codec.DecodeIMSI(content); err == nil {
			imsis = append(imsis, imsi)
		}
	}
	return imsis
}

// Note tells one thing of many files. The one %s of its format stands for their names.
type Note struct {
	Format string
	Names  []string
}

func (n *Note) Error() string { return fmt.Sprintf(n.Format, strings.Join(n.Names, ", ")) }

// Notes are notices for the user, which the command line words.
type Notes []error

// Add puts a name into the [Note] of a format, once.
func (notes *Notes) Add(format, name string) {
	name = fmt.Sprintf("%.80s", name)
	for _, other := range *notes {
		if note, ok := other.(*Note); ok && note.Format == format { //nolint:errorlint // nothing wraps a note
			if !slices.Contains(note.Names, name) {
				note.Names = append(note.Names, name)
			}
			return
		}
	}
	*notes = append(*notes, &Note{format, []string{name}})
}
