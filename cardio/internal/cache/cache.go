// Package cache holds what is known of each file of a card, and the one table
// of what each event makes stale (stale.go). It does no I/O.
package cache

import (
	"cmp"
	"maps"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Cache is what is known of the files in one card session. Record 0 is the content of a transparent file.
type Cache struct {
	files    map[codec.Path]*file
	expected map[codec.Path]bool
	failures map[recordOf]error // of the current turn
	// keptSinceChallenge says that a content was cached since the latest challenge. If none was,
	// a challenge makes nothing stale.
	keptSinceChallenge bool
}

type recordOf struct {
	path   codec.Path
	record int
}

type file struct {
	path     codec.Path
	fcp      apdu.FCP // without Raw if it is to be asked for again
	missing  error
	contents map[int][]byte
	searched map[string]bool // the contents that have been searched for
	refusal  error           // holds for every record
}

// New returns a cache that knows nothing.
func New() *Cache {
	return &Cache{files: map[codec.Path]*file{}, expected: map[codec.Path]bool{}, failures: map[recordOf]error{}}
}

func (c *Cache) file(p codec.Path) *file {
	f := c.files[p]
	if f == nil {
		f = &file{path: p, contents: map[int][]byte{}, searched: map[string]bool{}}
		c.files[p] = f
	}
	return f
}

// FCP returns the latest FCP of a file, or an empty one.
func (c *Cache) FCP(p codec.Path) apdu.FCP { return c.file(p).fcp }

// HasFCP reports whether that FCP is current.
func (c *Cache) HasFCP(p codec.Path) bool { return c.file(p).fcp.Raw != nil }

// KeepFCP records an FCP. It drops what was read by SFI before, if the FCP shows that to be another file's.
func (c *Cache) KeepFCP(p codec.Path, fcp apdu.FCP) {
	f := c.file(p)
	if !c.HasFCP(p) {
		maps.DeleteFunc(f.contents, func(_ int, content []byte) bool {
			return fcp.SFI != codec.Describe(p).SFI || len(content) != fcp.ContentSize()
		})
	}
	f.fcp = fcp
	c.Expect(p)
}

// Miss returns the error of a file that the card does not have, or nil.
func (c *Cache) Miss(p codec.Path) error { return c.file(p).missing }

// KeepMiss records that the card does not have a file.
func (c *Cache) KeepMiss(p codec.Path, err error) { c.file(p).missing = err }

// Refusal returns why a file cannot be read at present, or nil.
func (c *Cache) Refusal(p codec.Path) error { return c.file(p).refusal }

// KeepRefusal records that a file cannot be read until a key or a rule changes.
func (c *Cache) KeepRefusal(p codec.Path, err error) { c.file(p).refusal = err }

// EveryRecord is the record number for a failure that holds for all records of a file.
const EveryRecord = -1

// Failure returns why a record could not be read a moment ago, or nil.
func (c *Cache) Failure(p codec.Path, record int) error {
	return cmp.Or(c.failures[recordOf{p, record}], c.failures[recordOf{p, EveryRecord}])
}

// KeepFailure remembers a failed read until the next event or turn. EF_DIR and the EF_ARRs
// are consulted again and again, and one that keeps failing would multiply a job's APDUs.
func (c *Cache) KeepFailure(p codec.Path, record int, err error) {
	c.failures[recordOf{p, record}] = err
}

// BeginTurn gives the records that failed another chance.
func (c *Cache) BeginTurn() { clear(c.failures) }

// Content returns a record, if it is known.
func (c *Cache) Content(p codec.Path, record int) (_ []byte, known bool) {
	content, known := c.file(p).contents[record]
	return content, known
}

// Contents returns the records that are known, by their numbers.
func (c *Cache) Contents(p codec.Path) map[int][]byte { return maps.Clone(c.file(p).contents) }

// KeepContent records what the card has in a record.
func (c *Cache) KeepContent(p codec.Path, record int, content []byte) {
	c.file(p).contents[record] = content
	c.keptSinceChallenge = true
}

// DropContent forgets one record.
func (c *Cache) DropContent(p codec.Path, record int) { delete(c.file(p).contents, record) }

// Searched reports whether a file has been searched for a content.
func (c *Cache) Searched(p codec.Path, content []byte) bool {
	return c.file(p).searched[string(content)]
}

// KeepSearch records that a file was searched for a content, and the records, if any, that proved to have it.
func (c *Cache) KeepSearch(p codec.Path, content, records []byte) {
	c.file(p).searched[string(content)] = true
	for _, n := range records {
		c.KeepContent(p, int(n), content)
	}
}

// Applications returns the ADFs of which anything is known.
func (c *Cache) Applications() (adfs []codec.Path) {
	for p := range c.files {
		if adf := p.Root(); adf != codec.MF && !slices.Contains(adfs, adf) {
			adfs = append(adfs, adf)
		}
	}
	return adfs
}
