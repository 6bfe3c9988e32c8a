// Package tree shows a card as a tree of names, such as MF/ADF_HPSIM/EF_IMSI.json,
// for a mount and for commands alike. A DF is a directory, and so is an EF with
// records, with a file for each. What can be decoded has a .json beside it.
//
// The tree keeps no state. A call that is given a card belongs inside [cardio.Session.Do].
// A listing would keep other callers waiting too long, so it goes through a [View].
package tree

import (
	"fmt"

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
	name, err := codec.ParseName(path)
	if err != nil || name.Loose { // a file has one spelling, so that a slip does not open it
		return Entry{}, errNoEntry
	}
	e, err := locate(c, name)
	if err != nil || !name.JSON {
		return e, err
	}
	return e.Decoded(c)
}

// locate finds a file or a record on a card, and each DF on the way to it.
func locate(c *cardio.Card, name codec.Name) (Entry, error) {
	if name.Path == codec.MF {
		return Entry{Path: codec.MF, Structure: apdu.DF}, nil
	}
	if name.Path.IsADF() {
		return applicationNamed(c, name.Base())
	}
	df, err := locate(c, name.Parent())
	if err != nil {
		return Entry{}, err
	}
	path, err := c.Resolve(df.Path, name.Base())
	if err != nil {
		return Entry{}, err
	}
	fcp, err := c.FCP(path)
	if err != nil {
		return Entry{}, err
	}
	if name.IsDF != (fcp.Structure == apdu.DF) || name.Record > fcp.Records {
		return Entry{}, errNoEntry
	}
	return Entry{Path: path, Structure: fcp.Structure, Record: name.Record}, nil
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
