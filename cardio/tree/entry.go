// Package tree shows a card as a tree of names, such as MF/ADF_HPSIM/EF_IMSI.json,
// for a mount and for commands alike. A DF is a directory, and so is an EF with
// records, with a file for each. What can be decoded has a .json beside it.
//
// The tree keeps no state. A call that is given a card belongs inside [cardio.Session.Do].
// Listings take longer than one turn should, so they go through a [View].
package tree

import (
	"fmt"
	"strconv"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// JSONSuffix ends the name of a file's decoded form.
const JSONSuffix = ".json"

// Entry is what a path of names stands for on a card.
type Entry struct {
	Path      codec.Path
	Structure apdu.Structure
	Record    int  // 0 for a whole file
	JSON      bool // the decoded form

	decoder codec.Codec // of the decoded form
}

// IsDir reports whether the entry is a DF, or the directory of an EF's records.
func (e Entry) IsDir() bool {
	return e.Structure == apdu.DF || e.Structure.HasRecords() && e.Record == 0
}

func (e Entry) String() string {
	name := e.Path.String()
	if e.Record > 0 {
		name += "/" + recordName(e.Record)
	}
	if e.JSON {
		name += JSONSuffix
	}
	return name
}

func recordName(n int) string { return fmt.Sprintf("%03d", n) }

var errNoEntry = cardio.NotFound.Errorf("the card has no such file")

// Resolve follows a path of names that starts with MF.
func Resolve(c *cardio.Card, path string) (Entry, error) {
	names := strings.Split(path, "/")
	if names[0] != "MF" {
		return Entry{}, errNoEntry
	}
	e := Entry{Path: codec.MF, Structure: apdu.DF}
	for _, name := range names[1:] {
		var err error
		e, err = e.child(c, name)
		if err != nil {
			return Entry{}, err
		}
	}
	return e, nil
}

func (e Entry) child(c *cardio.Card, name string) (Entry, error) {
	name, isJSON := strings.CutSuffix(name, JSONSuffix)
	child, err := e.rawChild(c, name)
	if err != nil {
		return Entry{}, err
	}
	if isJSON {
		return child.Decoded(c)
	}
	return child, nil
}

// Decoded returns the .json beside an entry, if it has one.
func (e Entry) Decoded(c *cardio.Card) (Entry, error) {
	row, err := c.Describe(e.Path)
	if err != nil {
		return Entry{}, err
	}
	if e.IsDir() || row.Codec == nil {
		return Entry{}, errNoEntry
	}
	e.JSON = true
	e.decoder = row.Codec
	return e, nil
}

func (e Entry) rawChild(c *cardio.Card, name string) (Entry, error) {
	switch {
	case !e.IsDir():
		return Entry{}, errNoEntry
	case e.Structure.HasRecords():
		return e.recordNamed(c, name)
	case e.Path == codec.MF && strings.HasPrefix(name, "ADF_"):
		return applicationNamed(c, name)
	default:
		return e.fileNamed(c, name)
	}
}

func (e Entry) recordNamed(c *cardio.Card, name string) (Entry, error) {
	fcp, err := c.FCP(e.Path)
	if err != nil {
		return Entry{}, err
	}
	n, _ := strconv.Atoi(name) // a name that is no number gives 0
	if n < 1 || n > fcp.Records || name != recordName(n) {
		return Entry{}, errNoEntry
	}
	e.Record = n
	return e, nil
}

func applicationNamed(c *cardio.Card, name string) (Entry, error) {
	if app := c.Application(); app.Name == name {
		return Entry{Path: app.Path, Structure: apdu.DF}, nil
	}
	failure := errNoEntry
	for app, err := range c.Directory() {
		if err != nil {
			failure = err // the application may be in the record that was not read
		} else if app.Name == name {
			return Entry{Path: app.Path, Structure: apdu.DF}, nil
		}
	}
	return Entry{}, failure
}

func (e Entry) fileNamed(c *cardio.Card, name string) (Entry, error) {
	path, err := c.Resolve(e.Path, name)
	if err != nil {
		return Entry{}, err
	}
	fcp, err := c.FCP(path)
	if err != nil {
		return Entry{}, err
	}
	if !fits(name, fcp.Structure) {
		return Entry{}, errNoEntry
	}
	return Entry{Path: path, Structure: fcp.Structure}, nil
}

// fits reports whether a name starts with DF_ just if its file is a DF.
func fits(name string, structure apdu.Structure) bool {
	return strings.HasPrefix(name, "DF_") == (structure == apdu.DF)
}
