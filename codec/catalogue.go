package codec

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/internal/ef"
)

// File is a row of the catalogue: a file that a standard names.
type File struct {
	Name    string
	FID     apdu.FID
	SFI     byte  // where the terminal may count on it
	Codec   Codec // nil if the file is only shown raw
	Guarded bool  // a wrong content can lock the user out
}

// Identifiers of the files that the terminal itself needs.
const (
	FIDDir   apdu.FID = 0x2F00
	FIDPL    apdu.FID = 0x2F05
	FIDMFARR apdu.FID = 0x2F06
	FIDICCID apdu.FID = 0x2FE2
	FIDARR   apdu.FID = 0x6F06
	FIDIMSI  apdu.FID = 0x6F07
	FIDAD    apdu.FID = 0x6FAD
)

// rawEF is a row without a decoder.
func rawEF(name string, fid apdu.FID) File { return File{Name: "EF_" + name, FID: fid} }

func df(name string, fid apdu.FID) File { return File{Name: "DF_" + name, FID: fid} }

var (
	imsiFile = File{Name: "EF_IMSI", FID: FIDIMSI, SFI: 0x07, Codec: decoder{ef.IMSI}}
	adFile   = File{Name: "EF_AD", FID: FIDAD, SFI: 0x03, Codec: decoder{ef.AD}}
	arrFile  = File{Name: "EF_ARR", FID: FIDARR, Codec: arrCodec, Guarded: true}
	smsFiles = []File{rawEF("SMS", 0x6F3C), rawEF("SMSP", 0x6F42), rawEF("SMSS", 0x6F43), rawEF("SMSR", 0x6F47)}

	// TS 31.102 4.4.2
	phonebookFiles = []File{rawEF("PSC", 0x4F22), rawEF("CC", 0x4F23), rawEF("PUID", 0x4F24), rawEF("PBR", 0x4F30)}
)

func addressFiles(first apdu.FID) []File {
	return []File{
		{Name: "EF_SHMS", FID: first, Codec: decoder{ef.Address}},
		{Name: "EF_SSeGW", FID: first + 1, Codec: decoder{ef.Address}},
		{Name: "EF_SHNBGW", FID: first + 2, Codec: decoder{ef.Address}},
	}
}

