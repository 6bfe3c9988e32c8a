package cardio

import (
	"errors"
	"slices"

	"hpsimfs/cardio/internal/files"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// The standards name most files. The names of the others depend on the card. A maker's names apply only if the
// card has that maker's marker, a DF that only its cards have. The files of a phone book are named by its EF_PBR.

// MadeBy reports whether the card has a maker's marker.
func (c *Card) MadeBy(maker codec.Maker) (bool, error) {
	c.Expect(maker.Marker) // the caller wants the keys, so a miss is worth a second SELECT
	return c.hasMarker(maker)
}

func (c *Card) hasMarker(maker codec.Maker) (bool, error) {
	fcp, err := c.FCP(maker.Marker)
	if errors.Is(err, NotFound) {
		return false, nil
	}
	return err == nil && fcp.Structure == apdu.DF, err
}

// Catalogue is [codec.Catalogue] for this card.
func (c *Card) Catalogue(df codec.Path) ([]codec.File, error) {
	rows := codec.Catalogue(df)
	for _, maker := range codec.Makers() {
		own := maker.Catalogue(df)
		if len(own) == 0 {
			continue
		}
		// A marker whose SELECT fails may still exist. The marker has a row too, so a listing shows that failure.
		if made, err := c.hasMarker(maker); made || err != nil {
			rows = slices.Concat(rows, own)
		}
	}
	named, err := c.phonebookRows(df)
	return slices.Concat(rows, named), err
}

// Describe is [codec.Describe] for this card.
func (c *Card) Describe(p codec.Path) (codec.File, error) {
	row := codec.Describe(p)
	if row.Name != "" || p.Depth() == 0 {
		return row, nil
	}
	own, err := c.cardSpecificRow(p.Parent(), func(f codec.File) bool { return f.FID == p.FID() })
	if own.Name == "" {
		return row, err
	}
	return own, nil
}

// Resolve is [codec.Resolve] for this card. It does not say that the file is there.
func (c *Card) Resolve(df codec.Path, name string) (codec.Path, error) {
	if p, ok := codec.Resolve(df, name); ok {
		return p, nil
	}
	own, err := c.cardSpecificRow(df, func(f codec.File) bool { return f.Name == name })
	if err != nil {
		return codec.Path{}, err
	}
	if own.Name == "" {
		return codec.Path{}, NotFound.Errorf("the card has no such file")
	}
	return df.Child(own.FID), nil
}

// cardSpecificRow returns the wanted catalogue row of the card's maker or phone book, or an empty row.
func (c *Card) cardSpecificRow(df codec.Path, wanted func(codec.File) bool) (codec.File, error) {
	for _, maker := range codec.Makers() {
		rows := maker.Catalogue(df)
		if i := slices.IndexFunc(rows, wanted); i >= 0 {
			made, err := c.hasMarker(maker)
			if err != nil {
				return codec.File{}, err
			}
			if made {
				return rows[i], nil
			}
		}
	}
	rows, err := c.phonebookRows(df)
	if i := slices.IndexFunc(rows, wanted); i >= 0 {
		return rows[i], nil
	}
	return codec.File{}, err
}

// phonebookRows returns the rows that a DF's EF_PBR gives, if the DF is a phone book.
func (c *Card) phonebookRows(df codec.Path) ([]codec.File, error) {
	if !codec.IsPhonebook(df) {
		return nil, nil
	}
	pbr, err := c.ReadAll(df.Child(codec.FIDPBR))
	if files.Inconclusive(err) { // an EF_PBR that is missing or locked names nothing
		return nil, err
	}
	rows := codec.PhonebookFiles(pbr)
	for _, row := range rows {
		c.Expect(df.Child(row.FID))
	}
	return rows, nil
}
