// Package tlv reads and writes the tag-length-value objects of a UICC: BER-TLV
// (ISO/IEC 8825-1) and the toolkit's COMPREHENSION-TLV (ETSI TS 101 220 7.1.1).
//
// It parses one level at a time, so the caller decides how deep to go.
package tlv

import (
	"errors"
	"fmt"
	"math/bits"
)

// Tag is the bytes of a tag as one big-endian number, such as 0x62 or 0x9F70.
type Tag uint32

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
	if n >= 0x80 {
		b = append(b, 0x80|byte(width(uint32(n))))
	}
	b = appendNumber(b, uint32(n))
	for _, p := range parts {
		b = append(b, p...)
	}
	return b
}

func width(n uint32) int { return max(1, (bits.Len32(n)+7)/8) }

func appendNumber(b []byte, n uint32) []byte {
	for i := width(n) - 1; i >= 0; i-- {
		b = append(b, byte(n>>(8*i)))
	}
	return b
}

// Parse reads BER-TLV objects, skipping the 00 and FF bytes that may pad them
// (ISO/IEC 7816-4 5.2.2). On an error it also returns the objects before it.
func Parse(b []byte) (List, error) { return parse(b, berTag) }

// ParseComprehension is Parse for COMPREHENSION-TLV. Tags keep their
// comprehension-required flag.
func ParseComprehension(b []byte) (List, error) { return parse(b, comprehensionTag) }

// Unwrap returns the value of the BER-TLV object that starts b, which must have the tag.
func Unwrap(tag Tag, b []byte) ([]byte, error) {
	if len(b) == 0 {
		return nil, fmt.Errorf("expected tag %02X, found nothing", tag)
	}
	o, _, err := next(b, berTag)
	if err == nil && o.Tag != tag {
		return nil, fmt.Errorf("expected tag %02X, found %02X", tag, o.Tag)
	}
	return o.Value, err
}

func parse(b []byte, tagSize func([]byte) int) (List, error) {
	var list List
	for len(b) > 0 {
		if b[0] == 0x00 || b[0] == 0xFF {
			b = b[1:]
			continue
		}
		o, rest, err := next(b, tagSize)
		if err != nil {
			return list, err
		}
		list, b = append(list, o), rest
	}
	return list, nil
}

func berTag(b []byte) int {
	if b[0]&0x1F != 0x1F {
		return 1
	}
	n := 2
	for n <= len(b) && b[n-1]&0x80 != 0 {
		n++
	}
	return n
}

func comprehensionTag(b []byte) int {
	if b[0] == 0x7F {
		return 3
	}
	return 1
}

func next(b []byte, tagSize func([]byte) int) (o Object, rest []byte, err error) {
	n := tagSize(b)
	if n > 3 {
		return o, nil, errors.New("a tag is longer than 3 bytes")
	}
	if n >= len(b) {
		return o, nil, errors.New("an object ends before its length")
	}
	o.Tag = Tag(number(b[:n]))
	length, b := int(b[n]), b[n+1:]
	if length >= 0x80 {
		n = length & 0x7F
		if n == 0 || n > 3 || n > len(b) {
			return o, nil, fmt.Errorf("tag %02X has a malformed length", o.Tag)
		}
		length, b = number(b[:n]), b[n:]
	}
	if length > len(b) {
		return o, nil, fmt.Errorf("tag %02X claims %d bytes, and %d are left", o.Tag, length, len(b))
	}
	o.Value = b[:length:length]
	return o, b[length:], nil
}

func number(b []byte) (n int) {
	for _, c := range b {
		n = n<<8 | int(c)
	}
	return n
}