// catalogue lists the files of each DF. A key is MF or a Kind, then the identifiers below it.
var catalogue = map[string][]File{
	// TS 102 221 13
	"MF": {
		{Name: "EF_DIR", FID: FIDDir, SFI: 0x1E, Codec: decoder{ef.Dir}, Guarded: true},
		{Name: "EF_ICCID", FID: FIDICCID, SFI: 0x02, Codec: decoder{ef.ICCID}, Guarded: true},
		{Name: "EF_PL", FID: FIDPL, SFI: 0x05, Codec: decoder{ef.Languages}},
		{Name: "EF_ARR", FID: FIDMFARR, SFI: 0x06, Codec: arrCodec, Guarded: true},
		rawEF("UMPC", 0x2F08), df("TELECOM", 0x7F10), df("GSM", 0x7F20),
	},
	// TS 31.104 4.2; the address and SMS files are its draft's
	"HPSIM": slices.Concat([]File{
		{Name: "EF_ARR", FID: FIDARR, SFI: 0x06, Codec: arrCodec, Guarded: true}, imsiFile, adFile,
	}, addressFiles(0x6F03), smsFiles),
	// TS 31.102 4.2
	"USIM": slices.Concat([]File{
		arrFile, imsiFile, adFile, {Name: "EF_LI", FID: 0x6F05, Codec: decoder{ef.Languages}},
		rawEF("Keys", 0x6F08), rawEF("KeysPS", 0x6F09), rawEF("HPPLMN", 0x6F31), rawEF("ACMmax", 0x6F37),
		rawEF("UST", 0x6F38), rawEF("ACM", 0x6F39), rawEF("FDN", 0x6F3B), rawEF("GID1", 0x6F3E), rawEF("GID2", 0x6F3F),
		rawEF("MSISDN", 0x6F40), rawEF("PUCT", 0x6F41), rawEF("CBMI", 0x6F45), rawEF("SPN", 0x6F46),
		rawEF("CBMID", 0x6F48), rawEF("SDN", 0x6F49), rawEF("EXT2", 0x6F4B), rawEF("EXT3", 0x6F4C), rawEF("BDN", 0x6F4D),
		rawEF("EXT5", 0x6F4E), rawEF("CCP2", 0x6F4F), rawEF("CBMIR", 0x6F50), rawEF("EST", 0x6F56), rawEF("ACL", 0x6F57),
		rawEF("START-HFN", 0x6F5B), rawEF("THRESHOLD", 0x6F5C), rawEF("PLMNwAcT", 0x6F60), rawEF("OPLMNwAcT", 0x6F61),
		rawEF("HPLMNwAcT", 0x6F62), rawEF("PSLOCI", 0x6F73), rawEF("ACC", 0x6F78), rawEF("FPLMN", 0x6F7B),
		rawEF("LOCI", 0x6F7E), rawEF("ICI", 0x6F80), rawEF("OCI", 0x6F81), rawEF("ICT", 0x6F82), rawEF("OCT", 0x6F83),
		rawEF("VGCS", 0x6FB1), rawEF("VGCSS", 0x6FB2), rawEF("VBS", 0x6FB3), rawEF("VBSS", 0x6FB4), rawEF("ECC", 0x6FB7),
		rawEF("NETPAR", 0x6FC4), rawEF("PNN", 0x6FC5), rawEF("OPL", 0x6FC6), rawEF("MBDN", 0x6FC7), rawEF("MBI", 0x6FC9),
		rawEF("MWIS", 0x6FCA), rawEF("CFIS", 0x6FCB), rawEF("SPDI", 0x6FCD), rawEF("MMSICP", 0x6FD0),
		rawEF("VGCSCA", 0x6FD4), rawEF("VBSCA", 0x6FD5), rawEF("EHPLMN", 0x6FD9), rawEF("SPNI", 0x6FDE),
		rawEF("EPSLOCI", 0x6FE3), rawEF("EPSNSC", 0x6FE4), rawEF("PWS", 0x6FEC),
		df("PHONEBOOK", 0x5F3A), df("GSM-ACCESS", 0x5F3B), df("HPUSIM", 0x5F60),
	}, smsFiles),
	"USIM/5f3a": phonebookFiles,
	// TS 31.102 4.4.3
	"USIM/5f3b": {rawEF("Kc", 0x4F20), rawEF("KcGPRS", 0x4F52), rawEF("CPBCCH", 0x4F63), rawEF("InvScan", 0x4F64)},
	// The draft for a hosting party USIM, 4.4.X
	"USIM/5f60": append([]File{{Name: "EF_HPUST", FID: 0x6F01, SFI: 0x01, Codec: decoder{ef.HPUST}}}, addressFiles(0x6F02)...),
	// TS 31.103 4.2
	"ISIM": {
		arrFile, rawEF("AD", FIDAD), rawEF("IMPI", 0x6F02), rawEF("DOMAIN", 0x6F03), rawEF("IMPU", 0x6F04),
		rawEF("IST", 0x6F07), rawEF("P-CSCF", 0x6F09),
	},
	// TS 31.102 4.5, TS 51.011 10.5
	"MF/7f10": slices.Concat([]File{
		arrFile, rawEF("ADN", 0x6F3A), rawEF("FDN", 0x6F3B), rawEF("CCP", 0x6F3D), rawEF("MSISDN", 0x6F40),
		rawEF("LND", 0x6F44), rawEF("SDN", 0x6F49), rawEF("EXT1", 0x6F4A), rawEF("EXT2", 0x6F4B), rawEF("EXT3", 0x6F4C),
		rawEF("BDN", 0x6F4D), rawEF("ECCP", 0x6F4F), rawEF("SUME", 0x6F54), rawEF("PSISMSC", 0x6FE5),
		df("PHONEBOOK", 0x5F3A),
	}, smsFiles),
	"MF/7f10/5f3a": phonebookFiles,
	// TS 51.011 10.3
	"MF/7f20": {
		arrFile, {Name: "EF_IMSI", FID: FIDIMSI, Codec: decoder{ef.IMSI}}, {Name: "EF_AD", FID: FIDAD, Codec: decoder{ef.AD}},
		rawEF("LP", 0x6F05), rawEF("Kc", 0x6F20), rawEF("PLMNsel", 0x6F30), rawEF("HPPLMN", 0x6F31), rawEF("SST", 0x6F38),
		rawEF("SPN", 0x6F46), rawEF("BCCH", 0x6F74), rawEF("ACC", 0x6F78), rawEF("FPLMN", 0x6F7B), rawEF("LOCI", 0x6F7E),
		rawEF("Phase", 0x6FAE),
	},
}

