package codec

import (
	"slices"

	"hpsimfs/codec/internal/ef"
)

// hpsimFiles are the files of an HPSIM (TS 31.104 4.2), and those that only its draft has.
var hpsimFiles = slices.Concat([]File{
	{Name: "EF_ARR", FID: FIDARR, SFI: 0x06, Codec: arrCodec, Guarded: true},
	{Name: "EF_IMSI", FID: FIDIMSI, SFI: 0x07, Codec: decoder{ef.IMSI}},
	{Name: "EF_AD", FID: FIDAD, SFI: 0x03, Codec: decoder{ef.AD}},
}, hpsimDraftAddressFiles, smsFiles)

var hpsimDraftAddressFiles = []File{
	{Name: "EF_SHMS", FID: 0x6F03, Codec: decoder{ef.Address}},
	{Name: "EF_SSeGW", FID: 0x6F04, Codec: decoder{ef.Address}},
	{Name: "EF_SHNBGW", FID: 0x6F05, Codec: decoder{ef.Address}},
}

// hpusimFiles are the files of DF_HPUSIM (the draft for a hosting party USIM, 4.4.X).
var hpusimFiles = []File{
	{Name: "EF_HPUST", FID: 0x6F01, SFI: 0x01, Codec: decoder{ef.HPUST}},
	{Name: "EF_SHMS", FID: 0x6F02, Codec: decoder{ef.Address}},
	{Name: "EF_SSeGW", FID: 0x6F03, Codec: decoder{ef.Address}},
	{Name: "EF_SHNBGW", FID: 0x6F04, Codec: decoder{ef.Address}},
}
