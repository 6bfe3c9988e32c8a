package codec

import (
	"cmp"
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/codec/apdu"
)

// Catalogue returns the files that the standards name in a DF. An application
// of no known kind gets the HPSIM's, because the drafts used other AIDs for it.
// A maker's files are not among them; see Maker.
func Catalogue(df Path) []File { return catalogue[catalogueKey(df)] }

func catalogueKey(df Path) string {
	key := rootKey(df)
	for id := range slices.Chunk([]byte(df.fids), fidSize) {
		key += "/" + hex.EncodeToString(id)
	}
	return key
}

// rootKey returns the catalogue's key for the MF or the ADF that a path starts from.
func rootKey(p Path) string {
	if !p.inApplication() {
		return "MF"
	}
	return string(cmp.Or(KindOf(p.AID()), HPSIM))
}

// Describe returns the catalogue's row for a file. A file that the catalogue lacks gets a row with no name.
func Describe(p Path) File {
	if row, ok := findRow(p); ok {
		return row
	}
	return File{FID: p.FID(), Guarded: IsARR(p.FID())}
}

func findRow(p Path) (File, bool) {
	if p.Depth() == 0 {
		return File{}, false
	}
	for _, row := range Catalogue(p.Parent()) {
		if row.FID == p.FID() {
			return row, true
		}
	}
	return File{}, false
}

// IsARR reports whether an identifier is that of an EF_ARR, in whatever DF (TS 102 221 13.4, TS 31.102 4.2.55).
func IsARR(fid apdu.FID) bool { return fid == FIDARR || fid == FIDMFARR }

// reservedFIDs name no file of their own: each is another name for a DF above, or is kept unused (TS 102 221 8.6).
var reservedFIDs = []apdu.FID{apdu.MF, apdu.CurrentADF, 0x3FFF, 0xFFFF}

// Resolve finds a name in a DF: one of the catalogue, or an identifier such as EF_6F10.
func Resolve(df Path, name string) (Path, bool) {
	for _, row := range Catalogue(df) {
		if row.isNamed(name) {
			return df.Child(row.FID), true
		}
	}
	if df.Depth() >= MaxDepth {
		return Path{}, false
	}
	fid, ok := fidInName(name)
	if !ok || slices.Contains(reservedFIDs, fid) {
		return Path{}, false
	}
	return df.Child(fid), true
}

// fidInName reads a name that NameByFID gives.
func fidInName(name string) (apdu.FID, bool) {
	prefix, digits, _ := strings.Cut(name, "_")
	namesFile := prefix == "EF" || prefix == "DF"
	if !namesFile || len(digits) != 2*fidSize {
		return 0, false
	}
	n, err := strconv.ParseUint(digits, 16, 16)
	return apdu.FID(n), err == nil
}

// IssuerFIDs returns the identifiers in a DF that are left to the card's issuer: those of
// TS 31.104 4.2.0 in an ADF, and those of TS 102 221 8.6 in the issuer's own DFs.
func IssuerFIDs(df Path) (fids []apdu.FID) {
	if df.IsADF() {
		return sixteenFrom(0x6F10, 0x5F10, 0x5F20)
	}
	_, catalogued := findRow(df)
	if df == MF || catalogued {
		return nil
	}
	return sixteenFrom(0x4F10, 0x6F10)
}

// sixteenFrom spells out ranges such as 6F1X, given the first identifier of each.
func sixteenFrom(firsts ...apdu.FID) []apdu.FID {
	var fids []apdu.FID
	for _, first := range firsts {
		for x := range apdu.FID(16) {
			fids = append(fids, first+x)
		}
	}
	return fids
}

// Harmless reports whether a file is known to hold no key, so that a trace may show it.
func Harmless(p Path) bool {
	// An application that is not 3GPP's borrows the HPSIM's rows, but may keep anything in those files.
	foreign := p.inApplication() && !strings.HasPrefix(p.aid, rid3GPP)
	return Describe(p).Traceable && !foreign
}
