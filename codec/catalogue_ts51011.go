package codec

import (
	"slices"

	"hpsimfs/codec/internal/ef"
)

// gsmFiles are the files of DF_GSM (TS 51.011 10.3).
var gsmFiles = []File{
	arrFile,
	{Name: "EF_IMSI", FID: FIDIMSI, Codec: decoder{ef.IMSI}},
	{Name: "EF_AD", FID: FIDAD, Codec: decoder{ef.AD}},
	rawEF("LP", 0x6F05),
	rawEF("Kc", 0x6F20),
	rawEF("PLMNsel", 0x6F30),
	rawEF("HPPLMN", 0x6F31),
	rawEF("SST", 0x6F38),
	rawEF("SPN", 0x6F46),
	rawEF("BCCH", 0x6F74),
	rawEF("ACC", 0x6F78),
	rawEF("FPLMN", 0x6F7B),
	rawEF("LOCI", 0x6F7E),
	rawEF("Phase", 0x6FAE),
}

// telecomFiles are the files of DF_TELECOM (TS 51.011 10.5), with those that TS 31.102 4.5 adds.
var telecomFiles = slices.Concat([]File{
	arrFile,
	rawEF("ADN", 0x6F3A),
	rawEF("FDN", 0x6F3B),
	rawEF("CCP", 0x6F3D),
	rawEF("MSISDN", 0x6F40),
	rawEF("LND", 0x6F44),
	rawEF("SDN", 0x6F49),
	rawEF("EXT1", 0x6F4A),
	rawEF("EXT2", 0x6F4B),
	rawEF("EXT3", 0x6F4C),
	rawEF("BDN", 0x6F4D),
	rawEF("ECCP", 0x6F4F),
	rawEF("SUME", 0x6F54),
	rawEF("PSISMSC", 0x6FE5),
	df("PHONEBOOK", 0x5F3A),
}, smsFiles)
