package codec

import "hpsimfs/codec/internal/ef"

// solsaFiles are the files of DF_SoLSA (TS 31.102 4.4.1).
var solsaFiles = []File{
	plainEF("SAI", 0x4F30),
	plainEF("SLL", 0x4F31),
}

// phonebookFiles are the files of DF_PHONEBOOK that have a fixed identifier, in a USIM or in
// DF_TELECOM (TS 31.102 4.4.2). PhonebookFiles gives the others.
var phonebookFiles = []File{
	plainEF("PSC", 0x4F22),
	plainEF("CC", 0x4F23),
	plainEF("PUID", 0x4F24),
	plainEF("PBR", FIDPBR),
}

// gsmAccessFiles are the files of DF_GSM-ACCESS (TS 31.102 4.4.3).
var gsmAccessFiles = []File{
	maskedEF("Kc", 0x4F20).withSFI(0x01),
	maskedEF("KcGPRS", 0x4F52).withSFI(0x02),
	plainEF("CPBCCH", 0x4F63),
	plainEF("InvScan", 0x4F64),
}

// mexeFiles are the files of DF_MExE (TS 31.102 4.4.4). Their keys are public ones.
var mexeFiles = []File{
	plainEF("MExE-ST", 0x4F40).withAlias("EF_MexE-ST"),
	plainEF("ORPK", 0x4F41),
	plainEF("ARPK", 0x4F42),
	plainEF("TPRPK", 0x4F43),
}

// wlanFiles are the files of DF_WLAN (TS 31.102 4.4.5).
var wlanFiles = []File{
	plainEF("Pseudo", 0x4F41).withSFI(0x01),
	plainEF("UPLMNWLAN", 0x4F42).withSFI(0x02),
	plainEF("OPLMNWLAN", 0x4F43).withSFI(0x03),
	plainEF("UWSIDL", 0x4F44).withSFI(0x04),
	plainEF("OWSIDL", 0x4F45).withSFI(0x05),
	maskedEF("WRI", 0x4F46).withSFI(0x06), // the master key of EAP
	plainEF("HWSIDL", 0x4F47).withSFI(0x07),
	plainEF("WEHPLMNPI", 0x4F48).withSFI(0x08),
	plainEF("WHPI", 0x4F49).withSFI(0x09),
	plainEF("WLRPLMN", 0x4F4A).withSFI(0x0A),
	plainEF("HPLMNDAI", 0x4F4B).withSFI(0x0B),
}

// hnbFiles are the files of DF_HNB (TS 31.102 4.4.6).
var hnbFiles = []File{
	plainEF("ACSGL", 0x4F81).withSFI(0x01).withCodec(decoder{ef.AllowedCSGLists}),
	plainEF("CSGT", 0x4F82).withSFI(0x02).withCodec(decoder{ef.CSGType}),
	plainEF("HNBN", 0x4F83).withSFI(0x03).withCodec(decoder{ef.HNBName}),
	plainEF("OCSGL", 0x4F84).withSFI(0x04).withCodec(decoder{ef.OperatorCSGLists}),
	plainEF("OCSGT", 0x4F85).withSFI(0x05).withCodec(decoder{ef.CSGType}),
	plainEF("OHNBN", 0x4F86).withSFI(0x06).withCodec(decoder{ef.HNBName}),
}

// proseFiles are the files of DF_ProSe (TS 31.102 4.4.8).
var proseFiles = []File{
	plainEF("PROSE_MON", 0x4F01).withSFI(0x01),
	plainEF("PROSE_ANN", 0x4F02).withSFI(0x02),
	plainEF("PROSEFUNC", 0x4F03).withSFI(0x03),
	plainEF("PROSE_RADIO_COM", 0x4F04).withSFI(0x04),
	plainEF("PROSE_RADIO_MON", 0x4F05).withSFI(0x05),
	plainEF("PROSE_RADIO_ANN", 0x4F06).withSFI(0x06),
	maskedEF("PROSE_POLICY", 0x4F07).withSFI(0x07), // the group key, PGK
	plainEF("PROSE_PLMN", 0x4F08).withSFI(0x08),
	maskedEF("PROSE_GC", 0x4F09).withSFI(0x09), // what the traffic key is derived from
	plainEF("PST", 0x4F10).withSFI(0x10),
	plainEF("UIRC", 0x4F11).withSFI(0x11).withAlias("EF_PROSE_UIRC"),
	plainEF("PROSE_GM_DISCOVERY", 0x4F12).withSFI(0x12),
	plainEF("PROSE_RELAY", 0x4F13).withSFI(0x13),
	maskedEF("PROSE_RELAY_DISCOVERY", 0x4F14).withSFI(0x14), // security parameters
}

