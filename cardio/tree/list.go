package tree

import (
	"context"
	"errors"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Item is a line of a listing.
type Item struct {
	Entry

	Name string
	// Err says why the file could not be looked at. It is listed all the same, so
	// that the fault shows at this file and at no other.
	Err error
}

// List returns what is in a directory. A UICC cannot list its files, so the card is asked for each that it may have.
func (v View) List(ctx context.Context, dir Entry) ([]Item, error) {
	var fcp apdu.FCP
	err := v.Do(ctx, func(c *cardio.Card) (err error) {
		fcp, err = c.FCP(dir.Path)
		return err
	})
	if dir.Path.IsADF() && errors.Is(err, cardio.NotFound) {
		return nil, nil // EF_DIR names an application that the card lacks
	}
	if err != nil {
		return nil, err
	}
	if dir.Structure != apdu.DF {
		return dir.listRecords(fcp.Records), nil
	}
	items, err := v.listFiles(ctx, dir.Path)
	if err != nil {
		return nil, err
	}
	// This step also proves that every answer came from the view's card.
	err = v.Do(ctx, func(c *cardio.Card) error {
		if dir.Path != codec.MF {
			return nil
		}
		for app, err := range c.Directory() {
			if err != nil {
				return err
			}
			items = append(items, Item{Entry: Entry{Path: app.Path, Structure: apdu.DF}, Name: app.Name})
		}
		return nil
	})
	return items, err
}

func (e Entry) listRecords(count int) []Item {
	var items []Item
	for n := 1; n <= count; n++ {
		e.Record = n
		items = append(items, withSibling(Item{Entry: e, Name: recordName(n)})...)
	}
	return items
}

func (v View) listFiles(ctx context.Context, df codec.Path) ([]Item, error) {
	files := candidates(df, v.options)
	paths := make([]codec.Path, len(files))
	for i, file := range files {
		paths[i] = df.Child(file.FID)
	}
	found, err := v.session.Find(ctx, paths)
	if err != nil {
		return nil, err
	}
	var items []Item
	for i, f := range found {
		if !errors.Is(f.Err, cardio.NotFound) {
			items = append(items, withSibling(newItem(paths[i], files[i].Name, f))...)
		}
	}
	return items, nil
}

// newItem names a file that the card has, or failed to tell of. The name is the catalogue's, if that has one.
func newItem(path codec.Path, name string, found cardio.Found) Item {
	item := Item{Entry: Entry{Path: path, Structure: found.FCP.Structure}, Name: name, Err: found.Err}
	if found.Err != nil && fits(name, apdu.DF) {
		item.Structure = apdu.DF
	}
	// A DF where the catalogue has an EF, or the reverse, is not the file that the catalogue means.
	if name == "" || !fits(name, item.Structure) {
		item.Name = codec.NameByFID(path.FID(), item.Structure == apdu.DF)
	}
	return item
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
