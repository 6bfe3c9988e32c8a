package ef

import (
	"encoding/binary"
	"strings"
	"unicode/utf16"

	"hpsimfs/codec/text"
)

// ucs2Mark starts a text in UCS-2 (TS 102 221 Annex A). Any other text is read as ASCII,
// which is what makers write, and which the GSM alphabet shares for letters and digits.
const ucs2Mark = 0x80

// decodeText reads a text without its padding, and makes it safe to show.
func decodeText(b []byte) string {
	if len(b) > 0 && b[0] == ucs2Mark {
		return text.Printable(decodeUCS2(b[1:]))
	}
	return text.Printable(string(trimPadding(b)))
}

func decodeUCS2(b []byte) string {
	var units []uint16
	for len(b) >= 2 && !isBlank(b) {
		units = append(units, binary.BigEndian.Uint16(b))
		b = b[2:]
	}
	return string(utf16.Decode(units))
}

// encodeText returns a text in ASCII if that holds it, and otherwise in UCS-2.
func encodeText(s string) []byte {
	needsUCS2 := strings.ContainsFunc(s, func(r rune) bool { return r > '~' })
	if !needsUCS2 {
		return []byte(s)
	}
	b := []byte{ucs2Mark}
	for _, unit := range utf16.Encode([]rune(s)) {
		b = binary.BigEndian.AppendUint16(b, unit)
	}
	return b
}
