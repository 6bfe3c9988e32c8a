package search

import (
	"bytes"
	"slices"

	"hpsimfs/codec"
)

// Probe is a search whose answer is known in part.
type Probe struct {
	Pattern []byte

	records []byte
	finds   bool // the card must find those records, and otherwise none of them
}

// Passed reports whether the records that the card found are right.
func (p Probe) Passed(found []byte) bool {
	return !slices.ContainsFunc(p.records, func(n byte) bool { return slices.Contains(found, n) != p.finds })
}

// Trust is what has been proved of one card's search. The zero value has proved nothing.
type Trust struct {
	Tested           bool // FirstProbes has been tried, which happens once
	Reliable         bool // the card passed those probes, and has given no wrong answer since
	StopsAtRecordEnd bool // the card passed [File.BoundaryProbes]

	lengths []int // of the patterns that it has been shown to compare whole
}

// Ahead returns the contents that are worth a search before a record is read. There are
// none until the caller seems to want the whole file, so a record or two cost no search.
func (t *Trust) Ahead(f File, record int) [][]byte {
	inOrder := f.Known[record-1] != nil && f.Known[record-2] != nil
	if !inOrder && len(f.Known) < manyRecords {
		return nil
	}
	if !t.Tested && f.unknown() < testCost {
		return nil // reading a short file, such as EF_DIR at every mount, costs less than testing the search
	}
	return f.likely()
}

// FirstProbes returns the probes for a file whose first record is given, or none if that record is blank.
// The card must find the record by its content. It must not find the record by a pattern that differs at the
// start or in the middle, or that has FF in place of a used byte, since some cards take FF for "any byte".
func FirstProbes(first []byte) []Probe {
	used := len(first)
	for used > 0 && first[used-1] == 0xFF {
		used--
	}
	if used == 0 {
		return nil
	}
	itself := []byte{1}
	probes := []Probe{
		{Pattern: first, records: itself, finds: true},
		{Pattern: inverted(first, 0), records: itself},
		{Pattern: inverted(first, len(first)/2), records: itself},
		{Pattern: slices.Concat(first[:used-1], codec.Blank(len(first)-used+1)), records: itself},
		{Pattern: codec.Blank(len(first)), records: itself},
	}
	// Some cards see FF after the end of a record. The blank pattern shows that only if the record ends in padding.
	if shifted := slices.Concat(first[1:], codec.Blank(1)); used == len(first) {
		probes = append(probes, Probe{Pattern: shifted, records: itself})
	}
	return probes
}

// BoundaryProbes returns a probe whose pattern runs from the second byte of a known record
// into the next record, or none if no two known records suit. A card that finds such a pattern
// would take a used record for blank, by matching its padding and the blank record after it.
func (f File) BoundaryProbes() []Probe {
	for n := 1; n < f.Records && !f.Cyclic; n++ {
		first, second := f.Known[n], f.Known[n+1]
		if len(first) < 2 || len(second) == 0 {
			continue
		}
		pattern := slices.Concat(first[1:], second[:1])
		if bytes.Equal(pattern, first) {
			continue
		}
		probe := Probe{Pattern: pattern, records: []byte{byte(n)}}
		if !bytes.Equal(pattern, second) {
			probe.records = append(probe.records, byte(n+1))
		}
		return []Probe{probe}
	}
	return nil
}

// LengthProbes returns the probes that show that the card compares a whole pattern of this length,
// or none if that is proved. With its last byte changed, the pattern must find none of the records
// that were found. For the longest pattern so far, the same is tried with the first byte.
func (t *Trust) LengthProbes(content, found []byte) []Probe {
	length := len(content)
	if slices.Contains(t.lengths, length) {
		return nil
	}
	probes := []Probe{{Pattern: inverted(content, length-1), records: found}}
	if !slices.ContainsFunc(t.lengths, func(proved int) bool { return proved > length }) {
		probes = append(probes, Probe{Pattern: inverted(content, 0), records: found})
	}
	return probes
}

// ProvedLength notes that the card passed those probes.
func (t *Trust) ProvedLength(content []byte) {
	if !slices.Contains(t.lengths, len(content)) {
		t.lengths = append(t.lengths, len(content))
	}
}

// inverted returns some bytes with one of them changed.
func inverted(b []byte, i int) []byte {
	changed := slices.Clone(b)
	changed[i] = ^changed[i]
	return changed
}
