// Package search finds equal records by SEARCH RECORD, and tests whether a card's search is reliable.
//
// Most records of a card are alike, usually blank. One SEARCH RECORD (TS 102 221 11.1.7) with a whole record
// as its pattern finds all that are equal to it, which then need not be read. If a card compared only part
// of the pattern, a record would get the wrong content. So the card's search is tested first, and whatever a
// search does not find is read. The package sends nothing: it proposes the patterns, and checks the answers.
package search

import (
	"bytes"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	// searchCost is the APDUs of a search under T=0. It pays only if more records than that are unknown.
	searchCost = 2
	// testCost is about the APDUs that it takes to test a card's search.
	testCost = 10
	// manyRecords is how many records, read in any order, show that a caller wants them all.
	manyRecords = 4
)

// Command returns the command that looks for a pattern in every record of the current file.
func Command(pattern []byte) apdu.Command {
	const forwardFromP1 = 0x04 // table 11.12
	return apdu.New(apdu.SearchRecord, 1, forwardFromP1, pattern, apdu.MaxLe)
}

// File is a file of records, as far as it is known.
type File struct {
	Records int
	Cyclic  bool
	Known   map[int][]byte // by their numbers
}

func (f File) unknown() int { return f.Records - len(f.Known) }

// WorthSearching reports whether a search may cost less than reading the rest of the file.
func (f File) WorthSearching() bool { return f.unknown() > searchCost }

// likely returns the contents that are blank, or have been seen twice.
func (f File) likely() (contents [][]byte) {
	seen := map[string]int{}
	for n := 1; n <= f.Records; n++ {
		content, known := f.Known[n]
		if !known {
			continue
		}
		seen[string(content)]++
		threshold := 2
		if bytes.Equal(content, codec.Blank(len(content))) {
			threshold = 1
		}
		if seen[string(content)] == threshold {
			contents = append(contents, content)
		}
	}
	return contents
}

// Possible reports whether an answer to a search is a list of the file's records, in their order.
func (f File) Possible(found []byte) bool {
	previous := byte(0)
	for _, n := range found {
		if n <= previous || int(n) > f.Records {
			return false
		}
		previous = n
	}
	return true
}

// Usable reports whether an answer names any equal records. Cards differ in how they
// number the records of a cyclic file, which matters unless all are alike.
func (f File) Usable(found []byte) bool {
	return len(found) > 0 && (!f.Cyclic || len(found) == f.Records)
}

// Contradicts reports whether a record that was found is known to have another content.
func (f File) Contradicts(content, found []byte) bool {
	return slices.ContainsFunc(found, func(n byte) bool {
		known, isKnown := f.Known[int(n)]
		return isKnown && !bytes.Equal(known, content)
	})
}
