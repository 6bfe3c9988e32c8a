package codec

import "hpsimfs/codec/internal/ef"

// mfFiles are the files of the MF (TS 102 221 13).
var mfFiles = []File{
	{Name: "EF_DIR", FID: FIDDir, SFI: 0x1E, Codec: decoder{ef.Dir}, Guarded: true},
	{Name: "EF_ICCID", FID: FIDICCID, SFI: 0x02, Codec: decoder{ef.ICCID}, Guarded: true},
	{Name: "EF_PL", FID: FIDPL, SFI: 0x05, Codec: decoder{ef.Languages}},
	{Name: "EF_ARR", FID: FIDMFARR, SFI: 0x06, Codec: arrCodec, Guarded: true},
	rawEF("UMPC", 0x2F08),
	df("TELECOM", 0x7F10),
	df("GSM", 0x7F20),
}
