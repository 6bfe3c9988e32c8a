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
	// LeftKeysOut says that a side has key files, which were not asked for.
	LeftKeysOut bool `json:"-"`

	lacks     map[string]lack // for each file that was not compared
	otherPINs []string        // the applications whose PIN is on in just one side
	lacksKeys bool            // they were asked for, and neither side has any
}

// lack says which side lacks a file's content.
type lack int

const (
	inBoth lack = iota
	inA
	inB
)

func (r *Report) notCompared(name string, aHasMore, bHasMore bool) {
	r.NotCompared = append(r.NotCompared, name)
	switch {
	case aHasMore && !bHasMore:
		r.lacks[name] = inB
	case bHasMore && !aHasMore:
		r.lacks[name] = inA
	}
}

// Difference is what differs in a file, or in one of its records.
type Difference struct {
	Path   string  `json:"path"`
	Record *int    `json:"record"`
	Fields []Field `json:"fields"`
}

// Differs reports whether the cards are known to differ.
func (r Report) Differs() bool { return len(r.Differences)+len(r.OnlyA)+len(r.OnlyB) > 0 }

// side is one of the two cards, by the usual names of its files.
type side struct {
	files              map[string]restore.File
	facts              map[string]restore.Facts
	unread, unselected map[string]bool
	isListing          bool
	hasKeys            bool // it has any key file
}

func sideOf(source restore.Source) side {
	s := side{files: map[string]restore.File{}, facts: map[string]restore.Facts{}, isListing: source.IsListing}
	for _, f := range source.Files {
		s.files[usualName(f.Name)] = f
	}
	for name, facts := range source.Facts {
		s.facts[usualName(name)] = facts
		s.hasKeys = s.hasKeys || isKeyFile(name)
	}
	s.unread, s.unselected = setOf(source.Unread), setOf(source.Unselected)
	return s
}

func setOf(names []string) map[string]bool {
	set := map[string]bool{}
	for _, name := range names {
		set[usualName(name)] = true
	}
	return set
}

func (s side) has(name string) bool {
	_, found := s.facts[name]
	return found
}

// mayHave reports whether a file that a side does not list may be on its card all the same.
func (s side) mayHave(name string) bool {
	for df := name; df != "MF" && df != "."; df = path.Dir(df) {
		fcp := s.facts[df].FCP
		if s.unselected[df] || fcp != nil && fcp.Deactivated {
			return true
		}
	}
	isUnlistedInPhonebook := s.unread[path.Dir(name)+"/EF_PBR"]
	return isUnlistedInPhonebook || s.isListing && isUnnamed(name) || !s.hasKeys && isKeyFile(name)
}

// Compare compares two cards, with their makers' key files only if keys is set. An error is a fault of a source.
func Compare(sourceA, sourceB restore.Source, keys bool) (Report, error) {
	r := Report{Differences: []Difference{}, OnlyA: []string{}, OnlyB: []string{}, NotCompared: []string{}, lacks: map[string]lack{}}
	a, b := sideOf(sourceA), sideOf(sourceB)
	r.lacksKeys = keys && !a.hasKeys && !b.hasKeys
	names := slices.Concat(slices.Collect(maps.Keys(a.facts)), slices.Collect(maps.Keys(b.facts)))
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
			r.notCompared(name, a.has(name), b.has(name))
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
	factsA, factsB := a.facts[name], b.facts[name]
	isEF := strings.HasPrefix(path.Base(name), "EF_")
	if factsA.PINIsOn != nil && factsB.PINIsOn != nil && *factsA.PINIsOn != *factsB.PINIsOn {
		r.otherPINs = append(r.otherPINs, name)
	}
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
			byRecord[n] = fieldsOf(name, contentA, contentB, isOpen(factsA) || isOpen(factsB))
		case contentA != nil || contentB != nil:
			unknown = true
		}
	}
	sizes := sizeFields(a.sizeOf(name, contentsA, factsB.FCP), b.sizeOf(name, contentsB, factsA.FCP))
	r.add(name, 0, slices.Concat(whole, sizes, byRecord[0]))
	delete(byRecord, 0)
	for _, n := range slices.Sorted(maps.Keys(byRecord)) {
		r.add(name, n, byRecord[n])
	}
	if unknown || a.unread[name] || b.unread[name] {
		r.notCompared(name, len(contentsA) > len(contentsB), len(contentsB) > len(contentsA))
	}
	return nil
}

func isOpen(facts restore.Facts) bool {
	return strings.HasPrefix(facts.Access, "read=ALW ") || strings.HasPrefix(facts.Access, "read=PIN1 ")
}

func lastOf[T any](contents map[int]T) (last int) {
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

// sizeOf goes by the contents where there is no FCP. A directory may leave records out, so its count tells only if it is above the other side's.
func (s side) sizeOf(name string, contents map[int][]byte, other *apdu.FCP) size {
	switch fcp := s.facts[name].FCP; {
	case fcp == nil:
		seen := size{bytes: len(contents[0]), recordLength: len(contents[max(1, lastOf(contents))])}
		if last := lastOf(s.files[name].Records); other != nil && last > other.Records {
			seen.records = last
		}
		return seen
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
