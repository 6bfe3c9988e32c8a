package codec

import (
	"slices"

	"hpsimfs/codec/internal/ef"
)

// gsmFiles are the files of DF_GSM (TS 51.011 10.3).
var gsmFiles = []File{
	plainEF("LP", 0x6F05),
	arrFile,
	plainEF("IMSI", FIDIMSI).withCodec(decoder{ef.IMSI}),
	maskedEF("Kc", 0x6F20),
	maskedEF("DCK", 0x6F2C), // the keys that unlock a handset
	plainEF("PLMNsel", 0x6F30).withCodec(decoder{ef.PLMNs}),
	plainEF("HPPLMN", 0x6F31).withCodec(decoder{ef.HPPLMN}),
	plainEF("CNL", 0x6F32),
	plainEF("ACMmax", 0x6F37),
	plainEF("SST", 0x6F38).withCodec(decoder{ef.SST}),
	plainEF("ACM", 0x6F39),
	plainEF("GID1", 0x6F3E),
	plainEF("GID2", 0x6F3F),
	plainEF("PUCT", 0x6F41),
	plainEF("CBMI", 0x6F45),
	plainEF("SPN", 0x6F46).withCodec(decoder{ef.SPN}),
	plainEF("CBMID", 0x6F48),
	plainEF("CBMIR", 0x6F50),
	plainEF("NIA", 0x6F51),
	maskedEF("KcGPRS", 0x6F52),
	plainEF("LOCIGPRS", 0x6F53).withCodec(decoder{ef.PSLOCI}),
	plainEF("SUME", 0x6F54),
	plainEF("PLMNwAcT", 0x6F60).withCodec(decoder{ef.PLMNsWithAcT}),
	plainEF("OPLMNwAcT", 0x6F61).withCodec(decoder{ef.PLMNsWithAcT}),
	plainEF("HPLMNwAcT", 0x6F62).withCodec(decoder{ef.PLMNsWithAcT}),
	plainEF("CPBCCH", 0x6F63),
	plainEF("InvScan", 0x6F64),
	plainEF("BCCH", 0x6F74),
	plainEF("ACC", 0x6F78).withCodec(decoder{ef.ACC}),
	plainEF("FPLMN", 0x6F7B).withCodec(decoder{ef.PLMNs}),
	plainEF("LOCI", 0x6F7E).withCodec(decoder{ef.LOCI}),
	plainEF("AD", FIDAD).withCodec(decoder{ef.AD}),
	plainEF("Phase", 0x6FAE),
	plainEF("VGCS", 0x6FB1),
	plainEF("VGCSS", 0x6FB2),
	plainEF("VBS", 0x6FB3),
	plainEF("VBSS", 0x6FB4),
	plainEF("eMLPP", 0x6FB5),
	plainEF("AAeM", 0x6FB6).withAlias("EF_AaeM"),
	plainEF("ECC", 0x6FB7).withCodec(decoder{ef.GSMECC}),
	plainEF("PNN", 0x6FC5).withCodec(decoder{ef.PNN}),
	plainEF("OPL", 0x6FC6).withCodec(decoder{ef.OPL}),
	plainEF("MBDN", 0x6FC7).withCodec(decoder{ef.DiallingNumber}),
	plainEF("EXT6", 0x6FC8),
	plainEF("MBI", 0x6FC9),
	plainEF("MWIS", 0x6FCA),
	plainEF("CFIS", 0x6FCB),
	plainEF("EXT7", 0x6FCC),
	plainEF("SPDI", 0x6FCD).withCodec(decoder{ef.SPDI}),
	plainEF("MMSN", 0x6FCE),
	plainEF("EXT8", 0x6FCF),
	maskedEF("MMSICP", 0x6FD0), // passwords
	plainEF("MMSUP", 0x6FD1),
	maskedEF("MMSUCP", 0x6FD2), // passwords
}

// telecomFiles are the files of DF_TELECOM (TS 51.011 10.5), with those that TS 31.102 4.5 and 4.6 add.
var telecomFiles = slices.Concat([]File{
	arrFile,
	plainEF("ADN", 0x6F3A).withCodec(decoder{ef.DiallingNumber}),
	plainEF("FDN", 0x6F3B).withCodec(decoder{ef.DiallingNumber}),
	plainEF("CCP", 0x6F3D),
	plainEF("MSISDN", 0x6F40).withCodec(decoder{ef.DiallingNumber}),
	plainEF("LND", 0x6F44).withCodec(decoder{ef.DiallingNumber}),
	plainEF("SDN", 0x6F49).withCodec(decoder{ef.DiallingNumber}),
	plainEF("EXT1", 0x6F4A),
	plainEF("EXT2", 0x6F4B),
	plainEF("EXT3", 0x6F4C),
	plainEF("BDN", 0x6F4D).withCodec(decoder{ef.BarredNumber}),
	plainEF("EXT4", 0x6F4E),
	plainEF("ECCP", 0x6F4F),
	maskedEF("RMA", 0x6F53), // not known to be free of keys
	plainEF("SUME", 0x6F54),
	plainEF("CMI", 0x6F58),
	plainEF("ICE_DN", 0x6FE0),
	plainEF("ICE_FF", 0x6FE1),
	plainEF("PSISMSC", 0x6FE5),
	df("PHONEBOOK", 0x5F3A),
	df("MULTIMEDIA", 0x5F3B),
	df("MMSS", 0x5F3C),
	df("MCS", 0x5F3D),
	df("V2X", 0x5F3E),
	df("GRAPHICS", 0x5F50),
}, smsFiles)
