package codec

// eireneFiles are the files of DF_EIRENE, on the cards of the railways' GSM-R.
var eireneFiles = []File{
	plainEF("NW", 0x6F80),
	plainEF("5to8digits", 0x6F81),
	plainEF("2digits", 0x6F82),
	plainEF("8digits", 0x6F83),
	plainEF("9digits", 0x6F84),
	plainEF("SSSSS", 0x6F85),
	plainEF("LLLLL", 0x6F86),
	plainEF("FreeNumber", 0x6F87),
	plainEF("FC", 0x6F88),
	plainEF("Service", 0x6F89),
	plainEF("Call", 0x6F8A),
	plainEF("FctTeam", 0x6F8B),
	plainEF("Gateway", 0x6F8C),
	plainEF("IC", 0x6F8D),
	plainEF("CT", 0x6F8E),
	plainEF("SC", 0x6F8F),
	plainEF("Location", 0x6F91),
	plainEF("Controller", 0x6F92),
	plainEF("FN", 0x6FF1),
	plainEF("CallconfC", 0x6FF2),
	plainEF("CallconfI", 0x6FF3),
	plainEF("Shunting", 0x6FF4),
	plainEF("GsmrPLMN", 0x6FF5),
}
