package codec

import (
	"bytes"
	"fmt"
	"testing"

	"hpsimfs/codec/aka"
)

// A new maker's file is held to this test without a line here.
func TestEachMakersCardReadsTheKeysThatAreWrittenToIt(t *testing.T) {
	keys := aka.Keys{Algorithm: aka.Milenage, K: bytes.Repeat([]byte{1}, 16), OPc: bytes.Repeat([]byte{2}, 16)}
	adf := ADF(USIM.Prefix())
	for _, maker := range Makers() {
		if maker.Keys.Write == nil {
			continue
		}
		for _, model := range maker.Models {
			contents := map[Path][]byte{}
			card := func(p Path) ([]byte, error) {
				if contents[p] == nil {
					return nil, fmt.Errorf("there is no %s", p)
				}
				return contents[p], nil
			}
			files, err := maker.Keys.Write(model.Name, keys, []Path{adf}, card)
			holdsK := false
			for _, f := range files {
				row := secretRow(t, maker, f.Path)
				if contents[f.Path], err = f.Edit(bytes.Repeat([]byte{0x04}, f.Sizes[0]), row.Codec); err != nil {
					break
				}
				holdsK = holdsK || maker.Keys.HoldsK(f.Path)
			}
			got, readErr := maker.Keys.Read(adf, card)
			same := got.Algorithm == keys.Algorithm && bytes.Equal(got.K, keys.K) && bytes.Equal(got.OPc, keys.OPc)
			if err != nil || readErr != nil || !same || !holdsK {
				t.Errorf("%s: %v, %v; the same keys %v, a file with K %v", model.Name, err, readErr, same, holdsK)
			}
		}
	}
}

func secretRow(t *testing.T, maker Maker, p Path) File {
	t.Helper()
	for _, row := range maker.Catalogue(p.Parent()) {
		if row.FID == p.FID() && row.Secret {
			return row
		}
	}
	t.Fatalf("%s takes a key of a %s, but has no row that calls it secret", p, maker.Name)
	return File{}
}
