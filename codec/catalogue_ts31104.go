package codec

import (
	"slices"

	"hpsimfs/codec/internal/ef"
)

// hpsimFiles are the files of an HPSIM (TS 31.104 4.2), and those that only its draft has.
var hpsimFiles = slices.Concat([]File{
	plainEF("ARR", FIDARR).withSFI(0x06).withCodec(arrCodec).guarded(),
	plainEF("IMSI", FIDIMSI).withSFI(0x07).withCodec(decoder{ef.IMSI}),
	plainEF("AD", FIDAD).withSFI(0x03).withCodec(decoder{ef.AD}),
}, hpsimDraftAddressFiles, smsFiles)

var hpsimDraftAddressFiles = []File{
	plainEF("SHMS", 0x6F03).withCodec(decoder{ef.Address}),
	plainEF("SSeGW", 0x6F04).withCodec(decoder{ef.Address}),
	plainEF("SHNBGW", 0x6F05).withCodec(decoder{ef.Address}),
}

// hpusimFiles are the files of DF_HPUSIM (the draft for a hosting party USIM, 4.4.X).
var hpusimFiles = []File{
	plainEF("HPUST", 0x6F01).withSFI(0x01).withCodec(decoder{ef.HPUST}),
	plainEF("SHMS", 0x6F02).withCodec(decoder{ef.Address}),
	plainEF("SSeGW", 0x6F03).withCodec(decoder{ef.Address}),
	plainEF("SHNBGW", 0x6F04).withCodec(decoder{ef.Address}),
}
