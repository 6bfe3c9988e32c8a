// Package diff says how two cards differ, field by field. Each is a [restore.Source], so it may be a backup or a directory.
package diff

import (
	"maps"
	"path"
	"slices"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Report is how two cards differ. Paths are those of the tree.
type Report struct {
	Differences []Difference `json:"differences"`
	OnlyA       []string     `json:"only_a"`
	OnlyB       []string     `json:"only_b"`
	// NotCompared has the files of which one side, or both, lack some content.
	NotCompared []string `json:"not_compared"`
	// UnreadInBoth has those of them of which neither side has any content, such as a file that is deactivated in both.
	UnreadInBoth []string `json:"-"`
	// LeftKeysOut says that a side has key files, which were not asked for.
	LeftKeysOut bool `json:"-"`
}

// Difference is what differs in a file, or in one of its records.
type Difference struct {
	Path   string  `json:"path"`
	Record *int    `json:"record"`
	Fields []Field `json:"fields"`
}

// Differs reports whether the cards are known to differ.
func (r Report) Differs() bool { return len(r.Differences)+len(r.OnlyA)+len(r.OnlyB) > 0 }

// side is one of the two cards.
type side struct {
	restore.Source

	files   map[string]restore.File
	hasKeys bool // it has any key file
}

func sideOf(source restore.Source) side {
	s := side{Source: source, files: map[string]restore.File{}}
	for _, f := range source.Files {
		s.files[f.Name] = f
	}
	for name := range source.Facts {
		s.hasKeys = s.hasKeys || isKeyFile(name)
	}
	return s
}

func (s side) has(name string) bool {
	_, found := s.Facts[name]
	return found
}

// mayHave reports whether a file that a side does not list may be on its card all the same.
func (s side) mayHave(name string) bool {
	for df := name; df != "MF" && df != "."; df = path.Dir(df) {
		fcp := s.Facts[df].FCP
		if slices.Contains(s.Unselected, df) || fcp != nil && fcp.Deactivated {
			return true
		}
	}
	return s.IsListing && isUnnamed(name) || !s.hasKeys && isKeyFile(name)
}

// Compare compares two cards, with their makers' key files only if keys is set. An error is a fault of a source.
func Compare(sourceA, sourceB restore.Source, keys bool) (Report, error) {
	r := Report{Differences: []Difference{}, OnlyA: []string{}, OnlyB: []string{}, NotCompared: []string{}}
	a, b := sideOf(sourceA), sideOf(sourceB)
	names := slices.Concat(slices.Collect(maps.Keys(a.Facts)), slices.Collect(maps.Keys(b.Facts)))
	slices.Sort(names)
	for _, name := range slices.Compact(names) {
		_, row := describe(name)
		switch {
		case row.Secret && !keys:
			r.LeftKeysOut = true
		case a.has(name) && b.has(name):
			if err := r.compareFile(name, row.Codec, a, b); err != nil {
				return r, err
			}
		case a.has(name) && b.mayHave(name), b.has(name) && a.mayHave(name):
			r.NotCompared = append(r.NotCompared, name)
		case a.has(name):
			r.OnlyA = append(r.OnlyA, name)
		default:
			r.OnlyB = append(r.OnlyB, name)
		}
	}
	r.OnlyA, r.OnlyB, r.NotCompared = withoutParents(r.OnlyA), withoutParents(r.OnlyB), withoutParents(r.NotCompared)
	return r, nil
}

// withoutParents leaves out each DF for which its files speak.
func withoutParents(names []string) []string {
	isParent := map[string]bool{}
	for _, name := range names {
		isParent[path.Dir(name)] = true
	}
	return slices.DeleteFunc(names, func(name string) bool { return isParent[name] })
}

func (r *Report) add(name string, record int, fields []Field) {
	if len(fields) == 0 {
		return
	}
	d := Difference{Path: name, Fields: fields}
	if record > 0 {
		d.Record = &record
	}
	r.Differences = append(r.Differences, d)
}

func (r *Report) compareFile(name string, decoder codec.Codec, a, b side) error {
	factsA, factsB := a.Facts[name], b.Facts[name]
	isEF := strings.HasPrefix(path.Base(name), "EF_")
	whole := factFields(factsA, factsB, isEF)
	if !isEF || factsA.FCP != nil && factsB.FCP != nil && factsA.FCP.Structure.HasRecords() != factsB.FCP.Structure.HasRecords() {
		r.add(name, 0, whole)
		return nil
	}
	contentsA, contentsB, err := restore.Contents(a.files[name], b.files[name], decoder)
	if err != nil {
		return err
	}
	byRecord := map[int][]Field{}
	unknown := len(contentsA) == 0 || len(contentsB) == 0
	for n := range max(lastOf(contentsA), lastOf(contentsB)) + 1 {
		contentA, contentB := orUnused(contentsA[n], contentsB[n], n, factsA.FCP), orUnused(contentsB[n], contentsA[n], n, factsB.FCP)
		switch {
		case contentA != nil && contentB != nil:
			byRecord[n] = Fields(name, contentA, contentB)
		case contentA != nil || contentB != nil:
			unknown = true
		}
	}
	sizes := sizeFields(sizeOf(factsA.FCP, contentsA), sizeOf(factsB.FCP, contentsB))
	r.add(name, 0, slices.Concat(whole, sizes, byRecord[0]))
	delete(byRecord, 0)
	for _, n := range slices.Sorted(maps.Keys(byRecord)) {
		r.add(name, n, byRecord[n])
	}
	if unknown || slices.Contains(a.Unread, name) || slices.Contains(b.Unread, name) {
		r.NotCompared = append(r.NotCompared, name)
	}
	if len(contentsA)+len(contentsB) == 0 {
		r.UnreadInBoth = append(r.UnreadInBoth, name)
	}
	return nil
}

func lastOf(contents map[int][]byte) (last int) {
	for n := range contents {
		last = max(last, n)
	}
	return last
}

// orUnused takes a record past the end of a file for an unused one, so that what the longer file has there shows.
func orUnused(content, other []byte, record int, fcp *apdu.FCP) []byte {
	if content == nil && other != nil && fcp != nil && record > fcp.Records {
		return codec.Blank(len(other))
	}
	return content
}

// factFields compares what both sides know of a file. A DF's rules do not count, since an old backup has made-up ones.
func factFields(a, b restore.Facts, isEF bool) (fields []Field) {
	if a.FCP == nil || b.FCP == nil {
		return nil
	}
	if a.FCP.Structure != b.FCP.Structure {
		fields = append(fields, fieldOf("structure", a.FCP.Structure, b.FCP.Structure))
	}
	if a.FCP.Deactivated != b.FCP.Deactivated {
		fields = append(fields, fieldOf("activated", !a.FCP.Deactivated, !b.FCP.Deactivated))
	}
	if isEF && a.Access != "" && b.Access != "" && a.Access != b.Access {
		fields = append(fields, fieldOf("access", a.Access, b.Access))
	}
	return fields
}

// size is that of a file. What is not known, or does not apply, is 0.
type size struct{ bytes, recordLength, records int }

func sizeOf(fcp *apdu.FCP, contents map[int][]byte) size {
	switch {
	case fcp == nil:
		return size{bytes: len(contents[0]), recordLength: len(contents[max(1, lastOf(contents))])}
	case fcp.Structure.HasRecords():
		return size{recordLength: fcp.RecordLength, records: fcp.Records}
	default:
		return size{bytes: fcp.Size}
	}
}

func sizeFields(a, b size) (fields []Field) {
	compare := func(name string, a, b int) {
		if a != b && min(a, b) > 0 {
			fields = append(fields, fieldOf(name, a, b))
		}
	}
	compare("size", a.bytes, b.bytes)
	compare("record_length", a.recordLength, b.recordLength)
	compare("records", a.records, b.records)
	return fields
}