// Catalogue returns the files that the standards name in a DF. An application
// of no known kind gets the HPSIM's, because the drafts used other AIDs for it.
func Catalogue(df Path) []File {
	key := "MF"
	if df.aid != "" {
		if key = string(KindOf(df.AID())); key == "" {
			key = string(HPSIM)
		}
	}
	for id := range slices.Chunk([]byte(df.fids), 2) {
		key += "/" + hex.EncodeToString(id)
	}
	return catalogue[key]
}

// Describe returns the catalogue's row for a file. One that it lacks has no name.
func Describe(p Path) File {
	if p.Depth() > 0 {
		for _, f := range Catalogue(p.Parent()) {
			if f.FID == p.FID() {
				return f
			}
		}
	}
	return File{FID: p.FID(), Guarded: IsARR(p.FID())}
}

// IsARR reports whether an identifier is that of an EF_ARR, in whatever DF (TS 102 221 13.4, TS 31.102 4.2.55).
func IsARR(fid apdu.FID) bool { return fid == FIDARR || fid == FIDMFARR }

// Resolve finds a name in a DF: one of the catalogue, or an identifier such as EF_6F10.
func Resolve(df Path, name string) (Path, bool) {
	for _, f := range Catalogue(df) {
		if f.Name == name {
			return df.Child(f.FID), true
		}
	}
	if len(name) != len("EF_6F10") || name[:3] != "EF_" && name[:3] != "DF_" || df.Depth() >= MaxDepth {
		return MF, false
	}
	n, err := strconv.ParseUint(name[3:], 16, 16)
	fid := apdu.FID(n)
	// Reserved identifiers are other names for a DF above (TS 102 221 8.6).
	if err != nil || fid == apdu.MF || fid == apdu.CurrentADF || fid == 0x3FFF || fid == 0xFFFF {
		return MF, false
	}
	return df.Child(fid), true
}

// IssuerFIDs returns the identifiers in a DF that are left to the card's issuer: those of
// TS 31.104 4.2.0 in an ADF, and those of TS 102 221 8.6 in the issuer's own DFs.
func IssuerFIDs(df Path) (fids []apdu.FID) {
	var ranges []apdu.FID
	if df.IsADF() {
		ranges = []apdu.FID{0x6F10, 0x5F10, 0x5F20}
	} else if df != MF && Describe(df).Name == "" {
		ranges = []apdu.FID{0x4F10, 0x6F10}
	}
	for _, first := range ranges {
		for x := range apdu.FID(16) {
			fids = append(fids, first+x)
		}
	}
	return fids
}

// Harmless reports whether a file is known to hold no key, so that a trace may show it.
func Harmless(p Path) bool {
	return Describe(p).Codec != nil && (p.aid == "" || strings.HasPrefix(p.aid, rid3GPP))
}
