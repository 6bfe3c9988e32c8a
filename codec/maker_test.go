package codec

import (
	"slices"
	"strings"
	"testing"
)

func TestMakersFilesNeedTheirMaker(t *testing.T) {
	for _, df := range listedPaths() {
		for _, row := range Catalogue(df) {
			if row.Secret {
				t.Errorf("%s is a standard's file, but Secret", row.Name)
			}
		}
		for _, row := range slices.Concat(Sysmoisim.Catalogue(df), Sysmousim.Catalogue(df)) {
			p := df.Child(row.FID)
			_, resolves := Resolve(df, row.Name)
			if resolves || Describe(p).Name != "" {
				t.Errorf("%s has its name on any card", row.Name)
			}
			if row.Traceable || Harmless(p) {
				t.Errorf("a trace would show %s", row.Name)
			}
			if row.Secret && strings.HasPrefix(row.Name, "DF_") {
				t.Errorf("%s is a DF, but Secret", row.Name)
			}
		}
	}
	if rows := Sysmoisim.Catalogue(ADF(unhex("a000000003"))); rows != nil {
		t.Errorf("a foreign application has %v", rows)
	}
}

func TestKeyFilesAreSecret(t *testing.T) {
	const usim, isim, hpsim = "a0000000871002/", "a0000000871004/", "a000000087100a/"
	for _, c := range []struct {
		maker Maker
		paths []string
	}{
		{Sysmoisim, []string{
			"3f00/a515/6f01", "3f00/a515/6f81", "3f00/a515/6f0a", "3f00/a515/6f0b", "3f00/a515/6f20", "3f00/a515/6f22",
			usim + "af20", usim + "af22", usim + "af30", isim + "af20", isim + "af22", isim + "af30", hpsim + "af20", hpsim + "af30",
		}},
		{Sysmousim, []string{"3f00/7f20/00ff", "3f00/7f20/00f7"}},
	} {
		if top := c.maker.Catalogue(MF); len(top) != 1 || MF.Child(top[0].FID) != c.maker.Marker {
			t.Errorf("%s adds %v to the MF, want its marker", c.maker.Name, top)
		}
		for _, path := range c.paths {
			var p Path
			if err := p.UnmarshalText([]byte(path)); err != nil {
				t.Fatal(err)
			}
			isSecret := func(f File) bool { return f.FID == p.FID() && f.Secret }
			if !slices.ContainsFunc(c.maker.Catalogue(p.Parent()), isSecret) {
				t.Errorf("%s: %s is not Secret", c.maker.Name, path)
			}
		}
	}
}

func TestAParentIsSpelledAsADF(t *testing.T) {
	if got := Sysmoisim.Marker.Child(0x6F20).String(); got != "MF/DF_A515/EF_6F20" {
		t.Error(got)
	}
}
