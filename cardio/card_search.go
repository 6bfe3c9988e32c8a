package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/search"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// This file sends the searches that package search names, and caches the equal records that they prove.

func (c *Card) recordsOf(p codec.Path) search.File {
	fcp := c.cache.FCP(p)
	return search.File{Records: fcp.Records, Cyclic: fcp.Structure == apdu.Cyclic, Known: c.cache.Contents(p)}
}

// searchAhead looks for equal records before a record is read.
func (c *Card) searchAhead(p codec.Path, record int) {
	for _, content := range c.trust.Ahead(c.recordsOf(p), record) {
		c.findEqual(p, content)
	}
}

// findEqual caches a content for every record that the card proves to have it.
func (c *Card) findEqual(p codec.Path, content []byte) {
	if c.options.NoSearch || c.cache.Searched(p, content) {
		return
	}
	f := c.recordsOf(p)
	if !f.Pays() || !c.trustsSearch() || !c.staysInRecords(p) {
		return
	}
	c.cache.KeepSearch(p, content, nil) // whatever comes of this search, it is not repeated
	found, ok := c.search(p, content)
	switch {
	case !ok || !f.Usable(found):
	case f.Contradicts(content, found):
		c.distrustSearch()
	case c.passes(p, c.trust.LengthProbes(content, found)):
		c.trust.ProvedLength(content)
		c.cache.KeepSearch(p, content, found)
	}
}

// trustsSearch examines the card's search, the first time, on EF_DIR.
func (c *Card) trustsSearch() bool {
	if c.trust.BeginExam() {
		first, _ := c.Read(dirPath, 1) // without it there is no exam
		if exam := search.Exam(first); exam != nil && c.passes(dirPath, exam) {
			c.trust.PassedExam()
		}
	}
	return c.trust.Sound()
}

// staysInRecords shows, once, that the card's search stops at the end of a record. That takes two records
// that are known: the first of EF_DIR, or where that has only one, any of the file at hand.
func (c *Card) staysInRecords(p codec.Path) bool {
	if c.trust.Bounded() {
		return true
	}
	if dir := c.recordsOf(dirPath); dir.Records > 1 && dir.Known[2] == nil {
		_, _ = c.ReadAgain(dirPath, 2) // without it, the file at hand may serve
	}
	for _, known := range []codec.Path{dirPath, p} {
		probe := c.recordsOf(known).Straddle()
		if probe != nil && c.passes(known, probe) {
			c.trust.ProvedBounded()
			return true
		}
		if probe != nil {
			c.distrustSearch()
			return false
		}
	}
	return false
}

// passes reports whether the card gives the right answer to each of some probes.
func (c *Card) passes(p codec.Path, probes []search.Probe) bool {
	for _, probe := range probes {
		found, ok := c.search(p, probe.Pattern)
		if !ok {
			return false
		}
		if !probe.Passed(found) {
			c.distrustSearch()
			return false
		}
	}
	return true
}

// search returns the numbers of the records that the card finds a pattern in.
func (c *Card) search(p codec.Path, pattern []byte) (found []byte, ok bool) {
	found, err := c.onFile(p, codec.Read, search.Command(pattern), nil)
	if err != nil {
		return nil, false
	}
	if !c.recordsOf(p).Possible(found) {
		c.distrustSearch()
		return nil, false
	}
	return found, true
}

// distrustSearch ends the searching. Records that were found before may be wrong too, so they are read again.
func (c *Card) distrustSearch() {
	c.options.Log.Info("the card's SEARCH RECORD cannot be relied on, so each record is read")
	c.trust.Disproved()
	c.after(cache.SearchDisproved)
}
