package codec

// cdmaFiles are the few files of DF_CDMA (3GPP2 C.S0023) that pySim knows. That standard has more.
var cdmaFiles = []File{
	plainEF("CST", 0x6F32),
	maskedEF("SMS", 0x6F3C), // a message may hold anything
	plainEF("SPN", 0x6F41),
	plainEF("AD", 0x6F43),
}
