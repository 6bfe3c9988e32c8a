package codec

// isimFiles are the files of an ISIM (TS 31.103 4.2).
var isimFiles = []File{
	arrFile,
	rawEF("AD", FIDAD),
	rawEF("IMPI", 0x6F02),
	rawEF("DOMAIN", 0x6F03),
	rawEF("IMPU", 0x6F04),
	rawEF("IST", 0x6F07),
	rawEF("P-CSCF", 0x6F09),
}
