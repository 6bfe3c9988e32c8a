// Package text reads text as people's tools save it, and makes text from a
// user or a card safe to show.
package text

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"errors"
	"io"
	"slices"
	"strings"
	"unicode"

	utf "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// The byte-order marks.
const (
	markUTF8    = "\xEF\xBB\xBF"
	markUTF16LE = "\xFF\xFE"
	markUTF16BE = "\xFE\xFF"
)

// headSize is the number of bytes that tell the encoding.
const headSize = 4

// NewReader returns the text of r in UTF-8, without a byte-order mark. UTF-16 is
// known by its mark, or by the zero bytes in its first characters. Other bytes
// pass unchanged: every value that matters here is ASCII, which the Windows code
// pages share.
func NewReader(r io.Reader) io.Reader {
	buffered := bufio.NewReader(r)
	head, _ := buffered.Peek(headSize) // an error comes again with the first read
	if bytes.HasPrefix(head, []byte(markUTF8)) {
		_, _ = buffered.Discard(len(markUTF8))
		return buffered
	}
	order, isUTF16 := utf16Order(head)
	if !isUTF16 {
		return buffered
	}
	return transform.NewReader(buffered, utf.UTF16(order, utf.UseBOM).NewDecoder())
}

// utf16Order tells from the first four bytes of a text whether it is UTF-16, and in which byte order.
func utf16Order(head []byte) (order utf.Endianness, isUTF16 bool) {
	// Without a mark, the high bytes of two ASCII characters are zero.
	looksLittleEndian := len(head) == headSize && head[0] != 0 && head[1] == 0 && head[3] == 0
	looksBigEndian := len(head) == headSize && head[0] == 0 && head[1] != 0 && head[2] == 0
	switch {
	case bytes.HasPrefix(head, []byte(markUTF16LE)), looksLittleEndian:
		return utf.LittleEndian, true
	case bytes.HasPrefix(head, []byte(markUTF16BE)), looksBigEndian:
		return utf.BigEndian, true
	default:
		return order, false
	}
}

// Decode is NewReader for text that is in memory.
func Decode(b []byte) []byte {
	decoded, _ := io.ReadAll(NewReader(bytes.NewReader(b))) // the decoder replaces what it cannot read
	return decoded
}

// decodablePrefix returns what can be decoded of a text whose rest may come in a later write:
// no half of a UTF-16 unit, and nothing while the first bytes leave the encoding open.
func decodablePrefix(b []byte) []byte {
	head := b[:min(len(b), headSize)]
	_, isUTF16 := utf16Order(head)
	if isUTF16 {
		return b[:len(b)-len(b)%2]
	}
	startsMark := func(mark string) bool { return strings.HasPrefix(mark, string(b)) }
	mayBeMarked := slices.ContainsFunc([]string{markUTF8, markUTF16LE, markUTF16BE}, startsMark)
	mayBeUTF16 := len(b) < headSize && slices.Contains(b, 0)
	if mayBeMarked || mayBeUTF16 {
		return nil
	}
	return b
}

// Lines splits text at LF, CRLF or CR, and trims each line.
func Lines(s string) []string {
	lines := strings.Split(strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(s), "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	return lines
}

// Printable replaces what a terminal would act on, and what is not UTF-8, with U+FFFD.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return unicode.ReplacementChar
	}, s)
}

// Hex is bytes that are written as hex digits in text and JSON.
type Hex []byte

// ParseHex reads hex digits in either case, after an optional 0x and with any
// spaces or colons between them. Its error never repeats the input, which may be a key.
func ParseHex(s string) (Hex, error) {
	s = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(s)), "0x")
	digits := strings.Map(func(r rune) rune {
		if r == ':' || unicode.IsSpace(r) {
			return -1 // strings.Map drops the rune
		}
		return r
	}, s)
	b, err := hex.DecodeString(digits)
	if err != nil {
		return nil, errors.New("expected pairs of hex digits")
	}
	return b, nil
}

func (h Hex) String() string { return hex.EncodeToString(h) }

// MarshalText returns the digits in lower case.
func (h Hex) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

// UnmarshalText reads what ParseHex reads.
func (h *Hex) UnmarshalText(b []byte) (err error) {
	*h, err = ParseHex(string(b))
	return err
}

// IsDigits reports whether s is only decimal digits, and has a length from least to most.
func IsDigits(s string, least, most int) bool {
	return len(s) >= least && len(s) <= most && strings.Trim(s, "0123456789") == ""
}
