package ef

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"

	"hpsimfs/codec/text"
)

// The first byte of a text in UCS2 tells its form (TS 102 221 annex A). Any other text is in the GSM alphabet.
const (
	ucs2Plain    = 0x80 // two bytes for each character
	ucs2HalfPage = 0x81 // a count, bits 15 to 8 of a base, and a byte for each character
	ucs2Based    = 0x82 // a count, a base of two bytes, and a byte for each character

	halfPageHeader = 3
	basedHeader    = 4

	halfPageSize    = 0x80
	highestHalfPage = 0xFF * halfPageSize
	offsetFlag      = 0x80 // the byte is an offset from the base, and no code of the GSM alphabet
)

func isUCS2(b []byte) bool { return len(b) > 0 && b[0] >= ucs2Plain && b[0] <= ucs2Based }

// decodeText reads a text without its padding, and makes it safe to show. What is no character gives U+FFFD.
func decodeText(b []byte) string {
	var s string
	switch {
	case len(b) > 0 && b[0] == ucs2Plain:
		s = decodeUnits(b[1:])
	case len(b) >= halfPageHeader && b[0] == ucs2HalfPage:
		s = decodeOffsets(b[halfPageHeader:], int(b[1]), rune(b[2])*halfPageSize)
	case len(b) >= basedHeader && b[0] == ucs2Based:
		s = decodeOffsets(b[basedHeader:], int(b[1]), rune(binary.BigEndian.Uint16(b[2:])))
	default:
		codes, _, _ := bytes.Cut(b, []byte{unused})
		s = decodeGSM(codes, noCharacter)
	}
	return text.Printable(s)
}

// decodeUnits reads characters of two bytes.
func decodeUnits(b []byte) string {
	var units []uint16
	for len(b) >= 2 && !isBlank(b) {
		units = append(units, binary.BigEndian.Uint16(b))
		b = b[2:]
	}
	return string(utf16.Decode(units))
}

func decodeOffsets(b []byte, count int, base rune) string {
	fromBase := func(code byte) rune { return base + rune(code&^offsetFlag) }
	if count > len(b) {
		// The mark keeps a text that was cut short from looking whole.
		return decodeGSM(trimPadding(b), fromBase) + string(unicode.ReplacementChar)
	}
	return decodeGSM(b[:count], fromBase)
}

// checkPrintable refuses a text that would not read back as it was written.
func checkPrintable(s string) error {
	if !utf8.ValidString(s) {
		return errors.New("the text is not UTF-8")
	}
	for i, r := range []rune(s) {
		if !unicode.IsPrint(r) {
			kind := cmp.Or(invisibleNames[r], "a control or invisible character")
			return fmt.Errorf("character %d is %s (%U), which cannot go onto a card; delete it, or type a plain space", i+1, kind, r)
		}
	}
	return nil
}

// invisibleNames has the characters that most often come with a pasted text.
var invisibleNames = map[rune]string{'\t': "a tab", '\n': "a line break", '\u00A0': "a no-break space"}

// checkCardText is checkPrintable for a text that also has to be in one of the card's alphabets.
func checkCardText(s string) error {
	if strings.ContainsFunc(s, func(r rune) bool { return r > math.MaxUint16 }) {
		return errors.New("the text has a character above U+FFFF, such as an emoji, which the card's alphabets lack")
	}
	return checkPrintable(s)
}

// encodeText returns a checked text in the shortest coding that holds it.
func encodeText(s string) []byte {
	ucs2 := encodeUCS2(s)
	codes, ok := encodeGSM(s)
	if ok && len(codes) <= len(ucs2) {
		return codes
	}
	return ucs2
}

// encodeUCS2 returns a checked text in the shortest of the three forms of UCS2.
func encodeUCS2(s string) []byte {
	plain := append([]byte{ucs2Plain}, encodeUnits(s)...)
	short, ok := encodeOffsets([]rune(s))
	if ok && len(short) < len(plain) {
		return short
	}
	return plain
}

func encodeUnits(s string) []byte {
	var b []byte
	for _, unit := range utf16.Encode([]rune(s)) {
		b = binary.BigEndian.AppendUint16(b, unit)
	}
	return b
}

// encodeOffsets returns a text with a byte for each character, if those outside the GSM alphabet lie close enough together.
func encodeOffsets(runes []rune) (b []byte, ok bool) {
	inGSM := func(r rune) bool { return slices.Contains(gsmAlphabet, r) }
	var lowest, highest rune
	if others := slices.DeleteFunc(slices.Clone(runes), inGSM); len(others) > 0 {
		lowest, highest = slices.Min(others), slices.Max(others)
	}
	if highest-lowest >= halfPageSize || len(runes) > math.MaxUint8 {
		return nil, false
	}
	base := lowest - lowest%halfPageSize
	if highest-base < halfPageSize && base <= highestHalfPage {
		b = []byte{ucs2HalfPage, byte(len(runes)), byte(base / halfPageSize)}
	} else {
		base = lowest
		b = binary.BigEndian.AppendUint16([]byte{ucs2Based, byte(len(runes))}, uint16(base))
	}
	for _, r := range runes {
		if inGSM(r) {
			b = append(b, gsmCodes(r)...)
		} else {
			b = append(b, offsetFlag|byte(r-base))
		}
	}
	return b, true
}

// setName writes the field name, if it has changed, to the bytes of an alpha identifier. Null is the empty name.
func setName(dst []byte, old, wanted *string) error {
	return setOrClear("name", old, wanted, func(name string) error {
		if err := checkCardText(name); err != nil {
			return err
		}
		encoded := encodeText(name)
		if err := checkFits(encoded, len(dst)); err != nil {
			return fmt.Errorf("%w: %d characters of the GSM alphabet, or %d of any kind", err, len(dst), max(0, len(dst)-1)/2)
		}
		fill(dst, encoded)
		return nil
	})
}
