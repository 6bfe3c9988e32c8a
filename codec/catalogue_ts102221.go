package codec

import "hpsimfs/codec/internal/ef"

// mfFiles are the files of the MF (TS 102 221 13).
var mfFiles = []File{
	plainEF("DIR", FIDDir).withSFI(0x1E).withCodec(decoder{ef.Dir}).guarded(),
	plainEF("ICCID", FIDICCID).withSFI(0x02).withCodec(decoder{ef.ICCID}).guarded(),
	plainEF("PL", FIDPL).withSFI(0x05).withCodec(decoder{ef.Languages}),
	plainEF("ARR", FIDMFARR).withSFI(0x06).withCodec(arrCodec).guarded(),
	plainEF("UMPC", 0x2F08).withCodec(decoder{ef.UMPC}),
	df("TELECOM", 0x7F10),
	df("CD", 0x7F11),
	df("GSM", 0x7F20),
	df("CDMA", 0x7F25),
	df("EIRENE", 0x7FE0),
}

// cdFiles are the files of DF_CD (TS 102 221 13.5).
var cdFiles = []File{
	plainEF("LAUNCH_PAD", 0x6F01),
}
