package ef

import (
	"slices"
	"unicode"
)

// gsmAlphabet is the GSM 7 bit default alphabet, by code (TS 23.038 6.2.1).
var gsmAlphabet = []rune("" +
	"@£$¥èéùìòÇ\nØø\rÅå" +
	"Δ_ΦΓΛΩΠΨΣΘΞ\x1bÆæßÉ" +
	" !\"#¤%&'()*+,-./" +
	"0123456789:;<=>?" +
	"¡ABCDEFGHIJKLMNO" +
	"PQRSTUVWXYZÄÖÑÜ§" +
	"¿abcdefghijklmno" +
	"pqrstuvwxyzäöñüà")

// gsmEscape stands before a code of the extension table.
const gsmEscape = 0x1B

// gsmExtension is the extension table (TS 23.038 6.2.1.1).
var gsmExtension = map[byte]rune{
	0x0A: '\f', 0x14: '^', 0x28: '{', 0x29: '}', 0x2F: '\\',
	0x3C: '[', 0x3D: '~', 0x3E: ']', 0x40: '|', 0x65: '€',
}

// decodeGSM reads codes, one to a byte. A byte with bit 8 set is given to other.
func decodeGSM(codes []byte, other func(code byte) rune) string {
	var runes []rune
	for i, code := range codes {
		extended, inExtension := gsmExtension[code]
		escaped := i > 0 && codes[i-1] == gsmEscape
		switch {
		case escaped && inExtension:
			runes[len(runes)-1] = extended // in place of the escape
		case int(code) < len(gsmAlphabet):
			runes = append(runes, gsmAlphabet[code])
		default:
			runes = append(runes, other(code))
		}
	}
	return string(runes)
}

// noCharacter is for decodeGSM where a byte with bit 8 set has no meaning.
func noCharacter(byte) rune { return unicode.ReplacementChar }

// encodeGSM returns the codes of a text, if the alphabet and its extension table have all its characters.
func encodeGSM(s string) (codes []byte, ok bool) {
	for _, r := range s {
		coded := gsmCodes(r)
		if coded == nil {
			return nil, false
		}
		codes = append(codes, coded...)
	}
	return codes, true
}

// gsmCodes returns the one or two codes of a character, or nil.
func gsmCodes(r rune) []byte {
	if code := slices.Index(gsmAlphabet, r); code >= 0 {
		return []byte{byte(code)}
	}
	for code, extended := range gsmExtension {
		if extended == r {
			return []byte{gsmEscape, code}
		}
	}
	return nil
}

const septetBits = 7

// packSeptets joins the seven bits of each code, from the lowest bit of the first byte on (TS 23.038 6.1.2.1.1).
func packSeptets(codes []byte) (packed []byte, spareBits int) {
	length := septetBits * len(codes)
	bits := make(bitList, (length+7)/8)
	for i := range length {
		bits.set(i+1, codes[i/septetBits]>>(i%septetBits)&1 != 0)
	}
	return bits, bits.highest() - length
}

// unpackSeptets is the reverse of packSeptets.
func unpackSeptets(packed []byte, spareBits int) []byte {
	bits := bitList(packed)
	codes := make([]byte, max(0, bits.highest()-spareBits)/septetBits)
	for i := range septetBits * len(codes) {
		if bits.has(i + 1) {
			codes[i/septetBits] |= 1 << (i % septetBits)
		}
	}
	return codes
}
