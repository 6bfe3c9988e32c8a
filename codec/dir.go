package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
	"strings"
	"unicode/utf16"

	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// Tags of a record of EF_DIR (TS 102 221 13.1).
const (
	tagApplication tlv.Tag = 0x61
	tagAID         tlv.Tag = 0x4F
	tagLabel       tlv.Tag = 0x50
)

// DirAID returns the AID in a record of EF_DIR, or nil. What follows the AID
// may be damaged: the application can be selected all the same.
func DirAID(record []byte) []byte {
	objects, _ := dirObjects(record)
	if aid, _ := objects.Find(tagAID); IsAID(aid) {
		return aid
	}
	return nil
}

func dirObjects(record []byte) (tlv.List, error) {
	template, err := tlv.Unwrap(tagApplication, record)
	if err != nil {
		return nil, err
	}
	return tlv.Parse(template)
}

type dirFields struct {
	AID         *text.Hex `json:"aid"`
	Label       *string   `json:"label"`
	Application *string   `json:"application"`
}

var dirCodec = fieldCodec[dirFields]{
	primary: []string{"aid", "label"}, clearable: true, decode: decodeDir, encode: encodeDir,
}

var errAID = errors.New("an AID is 5 to 16 bytes")

func decodeDir(record []byte, c Context) (dirFields, error) {
	objects, err := dirObjects(record)
	if err != nil {
		return dirFields{}, err
	}
	aid := DirAID(record)
	if aid == nil {
		return dirFields{}, errAID
	}
	f := dirFields{AID: new(text.Hex(aid)), Application: new(DirectoryName(aid))}
	if c.Directory != nil {
		f.Application = new(c.Directory(aid))
	}
	if label, ok := objects.Find(tagLabel); ok {
		f.Label = new(decodeLabel(label))
	}
	return f, nil
}

func encodeDir(record []byte, old, wanted dirFields) ([]byte, error) {
	if !IsAID(orZero(wanted.AID)) {
		return nil, errAID
	}
	var others tlv.List
	if old.AID != nil {
		others, _ = dirObjects(record)
	}
	objects := tlv.List{{Tag: tagAID, Value: *wanted.AID}}
	if wanted.Label != nil {
		label, _ := others.Find(tagLabel)
		if *wanted.Label != orZero(old.Label) {
			if text.Printable(*wanted.Label) != *wanted.Label {
				return nil, errors.New("a label has no control characters")
			}
			label = encodeLabel(*wanted.Label)
		}
		objects = append(objects, tlv.Object{Tag: tagLabel, Value: label})
	}
	others = slices.DeleteFunc(others, func(o tlv.Object) bool { return o.Tag == tagAID || o.Tag == tagLabel })
	return fit(tlv.Encode(tagApplication, objects.Bytes(), others.Bytes()), len(record))
}

// ucs2 starts a label in UCS-2 (TS 102 221 Annex A). Any other is read as ASCII,
// which is what makers write, and which the GSM alphabet shares for letters and digits.
const ucs2 = 0x80

func decodeLabel(b []byte) string {
	if len(b) == 0 || b[0] != ucs2 {
		for bytes.HasSuffix(b, []byte{0xFF}) {
			b = b[:len(b)-1]
		}
		return text.Printable(string(b))
	}
	var units []uint16
	for b = b[1:]; len(b) >= 2 && !isBlank(b); b = b[2:] {
		units = append(units, binary.BigEndian.Uint16(b))
	}
	return text.Printable(string(utf16.Decode(units)))
}

func encodeLabel(label string) []byte {
	if !strings.ContainsFunc(label, func(r rune) bool { return r > '~' }) {
		return []byte(label)
	}
	b := []byte{ucs2}
	for _, unit := range utf16.Encode([]rune(label)) {
		b = binary.BigEndian.AppendUint16(b, unit)
	}
	return b
}

// EncodeDir returns the record of EF_DIR for an application, without padding.
func EncodeDir(aid []byte, label string) []byte {
	return tlv.Encode(tagApplication, tlv.Encode(tagAID, aid), tlv.Encode(tagLabel, encodeLabel(label)))
}
