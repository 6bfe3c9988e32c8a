package cardio

import (
	"bytes"
	"slices"

	"hpsimfs/cardio/internal/access"
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Most records of a card are alike, usually blank. One SEARCH RECORD (TS 102 221 11.1.7)
// with a whole record as its pattern finds all its twins, which then need not be read.
// A card that compared only part of the pattern would make that a wrong byte, so its
// search is proved first, and whatever a search does not find is read.

const (
	// searchCost is the APDUs of a search under T=0. It pays only if more records than that are unknown.
	searchCost = 2
	// testCost is about the APDUs that it takes to test a card's search.
	testCost = 10
	// manyRecords is how many records, read in any order, show that a caller wants them all.
	manyRecords = 4
)

// searchTrust is what has been proved of a card's search.
type searchTrust struct {
	tested  bool  // on EF_DIR
	sound   bool  // the card passed that test, and has given no wrong answer since
	lengths []int // of the patterns that it has been shown to compare whole
}

// ReadAll returns every record of a file, or the one content of a transparent file.
// With an error it returns the records before the one that failed.
func (c *Card) ReadAll(p codec.Path) ([][]byte, error) {
	fcp, err := c.FCP(p)
	if err != nil {
		return nil, err
	}
	if !fcp.Structure.HasRecords() {
		content, err := c.Read(p, 0)
		if err != nil {
			return nil, err
		}
		return [][]byte{content}, nil
	}
	if !access.ClosedByState(fcp) && c.cache.Refusal(p) == nil {
		c.findTwins(p, codec.Blank(fcp.RecordLength))
	}
	var records [][]byte
	for n := 1; n <= fcp.Records; n++ {
		record, err := c.Read(p, n)
		if err != nil {
			return records, err
		}
		records = append(records, record)
	}
	return records, nil
}

// searchAhead looks for twins before a record is read, once the caller seems to want the whole file.
// A caller who wants a record or two pays for no search.
func (c *Card) searchAhead(p codec.Path, record int) {
	known := c.cache.Contents(p)
	inOrder := known[record-1] != nil && known[record-2] != nil
	if !inOrder && len(known) < manyRecords {
		return
	}
	if !c.trust.tested && c.cache.FCP(p).Records-len(known) < testCost {
		return // a short file, such as EF_DIR at every mount, is read sooner than the search is tested
	}
	for _, content := range c.likelyTwins(p) {
		c.findTwins(p, content)
	}
}

// likelyTwins returns the contents that are blank or have been seen twice, and have not been searched for.
func (c *Card) likelyTwins(p codec.Path) (contents [][]byte) {
	seen := map[string]bool{}
	for n := 1; n <= c.cache.FCP(p).Records; n++ {
		content, known := c.cache.Content(p, n)
		if !known || c.cache.Searched(p, content) {
			continue
		}
		if seen[string(content)] || bytes.Equal(content, codec.Blank(len(content))) {
			contents = append(contents, content)
		}
		seen[string(content)] = true
	}
	return contents
}

// findTwins caches a content for every record that the card proves to have it.
func (c *Card) findTwins(p codec.Path, content []byte) {
	pays := c.cache.FCP(p).Records-len(c.cache.Contents(p)) > searchCost
	if c.options.NoSearch || !pays || c.cache.Searched(p, content) || !c.trustsSearch() {
		return
	}
	c.cache.KeepTwins(p, content, nil)
	found, ok := c.search(p, content)
	if !ok || len(found) == 0 {
		return
	}
	// Cards differ in how they number the records of a cyclic file, which matters unless all are alike.
	if c.cache.FCP(p).Structure == apdu.Cyclic && len(found) < c.cache.FCP(p).Records {
		return
	}
	contradicted := slices.ContainsFunc(found, func(n byte) bool {
		known, isKnown := c.cache.Content(p, int(n))
		return isKnown && !bytes.Equal(known, content)
	})
	if contradicted {
		c.distrustSearch()
		return
	}
	if !c.proveLength(p, content, found) {
		return
	}
	c.cache.KeepTwins(p, content, found)
}

// search returns the numbers of the records that the card finds a pattern in.
func (c *Card) search(p codec.Path, pattern []byte) (found []byte, ok bool) {
	const forwardFromP1 = 0x04 // table 11.12
	records := c.cache.FCP(p).Records
	found, err := c.onFile(p, codec.Read, apdu.New(apdu.SearchRecord, 1, forwardFromP1, pattern, apdu.MaxLe), nil)
	if err != nil {
		return nil, false
	}
	previous := byte(0)
	for _, n := range found {
		if n <= previous || int(n) > records {
			c.distrustSearch()
			return nil, false
		}
		previous = n
	}
	return found, true
}

// proveLength shows that a pattern of this length is compared to its end, and from its start if it is the
// longest so far: with another byte there, it must find none of the records that it found before.
func (c *Card) proveLength(p codec.Path, content, found []byte) bool {
	length := len(content)
	if slices.Contains(c.trust.lengths, length) {
		return true
	}
	places := []int{length - 1}
	if !slices.ContainsFunc(c.trust.lengths, func(proved int) bool { return proved > length }) {
		places = append(places, 0)
	}
	for _, i := range places {
		others, ok := c.search(p, withByte(content, i, ^content[i]))
		if !ok {
			return false
		}
		if slices.ContainsFunc(others, func(n byte) bool { return slices.Contains(found, n) }) {
			c.distrustSearch()
			return false
		}
	}
	c.trust.lengths = append(c.trust.lengths, length)
	return true
}

// trustsSearch tests the card's search, the first time, on a record whose bytes are known.
func (c *Card) trustsSearch() bool {
	if !c.trust.tested {
		c.trust.tested = true
		c.trust.sound = c.passesSearchTest()
	}
	return c.trust.sound
}

// passesSearchTest uses the first record of EF_DIR. The card must find that record, and must not for
// a pattern that differs at the start or in the middle, or that has FF, which some take for "any byte".
func (c *Card) passesSearchTest() bool {
	record, err := c.Read(dirPath, 1)
	used := len(record)
	for used > 0 && record[used-1] == 0xFF {
		used--
	}
	if err != nil || used == 0 {
		return false
	}
	middle := len(record) / 2
	patterns := [][]byte{
		record,
		withByte(record, 0, ^record[0]),
		withByte(record, middle, ^record[middle]),
		withByte(record, used-1, 0xFF),
		codec.Blank(len(record)),
	}
	for _, pattern := range patterns {
		found, ok := c.search(dirPath, pattern)
		if !ok || slices.Contains(found, 1) != bytes.Equal(pattern, record) {
			return false
		}
	}
	return true
}

// distrustSearch ends the searching. Twins that were found before may be wrong too, so they are read again.
func (c *Card) distrustSearch() {
	c.options.Log.Info("the card's SEARCH RECORD cannot be relied on, so each record is read")
	c.trust.sound = false
	c.after(cache.SearchDisproved)
}

func withByte(b []byte, i int, value byte) []byte {
	changed := slices.Clone(b)
	changed[i] = value
	return changed
}