// acdcFiles are the files of DF_ACDC (TS 31.102 4.4.9).
var acdcFiles = []File{
	plainEF("ACDC_LIST", 0x4F01).withSFI(0x01),
}

// fiveGSFiles are the files of DF_5GS (TS 31.102 4.4.11; from 4F0D on, added after Release 16).
var fiveGSFiles = []File{
	plainEF("5GS3GPPLOCI", 0x4F01).withSFI(0x01).withCodec(decoder{ef.FiveGSLOCI}),
	plainEF("5GSN3GPPLOCI", 0x4F02).withSFI(0x02).withCodec(decoder{ef.FiveGSLOCI}),
	maskedEF("5GS3GPPNSC", 0x4F03).withSFI(0x03),  // KAMF
	maskedEF("5GSN3GPPNSC", 0x4F04).withSFI(0x04), // KAMF
	maskedEF("5GAUTHKEYS", 0x4F05).withSFI(0x05),  // KAUSF and KSEAF
	plainEF("UAC_AIC", 0x4F06).withSFI(0x06),
	plainEF("SUCI_Calc_Info", 0x4F07).withSFI(0x07).withCodec(decoder{ef.SUCICalcInfo}),
	plainEF("OPL5G", 0x4F08).withSFI(0x08).withCodec(decoder{ef.OPL5G}),
	plainEF("SUPI_NAI", 0x4F09).withSFI(0x09),
	plainEF("Routing_Indicator", 0x4F0A).withSFI(0x0A).withCodec(decoder{ef.RoutingIndicator}),
	plainEF("URSP", 0x4F0B),
	plainEF("TN3GPPSNN", 0x4F0C).withSFI(0x0C),
	plainEF("CAG", 0x4F0D),
	plainEF("SOR-CMCI", 0x4F0E),
	plainEF("DRI", 0x4F0F),
	plainEF("5GSEDRX", 0x4F10),
	plainEF("5GNSWO_CONF", 0x4F11),
	plainEF("MCHPPLMN", 0x4F15),
	maskedEF("KAUSF_DERIVATION", 0x4F16), // not known to be free of keys
}

// saipFiles are the files of DF_SAIP (reserved in TS 31.102 4.3).
var saipFiles = []File{
	plainEF("SUCI_Calc_Info", 0x4F01).withCodec(decoder{ef.SUCICalcInfo}),
}

// snpnFiles are the files of DF_SNPN (added after Release 16).
var snpnFiles = []File{
	plainEF("PWS_SNPN", 0x4F01),
	plainEF("NID", 0x4F02),
}

// fiveGProseFiles are the files of DF_5G_ProSe (added after Release 16).
var fiveGProseFiles = []File{
	plainEF("5G_PROSE_ST", 0x4F01),
	maskedEF("5G_PROSE_DD", 0x4F02),    // not known to be free of keys
	maskedEF("5G_PROSE_DC", 0x4F03),    // not known to be free of keys
	maskedEF("5G_PROSE_U2NRU", 0x4F04), // not known to be free of keys
	maskedEF("5G_PROSE_RU", 0x4F05),    // not known to be free of keys
	plainEF("5G_PROSE_UIR", 0x4F06),
	maskedEF("5G_PROSE_U2URU", 0x4F07), // not known to be free of keys
	maskedEF("5G_PROSE_EU", 0x4F08),    // not known to be free of keys
}

// fiveMBSFiles are the files of DF_5MBSUECONFIG (added after Release 16).
var fiveMBSFiles = []File{
	maskedEF("5MBSUECONFIG", 0x4F01), // not known to be free of keys
}

// graphicsFiles are the files of DF_GRAPHICS (TS 31.102 4.6.1).
var graphicsFiles = []File{
	plainEF("IMG", 0x4F20),
	plainEF("ICE_graphics", 0x4F21),
}

// multimediaFiles are the files of DF_MULTIMEDIA (TS 31.102 4.6.3).
var multimediaFiles = []File{
	plainEF("MML", 0x4F47),
	maskedEF("MMDF", 0x4F48), // a message may hold anything
}

// mcsFiles are the files of DF_MCS (TS 31.102 4.6.4).
var mcsFiles = []File{
	plainEF("MST", 0x4F01).withSFI(0x01),
	maskedEF("MCS_CONFIG", 0x4F02).withSFI(0x02), // not known to be free of keys
}

// v2xFiles are the files of DF_V2X (TS 31.102 4.6.5).
var v2xFiles = []File{
	plainEF("VST", 0x4F01).withSFI(0x01),
	maskedEF("V2X_CONFIG", 0x4F02).withSFI(0x02), // not known to be free of keys
	plainEF("V2XP_PC5", 0x4F03),
	plainEF("V2XP_Uu", 0x4F04),
}
