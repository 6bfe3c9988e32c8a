// Package tlv reads and writes the tag-length-value objects of a UICC: BER-TLV
// (ISO/IEC 8825-1) and the toolkit's COMPREHENSION-TLV (ETSI TS 101 220 7.1.1).
//
// The package parses one level at a time, so the caller decides how deep to go.
package tlv

import (
	"errors"
	"fmt"
	"math/bits"
)

// Tag is the bytes of a tag as one big-endian number, such as 0x62 or 0x9F70.
type Tag uint32

// The coding of tags and lengths.
const (
	// A BER tag goes on if its first byte has all the bits of tagNumberMask, and
	// then for as long as its bytes have tagContinues (ISO/IEC 8825-1 8.1.2.4).
	tagNumberMask = 0x1F
	tagContinues  = 0x80
	// threeByteTag starts a COMPREHENSION-TLV tag of three bytes (TS 101 220 7.1.1.2).
	threeByteTag = 0x7F
	// With longForm set, the rest of the first byte counts the bytes of the length (ISO/IEC 8825-1 8.1.3.5).
	longForm = 0x80

	maxTagSize    = 3
	maxLengthSize = 3
)

// Object is one data object. A parsed Value points into the input.
type Object struct {
	Tag   Tag
	Value []byte
}

// List is a run of objects at one level.
type List []Object

// Find returns the value of the first object with the tag.
func (l List) Find(tag Tag) ([]byte, bool) {
	for _, o := range l {
		if o.Tag == tag {
			return o.Value, true
		}
	}
	return nil, false
}

// Bytes encodes the objects in order.
func (l List) Bytes() []byte {
	var b []byte
	for _, o := range l {
		b = append(b, Encode(o.Tag, o.Value)...)
	}
	return b
}

// Encode returns one object whose value is the parts joined.
func Encode(tag Tag, parts ...[]byte) []byte {
	n := 0
	for _, p := range parts {
		n += len(p)
	}
	b := appendNumber(make([]byte, 0, n+6), uint32(tag))
	if n >= longForm {
		b = append(b, longForm|byte(width(uint32(n))))
	}
	b = appendNumber(b, uint32(n))
	for _, p := range parts {
		b = append(b, p...)
	}
	return b
}

// width returns the number of bytes that appendNumber writes.
func width(n uint32) int { return max(1, (bits.Len32(n)+7)/8) }

func appendNumber(b []byte, n uint32) []byte {
	for i := width(n) - 1; i >= 0; i-- {
		b = append(b, byte(n>>(8*i)))
	}
	return b
}

// Parse reads BER-TLV objects, skipping the 00 and FF bytes that may pad them
// (ISO/IEC 7816-4 5.2.2). With an error, Parse also returns the objects before the malformed one.
func Parse(b []byte) (List, error) { return parse(b, berTagSize) }

// ParseComprehension is Parse for COMPREHENSION-TLV. Tags keep their
// comprehension-required flag.
func ParseComprehension(b []byte) (List, error) { return parse(b, comprehensionTagSize) }

// Unwrap returns the value of the BER-TLV object that starts b, which must have the tag.
func Unwrap(tag Tag, b []byte) ([]byte, error) {
	if len(b) == 0 {
		return nil, fmt.Errorf("expected tag %02X, found nothing", tag)
	}
	o, _, err := next(b, berTagSize)
	if err != nil {
		return nil, err
	}
	if o.Tag != tag {
		return nil, fmt.Errorf("expected tag %02X, found %02X", tag, o.Tag)
	}
	return o.Value, nil
}

func parse(b []byte, tagSize func([]byte) int) (List, error) {
	var list List
	for len(b) > 0 {
		isPadding := b[0] == 0x00 || b[0] == 0xFF
		if isPadding {
			b = b[1:]
			continue
		}
		o, rest, err := next(b, tagSize)
		if err != nil {
			return list, err
		}
		list = append(list, o)
		b = rest
	}
	return list, nil
}

func berTagSize(b []byte) int {
	if b[0]&tagNumberMask != tagNumberMask {
		return 1
	}
	n := 2
	for n <= len(b) && b[n-1]&tagContinues != 0 {
		n++
	}
	return n
}

func comprehensionTagSize(b []byte) int {
	if b[0] == threeByteTag {
		return 3
	}
	return 1
}

// next reads the object that starts b, which is not empty.
func next(b []byte, tagSize func([]byte) int) (o Object, rest []byte, err error) {
	n := tagSize(b)
	if n > maxTagSize {
		return Object{}, nil, errors.New("a tag is longer than 3 bytes")
	}
	if n >= len(b) {
		return Object{}, nil, errors.New("an object ends before its length")
	}
	tag := Tag(number(b[:n]))
	length, rest, ok := cutLength(b[n:])
	if !ok {
		return Object{}, nil, fmt.Errorf("tag %02X has a malformed length", tag)
	}
	if length > len(rest) {
		return Object{}, nil, fmt.Errorf("tag %02X claims %d bytes, and %d are left", tag, length, len(rest))
	}
	return Object{Tag: tag, Value: rest[:length:length]}, rest[length:], nil
}

// cutLength reads the length that starts b, which is not empty.
func cutLength(b []byte) (length int, rest []byte, ok bool) {
	first := int(b[0])
	rest = b[1:]
	if first&longForm == 0 {
		return first, rest, true
	}
	size := first &^ longForm
	if size == 0 || size > maxLengthSize || size > len(rest) {
		return 0, nil, false
	}
	return number(rest[:size]), rest[size:], true
}

func number(b []byte) (n int) {
	for _, c := range b {
		n = n<<8 | int(c)
	}
	return n
}
