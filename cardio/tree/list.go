package tree

import (
	"errors"
	"iter"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Options say what a listing looks for, beside the files of the catalogue.
type Options struct {
	// Scan adds the identifiers that are left to the card's issuer.
	Scan bool
}

// Item is a line of a listing.
type Item struct {
	Entry

	Name string
	// Err says why the file could not be looked at. It is listed all the same, so
	// that the fault shows at this file and at no other.
	Err error
}

// List returns what is in a directory. A UICC cannot list its files, so the card is asked for each that it may have.
func (e Entry) List(c *cardio.Card, options Options) ([]Item, error) {
	fcp, err := c.FCP(e.Path)
	if e.Path.IsADF() && errors.Is(err, cardio.NotFound) {
		return nil, nil // EF_DIR names an application that the card lacks
	}
	if err != nil {
		return nil, err
	}
	if e.Structure != apdu.DF {
		return e.listRecords(fcp.Records), nil
	}
	items := e.listFiles(c, options)
	if e.Path == codec.MF {
		for app := range c.Applications() {
			items = append(items, Item{Entry: Entry{Path: app.Path, Structure: apdu.DF}, Name: app.Name})
		}
	}
	return items, nil
}

func (e Entry) listRecords(count int) []Item {
	var items []Item
	for n := 1; n <= count; n++ {
		e.Record = n
		items = append(items, withSibling(Item{Entry: e, Name: recordName(n)})...)
	}
	return items
}

func (e Entry) listFiles(c *cardio.Card, options Options) []Item {
	var items []Item
	for _, file := range candidates(e.Path, options) {
		path := e.Path.Child(file.FID)
		fcp, err := c.FCP(path)
		item := Item{Entry: Entry{Path: path, Structure: fcp.Structure}, Name: file.Name, Err: err}
		// A DF where the catalogue has an EF, or the reverse, is not the file that the catalogue means.
		if item.Name == "" || err == nil && !fits(item.Name, fcp.Structure) {
			item.Name = codec.NameByFID(file.FID, fcp.Structure == apdu.DF)
		}
		switch {
		case err == nil:
			items = append(items, withSibling(item)...)
		case !errors.Is(err, cardio.NotFound):
			items = append(items, item)
		}
	}
	return items
}

// withSibling returns an item, and its .json if it has one.
func withSibling(item Item) []Item {
	if !item.hasSibling() {
		return []Item{item}
	}
	sibling := item
	sibling.Name += JSONSuffix
	sibling.JSON = true
	return []Item{item, sibling}
}

func candidates(df codec.Path, options Options) []codec.File {
	files := slices.Clone(codec.Catalogue(df))
	if options.Scan && df.Depth() < codec.MaxDepth {
		for _, fid := range codec.IssuerFIDs(df) {
			files = append(files, codec.File{FID: fid})
		}
	}
	return files
}

// Walk yields the MF and every DF and EF below it, each DF before its files. The
// Name of each is its whole path. Records and decoded forms are left out.
func Walk(c *cardio.Card, options Options) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		walk(c, Item{Entry: Entry{Path: codec.MF, Structure: apdu.DF}, Name: "MF"}, options, yield)
	}
}

func walk(c *cardio.Card, item Item, options Options, yield func(Item) bool) bool {
	var children []Item
	if item.Structure == apdu.DF {
		children, item.Err = item.List(c, options)
	}
	if !yield(item) {
		return false
	}
	for _, child := range children {
		child.Name = item.Name + "/" + child.Name
		if !child.JSON && !walk(c, child, options, yield) {
			return false
		}
	}
	return true
}
