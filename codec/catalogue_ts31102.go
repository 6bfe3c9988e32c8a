package codec

import (
	"slices"

	"hpsimfs/codec/internal/ef"
)

// usimFiles are the files of a USIM (TS 31.102 4.2, 4.3 and L.6). EF_ARR has no SFI here, since
// a draft HPSIM has a USIM's AID, and another SFI for that file.
var usimFiles = slices.Concat([]File{
	maskedEF("eAKA", 0x6F01), // assigned late, so an older card may keep anything here
	maskedEF("OCST", 0x6F02), // assigned late, so an older card may keep anything here
	plainEF("LI", 0x6F05).withSFI(0x02).withCodec(decoder{ef.Languages}),
	arrFile,
	plainEF("IMSI", FIDIMSI).withSFI(0x07).withCodec(decoder{ef.IMSI}),
	maskedEF("Keys", 0x6F08).withSFI(0x08),   // CK and IK
	maskedEF("KeysPS", 0x6F09).withSFI(0x09), // CK and IK
	maskedEF("GBAUAPI", 0x6F0A),              // assigned late, so an older card may keep anything here
	maskedEF("IMSDCI", 0x6F0B),               // assigned late, so an older card may keep anything here
	maskedEF("DCK", 0x6F2C),                  // the keys that unlock a handset
	plainEF("HPPLMN", 0x6F31).withSFI(0x12).withCodec(decoder{ef.HPPLMN}),
	plainEF("CNL", 0x6F32),
	plainEF("ACMmax", 0x6F37),
	plainEF("UST", 0x6F38).withSFI(0x04).withCodec(decoder{ef.UST}),
	plainEF("ACM", 0x6F39),
	plainEF("FDN", 0x6F3B).withCodec(decoder{ef.DiallingNumber}),
	plainEF("GID1", 0x6F3E),
	plainEF("GID2", 0x6F3F),
	plainEF("MSISDN", 0x6F40).withCodec(decoder{ef.DiallingNumber}),
	plainEF("PUCT", 0x6F41),
	plainEF("CBMI", 0x6F45),
	plainEF("SPN", 0x6F46).withCodec(decoder{ef.SPN}),
	plainEF("CBMID", 0x6F48).withSFI(0x0E),
	plainEF("SDN", 0x6F49).withCodec(decoder{ef.DiallingNumber}),
	plainEF("EXT2", 0x6F4B),
	plainEF("EXT3", 0x6F4C),
	plainEF("BDN", 0x6F4D).withCodec(decoder{ef.BarredNumber}),
	plainEF("EXT5", 0x6F4E),
	plainEF("CCP2", 0x6F4F).withSFI(0x16),
	plainEF("CBMIR", 0x6F50),
	plainEF("EXT4", 0x6F55),
	plainEF("EST", 0x6F56).withSFI(0x05).withCodec(decoder{ef.EST}),
	plainEF("ACL", 0x6F57),
	plainEF("CMI", 0x6F58),
	plainEF("START-HFN", 0x6F5B).withSFI(0x0F),
	plainEF("THRESHOLD", 0x6F5C).withSFI(0x10),
	plainEF("PLMNwAcT", 0x6F60).withSFI(0x0A).withCodec(decoder{ef.PLMNsWithAcT}),
	plainEF("OPLMNwAcT", 0x6F61).withSFI(0x11).withCodec(decoder{ef.PLMNsWithAcT}),
	plainEF("HPLMNwAcT", 0x6F62).withSFI(0x13).withCodec(decoder{ef.PLMNsWithAcT}),
	plainEF("RPLMNAcTD", 0x6F65),
	plainEF("PSLOCI", 0x6F73).withSFI(0x0C).withCodec(decoder{ef.PSLOCI}),
	plainEF("ACC", 0x6F78).withSFI(0x06).withCodec(decoder{ef.ACC}),
	plainEF("FPLMN", 0x6F7B).withSFI(0x0D).withCodec(decoder{ef.PLMNs}),
	plainEF("LOCI", 0x6F7E).withSFI(0x0B).withCodec(decoder{ef.LOCI}),
	plainEF("ICI", 0x6F80).withSFI(0x14),
	plainEF("OCI", 0x6F81).withSFI(0x15),
	plainEF("ICT", 0x6F82),
	plainEF("OCT", 0x6F83),
	plainEF("AD", FIDAD).withSFI(0x03).withCodec(decoder{ef.AD}),
	plainEF("VGCS", 0x6FB1),
	plainEF("VGCSS", 0x6FB2),
	plainEF("VBS", 0x6FB3),
	plainEF("VBSS", 0x6FB4),
	plainEF("eMLPP", 0x6FB5),
	plainEF("AAeM", 0x6FB6).withAlias("EF_AaeM"),
	plainEF("ECC", 0x6FB7).withSFI(0x01).withCodec(decoder{ef.ECC}),
	maskedEF("Hiddenkey", 0x6FC3), // the key to hidden phone book entries
	plainEF("NETPAR", 0x6FC4),
	plainEF("PNN", 0x6FC5).withSFI(0x19).withCodec(decoder{ef.PNN}),
	plainEF("OPL", 0x6FC6).withSFI(0x1A).withCodec(decoder{ef.OPL}),
	plainEF("MBDN", 0x6FC7).withCodec(decoder{ef.DiallingNumber}),
	plainEF("EXT6", 0x6FC8),
	plainEF("MBI", 0x6FC9),
	plainEF("MWIS", 0x6FCA),
	plainEF("CFIS", 0x6FCB),
	plainEF("EXT7", 0x6FCC),
	plainEF("SPDI", 0x6FCD).withSFI(0x1B).withCodec(decoder{ef.SPDI}),
	plainEF("MMSN", 0x6FCE),
	plainEF("EXT8", 0x6FCF),
	maskedEF("MMSICP", 0x6FD0), // passwords
	plainEF("MMSUP", 0x6FD1),
	maskedEF("MMSUCP", 0x6FD2), // passwords
	plainEF("NIA", 0x6FD3),
	plainEF("VGCSCA", 0x6FD4),
	plainEF("VBSCA", 0x6FD5),
	maskedEF("GBABP", 0x6FD6), // what GBA derives its keys from
	maskedEF("MSK", 0x6FD7),   // what names MBMS's keys
	maskedEF("MUK", 0x6FD8),   // what names MBMS's keys
	plainEF("EHPLMN", 0x6FD9).withSFI(0x1D).withCodec(decoder{ef.PLMNs}),
	maskedEF("GBANL", 0x6FDA), // what names GBA's keys
	plainEF("EHPLMNPI", 0x6FDB),
	plainEF("LRPLMNSI", 0x6FDC),
	plainEF("NAFKCA", 0x6FDD),
	plainEF("SPNI", 0x6FDE),
	plainEF("PNNI", 0x6FDF),
	maskedEF("NCP-IP", 0x6FE2), // passwords
	plainEF("EPSLOCI", 0x6FE3).withSFI(0x1E).withCodec(decoder{ef.EPSLOCI}),
	maskedEF("EPSNSC", 0x6FE4).withSFI(0x18), // KASME
	plainEF("UFC", 0x6FE6),
	plainEF("UICCIARI", 0x6FE7),
	plainEF("NASCONFIG", 0x6FE8),
	plainEF("CERT", 0x6FE9),
	plainEF("RNid", 0x6FEA),
	plainEF("SCCmax", 0x6FEB),
	plainEF("PWS", 0x6FEC),
	plainEF("FDNURI", 0x6FED),
	plainEF("BDNURI", 0x6FEE),
	plainEF("SDNURI", 0x6FEF),
	plainEF("IWL", 0x6FF0),
	plainEF("IPS", 0x6FF1),
	plainEF("IPD", 0x6FF2),
	plainEF("ePDGId", 0x6FF3).withCodec(decoder{ef.EPDGID}),
	plainEF("ePDGSelection", 0x6FF4),
	plainEF("ePDGIdEm", 0x6FF5).withCodec(decoder{ef.EPDGID}),
	plainEF("ePDGSelectionEm", 0x6FF6),
	plainEF("FromPreferred", 0x6FF7),
	maskedEF("IMSConfigData", 0x6FF8), // not known to be free of keys
	plainEF("3GPPPSDATAOFF", 0x6FF9),
	plainEF("3GPPPSDATAOFFservicelist", 0x6FFA),
	plainEF("TVCONFIG", 0x6FFB),
	maskedEF("XCAPConfigData", 0x6FFC), // passwords
	plainEF("EARFCNList", 0x6FFD),
	maskedEF("MuDMiDConfigData", 0x6FFE), // not known to be free of keys
	df("PHONEBOOK", 0x5F3A),
	df("GSM-ACCESS", 0x5F3B),
	df("MExE", 0x5F3C).withAlias("DF_MexE"),
	df("WLAN", 0x5F40),
	df("HNB", 0x5F50),
	df("HPUSIM", 0x5F60),
	df("SoLSA", 0x5F70),
	df("BCAST", 0x5F80),
	df("ProSe", 0x5F90),
	df("ACDC", 0x5FA0),
	df("TV", 0x5FB0),
	df("5GS", 0x5FC0),
	df("SAIP", 0x5FD0),
	df("SNPN", 0x5FE0),
	df("5G_ProSe", 0x5FF0),
	df("5MBSUECONFIG", 0x5FF1),
}, smsFiles)

// smsFiles are the files of short messages, which a USIM, an ISIM, DF_TELECOM and the draft's HPSIM all have.
var smsFiles = []File{
	maskedEF("SMS", 0x6F3C), // a message may hold anything
	plainEF("SMSP", 0x6F42).withCodec(decoder{ef.SMSP}),
	plainEF("SMSS", 0x6F43),
	plainEF("SMSR", 0x6F47),
}
