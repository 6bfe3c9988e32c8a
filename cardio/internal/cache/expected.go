package cache

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// The files that the standards make mandatory in the MF (TS 102 221 13), and in each kind of application.
var (
	mandatoryInMF = []apdu.FID{codec.FIDDir, codec.FIDICCID, codec.FIDPL, codec.FIDMFARR}
	mandatoryIn   = map[codec.Kind][]apdu.FID{
		codec.HPSIM: {codec.FIDARR, codec.FIDIMSI, codec.FIDAD},          // TS 31.104 4.2
		codec.ISIM:  {codec.FIDARR, codec.FIDAD, 0x6F02, 0x6F03, 0x6F04}, // TS 31.103 4.2: IMPI, DOMAIN and IMPU
		codec.USIM: { // TS 31.102 4.2
			codec.FIDARR, codec.FIDIMSI, codec.FIDAD,
			0x6F08, 0x6F09, 0x6F31, 0x6F38, 0x6F5B, 0x6F5C, // Keys, KeysPS, HPPLMN, UST, START-HFN, THRESHOLD
			0x6F73, 0x6F78, 0x6F7B, 0x6F7E, 0x6FB7, 0x6FC4, // PSLOCI, ACC, FPLMN, LOCI, ECC, NETPAR
		},
	}
)

// Expect notes that the card should have a file. No event makes that stale.
func (c *Cache) Expect(p codec.Path) {
	if !c.expected[p] {
		c.expected[p] = true
		c.file(p).missing = nil // that was believed too readily
	}
}

// Expected reports whether one "not found" is too little to show that the card lacks a file. So it is
// for a file that was seen before or is mandatory, and for those of the card's maker, which hold its keys.
func (c *Cache) Expected(p codec.Path) bool {
	return c.expected[p] || mandatory(p) || slices.ContainsFunc(codec.Makers(), func(maker codec.Maker) bool {
		isRow := slices.ContainsFunc(maker.Catalogue(p.Parent()), func(f codec.File) bool { return f.FID == p.FID() })
		holdsRows := !p.IsADF() && len(maker.Catalogue(p)) > 0
		return c.expected[maker.Marker] && c.Miss(maker.Marker) == nil && (isRow || holdsRows)
	})
}

func mandatory(p codec.Path) bool {
	switch {
	case p.Depth() != 1:
		return p == codec.MF
	case p.Parent() == codec.MF:
		return slices.Contains(mandatoryInMF, p.FID())
	default:
		return slices.Contains(mandatoryIn[codec.KindOf(p.AID())], p.FID())
	}
}
