package codec

import (
	"slices"

	"hpsimfs/codec/internal/ef"
)

// usimFiles are the files of a USIM (TS 31.102 4.2).
var usimFiles = slices.Concat([]File{
	arrFile,
	{Name: "EF_IMSI", FID: FIDIMSI, SFI: 0x07, Codec: decoder{ef.IMSI}},
	{Name: "EF_AD", FID: FIDAD, SFI: 0x03, Codec: decoder{ef.AD}},
	{Name: "EF_LI", FID: 0x6F05, Codec: decoder{ef.Languages}},
	rawEF("Keys", 0x6F08),
	rawEF("KeysPS", 0x6F09),
	rawEF("HPPLMN", 0x6F31),
	rawEF("ACMmax", 0x6F37),
	rawEF("UST", 0x6F38),
	rawEF("ACM", 0x6F39),
	rawEF("FDN", 0x6F3B),
	rawEF("GID1", 0x6F3E),
	rawEF("GID2", 0x6F3F),
	rawEF("MSISDN", 0x6F40),
	rawEF("PUCT", 0x6F41),
	rawEF("CBMI", 0x6F45),
	rawEF("SPN", 0x6F46),
	rawEF("CBMID", 0x6F48),
	rawEF("SDN", 0x6F49),
	rawEF("EXT2", 0x6F4B),
	rawEF("EXT3", 0x6F4C),
	rawEF("BDN", 0x6F4D),
	rawEF("EXT5", 0x6F4E),
	rawEF("CCP2", 0x6F4F),
	rawEF("CBMIR", 0x6F50),
	rawEF("EST", 0x6F56),
	rawEF("ACL", 0x6F57),
	rawEF("START-HFN", 0x6F5B),
	rawEF("THRESHOLD", 0x6F5C),
	rawEF("PLMNwAcT", 0x6F60),
	rawEF("OPLMNwAcT", 0x6F61),
	rawEF("HPLMNwAcT", 0x6F62),
	rawEF("PSLOCI", 0x6F73),
	rawEF("ACC", 0x6F78),
	rawEF("FPLMN", 0x6F7B),
	rawEF("LOCI", 0x6F7E),
	rawEF("ICI", 0x6F80),
	rawEF("OCI", 0x6F81),
	rawEF("ICT", 0x6F82),
	rawEF("OCT", 0x6F83),
	rawEF("VGCS", 0x6FB1),
	rawEF("VGCSS", 0x6FB2),
	rawEF("VBS", 0x6FB3),
	rawEF("VBSS", 0x6FB4),
	rawEF("ECC", 0x6FB7),
	rawEF("NETPAR", 0x6FC4),
	rawEF("PNN", 0x6FC5),
	rawEF("OPL", 0x6FC6),
	rawEF("MBDN", 0x6FC7),
	rawEF("MBI", 0x6FC9),
	rawEF("MWIS", 0x6FCA),
	rawEF("CFIS", 0x6FCB),
	rawEF("SPDI", 0x6FCD),
	rawEF("MMSICP", 0x6FD0),
	rawEF("VGCSCA", 0x6FD4),
	rawEF("VBSCA", 0x6FD5),
	rawEF("EHPLMN", 0x6FD9),
	rawEF("SPNI", 0x6FDE),
	rawEF("EPSLOCI", 0x6FE3),
	rawEF("EPSNSC", 0x6FE4),
	rawEF("PWS", 0x6FEC),
	df("PHONEBOOK", 0x5F3A),
	df("GSM-ACCESS", 0x5F3B),
	df("HPUSIM", 0x5F60),
}, smsFiles)

// smsFiles are the files of short messages, which a USIM, DF_TELECOM and the draft's HPSIM all have.
var smsFiles = []File{
	rawEF("SMS", 0x6F3C),
	rawEF("SMSP", 0x6F42),
	rawEF("SMSS", 0x6F43),
	rawEF("SMSR", 0x6F47),
}

// phonebookFiles are the files of DF_PHONEBOOK, in a USIM or in DF_TELECOM (TS 31.102 4.4.2).
var phonebookFiles = []File{
	rawEF("PSC", 0x4F22),
	rawEF("CC", 0x4F23),
	rawEF("PUID", 0x4F24),
	rawEF("PBR", 0x4F30),
}

// gsmAccessFiles are the files of DF_GSM-ACCESS (TS 31.102 4.4.3).
var gsmAccessFiles = []File{
	rawEF("Kc", 0x4F20),
	rawEF("KcGPRS", 0x4F52),
	rawEF("CPBCCH", 0x4F63),
	rawEF("InvScan", 0x4F64),
}
