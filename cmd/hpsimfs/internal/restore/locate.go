package restore

import (
	"bytes"
	"errors"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
)

// locate returns the path that a source's file has on a card. It does not say that the file is there.
func (p *Plan) locate(c *cardio.Card, f *backup.File) (path codec.Path, err error) {
	path = f.Name.Path
	if path.Root() != codec.MF {
		adf, err := application(c, f)
		if err != nil {
			return path, err
		}
		path = codec.MF.Follow(path.FromMF(), adf.AID())
	}
	if f.Described {
		return path, nil
	}
	// A name of a maker or of a phone book means something only on some cards.
	df := path.Parent()
	if namedByPBR := path.FID() == 0 && codec.IsPhonebook(df); namedByPBR {
		pbr := df.Child(codec.FIDPBR)
		c.Expect(pbr)
		// To Resolve, a locked EF_PBR names no files, which would pass for a card that lacks them.
		if _, err := p.ring.Read(c, pbr, 1); err != nil && !errors.Is(err, cardio.NotFound) {
			return path, withoutKey(pbr.String(), "read", err)
		}
	}
	return c.Resolve(df, f.Name.Base())
}

// application finds the ADF of a source's file on a card: by its AID, or else by its name, such as ADF_USIM_2.
func application(c *cardio.Card, f *backup.File) (codec.Path, error) {
	aid := f.Name.Path.AID()
	name := codec.Name{Path: f.Name.Path.Root(), Ordinal: f.Name.Ordinal, ByAID: f.Name.ByAID, IsDF: true}
	if !bytes.Equal(aid, codec.KindOf(aid).Prefix()) {
		for app, err := range c.Directory() {
			if err != nil || bytes.HasPrefix(aid, app.Path.AID()) || name.ByAID && bytes.HasPrefix(app.Path.AID(), aid) {
				return app.Path, err
			}
		}
	}
	// Another card of the same sort may end its AID differently.
	e, err := tree.Resolve(c, name.String())
	return e.Path, err
}
