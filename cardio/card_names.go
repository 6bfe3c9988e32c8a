package cardio

import (
	"slices"

	"hpsimfs/cardio/internal/files"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// The standards name most files. The names of the others depend on the card: a maker's
// count only beside that maker's marker, and a phone book's are those that its EF_PBR gives.

// MadeBy reports whether the card has a maker's marker.
func (c *Card) MadeBy(maker codec.Maker) (bool, error) {
	c.Expect(maker.Marker) // the caller wants the keys, so a miss is worth a second SELECT
	return c.hasMarker(maker)
}

func (c *Card) hasMarker(maker codec.Maker) (bool, error) {
	fcp, err := c.FCP(maker.Marker)
	if files.Inconclusive(err) {
		return false, err
	}
	return err == nil && fcp.Structure == apdu.DF, nil
}

// Catalogue is [codec.Catalogue] for this card.
func (c *Card) Catalogue(df codec.Path) ([]codec.File, error) {
	own, err := c.ownRows(df, func(codec.File) bool { return true })
	return slices.Concat(codec.Catalogue(df), own), err
}

// Describe is [codec.Describe] for this card.
func (c *Card) Describe(p codec.Path) (codec.File, error) {
	row := codec.Describe(p)
	if row.Name != "" || p.Depth() == 0 {
		return row, nil
	}
	own, err := c.ownRows(p.Parent(), func(f codec.File) bool { return f.FID == p.FID() })
	if len(own) == 0 {
		return row, err
	}
	return own[0], err
}

// Resolve is [codec.Resolve] for this card. It does not say that the file is there.
func (c *Card) Resolve(df codec.Path, name string) (codec.Path, error) {
	if p, ok := codec.Resolve(df, name); ok {
		return p, nil
	}
	own, err := c.ownRows(df, func(f codec.File) bool { return f.Name == name })
	if err != nil {
		return codec.Path{}, err
	}
	if len(own) == 0 {
		return codec.Path{}, NotFound.Errorf("the card has no such file")
	}
	return df.Child(own[0].FID), nil
}

// ownRows returns the wanted rows among those that depend on the card. It looks for a marker only if that matters.
func (c *Card) ownRows(df codec.Path, wanted func(codec.File) bool) ([]codec.File, error) {
	keep := func(rows []codec.File) []codec.File {
		return slices.DeleteFunc(slices.Clone(rows), func(f codec.File) bool { return !wanted(f) })
	}
	var rows []codec.File
	for _, maker := range codec.Makers() {
		makers := keep(maker.Catalogue(df))
		if len(makers) == 0 {
			continue
		}
		made, err := c.hasMarker(maker)
		if err != nil {
			return nil, err
		}
		if made {
			rows = append(rows, makers...)
		}
	}
	if !codec.IsPhonebook(df) {
		return rows, nil
	}
	pbr, err := c.ReadAll(df.Child(codec.FIDPBR))
	if files.Inconclusive(err) { // an EF_PBR that is missing or locked names nothing
		return nil, err
	}
	named := codec.PhonebookFiles(pbr)
	for _, row := range named {
		c.Expect(df.Child(row.FID))
	}
	return append(rows, keep(named)...), nil
}
