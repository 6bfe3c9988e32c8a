package codec

import (
	"slices"

	"hpsimfs/codec/internal/ef"
)

// isimFiles are the files of an ISIM (TS 31.103 4.2).
var isimFiles = slices.Concat([]File{
	plainEF("IMPI", 0x6F02).withCodec(decoder{ef.IMPI}),
	plainEF("DOMAIN", 0x6F03).withCodec(decoder{ef.Domain}),
	plainEF("IMPU", 0x6F04).withCodec(decoder{ef.IMPU}),
	arrFile,
	plainEF("IST", 0x6F07).withCodec(decoder{ef.IST}),
	plainEF("P-CSCF", 0x6F09).withCodec(decoder{ef.PCSCF}),
	maskedEF("GBAUAPI", 0x6F0A), // assigned late, so an older card may keep anything here
	maskedEF("IMSDCI", 0x6F0B),  // assigned late, so an older card may keep anything here
	plainEF("AD", FIDAD).withCodec(decoder{ef.ISIMAD}),
	maskedEF("GBABP", 0x6FD5), // what GBA derives its keys from
	maskedEF("GBANL", 0x6FD7), // what names GBA's keys
	plainEF("NAFKCA", 0x6FDD),
	plainEF("UICCIARI", 0x6FE7),
	plainEF("FromPreferred", 0x6FF7),
	maskedEF("IMSConfigData", 0x6FF8), // not known to be free of keys
	plainEF("WebRTCURI", 0x6FFA),
	maskedEF("XCAPConfigData", 0x6FFC),   // passwords
	maskedEF("MuDMiDConfigData", 0x6FFE), // not known to be free of keys
}, smsFiles)
