package tree

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Item is a line of a listing.
type Item struct {
	Entry

	Name string
	// Secret says that this is a maker's file with keys in it.
	Secret bool
	// Err says why the file could not be looked at. It is listed all the same, so
	// that the fault shows at this file and at no other.
	Err error
}

// List returns what is in a directory. A UICC cannot list its files, so the card is asked for each that it may have.
func (v View) List(ctx context.Context, dir Entry) ([]Item, error) {
	var items []Item
	var rows []codec.File
	err := v.Do(ctx, func(c *cardio.Card) error {
		fcp, err := c.FCP(dir.Path)
		if err != nil {
			return err
		}
		if dir.Structure == apdu.DF {
			rows, err = v.candidates(c, dir.Path)
			return err
		}
		row, err := c.Describe(dir.Path)
		items = dir.listRecords(fcp.Records, row)
		return err
	})
	if dir.Path.IsADF() && errors.Is(err, cardio.NotFound) {
		return nil, nil // EF_DIR names an application that the card lacks
	}
	if err != nil || dir.Structure != apdu.DF {
		return items, err
	}
	items, err = v.listFiles(ctx, dir.Path, rows)
	if err != nil {
		return nil, err
	}
	// This step also proves that every answer came from the view's card.
	err = v.Do(ctx, func(c *cardio.Card) error {
		if dir.Path != codec.MF {
			return nil
		}
		var firstErr error // a walk still visits the other applications
		for app, err := range c.Directory() {
			firstErr = cmp.Or(firstErr, err)
			if err == nil {
				items = append(items, Item{Entry: Entry{Path: app.Path, Structure: apdu.DF}, Name: app.Name})
			}
		}
		return firstErr
	})
	return items, err
}

func (e Entry) listRecords(count int, row codec.File) []Item {
	var items []Item
	for n := 1; n <= count; n++ {
		e.Record = n
		items = append(items, withJSON(Item{Entry: e, Name: recordName(n), Secret: row.Secret}, row)...)
	}
	return items
}

func (v View) listFiles(ctx context.Context, df codec.Path, rows []codec.File) ([]Item, error) {
	paths := make([]codec.Path, len(rows))
	for i, row := range rows {
		paths[i] = df.Child(row.FID)
	}
	v.tried.total += len(paths)
	found, err := v.session.Find(ctx, paths, v.visit)
	if err != nil {
		return nil, err
	}
	var items []Item
	for i, f := range found {
		// A scan can find an application again under its identifier.
		isApplication := rows[i].Name == "" && codec.IsAID(f.FCP.AID)
		if !errors.Is(f.Err, cardio.NotFound) && !isApplication {
			items = append(items, withJSON(newItem(paths[i], rows[i], f), rows[i])...)
		}
	}
	return items, nil
}

func (v View) visit(c *cardio.Card, p codec.Path, found cardio.Found) {
	hasContent := found.FCP.Structure == apdu.Transparent || found.FCP.Structure.HasRecords()
	if v.options.ReadAhead && hasContent {
		_, _ = c.ReadAll(p) // whoever wants the content gets the error then
	}
	v.tried.done = min(v.tried.done+1, v.tried.total)
	if v.options.Progress != nil {
		v.options.Progress(v.tried.done, v.tried.total)
	}
}

// newItem names a file that the card has, or that could not be selected.
func newItem(path codec.Path, row codec.File, found cardio.Found) Item {
	entry := Entry{Path: path, Structure: found.FCP.Structure}
	if found.Err != nil && strings.HasPrefix(row.Name, "DF_") {
		entry.Structure = apdu.DF
	}
	name := codec.Name{Path: path, Row: row, IsDF: entry.Structure == apdu.DF}
	return Item{Entry: entry, Name: name.Base(), Secret: row.Secret, Err: found.Err}
}

// withJSON returns an item, and its .json if it has one.
func withJSON(item Item, row codec.File) []Item {
	if item.IsDir() || row.Codec == nil {
		return []Item{item}
	}
	decoded := item
	decoded.Name += JSONSuffix
	decoded.JSON = true
	decoded.decoder = row.Codec
	return []Item{item, decoded}
}

// candidates returns the files to ask a DF for. The rows that a scan adds have no name.
func (v View) candidates(c *cardio.Card, df codec.Path) ([]codec.File, error) {
	// A maker's marker file that the card wrongly denies would hide all its key files, so for keys or a backup the card is asked twice.
	if df == codec.MF && (v.options.Keys || v.options.ReadAhead) {
		for _, maker := range codec.Makers() {
			c.Expect(maker.Marker)
		}
	}
	rows, err := c.Catalogue(df)
	if err != nil {
		return nil, err
	}
	for _, row := range rows {
		if codec.IsARR(row.FID) { // mandatory wherever a standard names one, as in DF_TELECOM (TS 31.102 4.5.5)
			c.Expect(df.Child(row.FID))
		}
	}
	for _, fid := range v.scanned(df) {
		if !slices.ContainsFunc(rows, func(row codec.File) bool { return row.FID == fid }) {
			rows = append(rows, codec.File{FID: fid})
		}
	}
	return slices.DeleteFunc(rows, func(row codec.File) bool { return row.Secret && !v.options.Keys }), nil
}

// scanned returns the identifiers that the options want tried in a DF.
func (v View) scanned(df codec.Path) []apdu.FID {
	if !v.options.Scan && !v.options.ScanAll || df.Depth() >= codec.MaxDepth {
		return nil
	}
	// Any file in a maker's own DF may hold keys.
	for _, maker := range codec.Makers() {
		if df.Within(maker.Marker) && !v.options.Keys {
			return nil
		}
	}
	if !v.options.ScanAll {
		return codec.IssuerFIDs(df)
	}
	var fids []apdu.FID
	for _, first := range []apdu.FID{0x2F00, 0x4F00, 0x5F00, 0x6F00, 0x7F00} { // TS 102 221 8.6
		for fid := first; fid <= first|0xFF; fid++ {
			if !namesAncestor(df, fid) {
				fids = append(fids, fid)
			}
		}
	}
	return fids
}

// namesAncestor reports whether an identifier is that of a DF or of one above it. No
// file below may have it (TS 102 221 8.3), and a card that finds one leads a walk in circles.
func namesAncestor(df codec.Path, fid apdu.FID) bool {
	for ; df.Depth() > 0; df = df.Parent() {
		if df.FID() == fid {
			return true
		}
	}
	return fid == apdu.CurrentADF
}
