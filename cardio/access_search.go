package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/search"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// This file sends the searches that package search proposes, and caches the equal records that they find.

func (a *accessLayer) recordsOf(p codec.Path) search.File {
	fcp := a.cache.FCP(p)
	return search.File{Records: fcp.Records, Cyclic: fcp.Structure == apdu.Cyclic, Known: a.cache.Contents(p)}
}

// searchAhead looks for equal records before a record is read.
func (a *accessLayer) searchAhead(p codec.Path, record int) {
	for _, content := range a.trust.Ahead(a.recordsOf(p), record) {
		a.findEqual(p, content)
	}
}

// findEqual caches a content for every record that the card proves to have it.
func (a *accessLayer) findEqual(p codec.Path, content []byte) {
	if a.noSearch || a.cache.Searched(p, content) {
		return
	}
	f := a.recordsOf(p)
	if !f.WorthSearching() || !a.trustsSearch() || !a.staysInRecords(p) {
		return
	}
	a.cache.KeepSearch(p, content, nil) // whatever comes of this search, it is not repeated
	found, ok := a.search(p, content)
	switch {
	case !ok || !f.Usable(found):
	case f.Contradicts(content, found):
		a.distrustSearch()
	case a.passes(p, a.trust.LengthProbes(content, found)):
		a.trust.ProvedLength(content)
		a.cache.KeepSearch(p, content, found)
	}
}

// trustsSearch reports whether the card's SEARCH RECORD is reliable. The first call tests it on EF_DIR.
func (a *accessLayer) trustsSearch() bool {
	if a.trust.Tested {
		return a.trust.Reliable
	}
	a.trust.Tested = true
	if a.readable(dirPath, 1) != nil {
		return false
	}
	first, _ := a.readUnlessCached(dirPath, 1) // without this record there are no probes
	probes := search.FirstProbes(first)
	a.trust.Reliable = probes != nil && a.passes(dirPath, probes)
	return a.trust.Reliable
}

// staysInRecords tests, once, that the card's search stops at the end of a record. The test needs two
// adjacent records that are known: the first two of EF_DIR, or if EF_DIR has only one, any two of the file p.
func (a *accessLayer) staysInRecords(p codec.Path) bool {
	if a.trust.StopsAtRecordEnd {
		return true
	}
	if dir := a.recordsOf(dirPath); dir.Records > 1 && dir.Known[2] == nil {
		_, _ = a.readAgain(dirPath, 2) // after a failure, the records of p may do
	}
	for _, known := range []codec.Path{dirPath, p} {
		probe := a.recordsOf(known).BoundaryProbes()
		if probe != nil && a.passes(known, probe) {
			a.trust.StopsAtRecordEnd = true
			return true
		}
		if probe != nil {
			a.distrustSearch()
			return false
		}
	}
	return false
}

// passes reports whether the card gives the right answer to each of some probes.
func (a *accessLayer) passes(p codec.Path, probes []search.Probe) bool {
	for _, probe := range probes {
		found, ok := a.search(p, probe.Pattern)
		if !ok {
			return false
		}
		if !probe.Passed(found) {
			a.distrustSearch()
			return false
		}
	}
	return true
}

// search returns the numbers of the records that the card finds a pattern in.
func (a *accessLayer) search(p codec.Path, pattern []byte) (found []byte, ok bool) {
	found, err := a.run(newFileCommand(p, codec.Read, search.Command(pattern)))
	if err != nil {
		return nil, false
	}
	if !a.recordsOf(p).Possible(found) {
		a.distrustSearch()
		return nil, false
	}
	return found, true
}

// distrustSearch ends the searching. Records that were found before may be wrong too, so they are read again.
func (a *accessLayer) distrustSearch() {
	a.log.Info("the card's SEARCH RECORD cannot be relied on, so each record is read")
	a.trust.Reliable = false
	a.files.ForgetAfter(cache.SearchDisproved)
}
