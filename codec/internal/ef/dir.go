package ef

import (
	"errors"
	"fmt"
	"strings"

	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// Dir is a record of EF_DIR (TS 102 221 13.1).
var Dir = FieldCodec[dirFields]{
	Writable:  []string{"aid", "label"},
	Clearable: true,
	Decode:    decodeDirFields,
	Encode:    encodeDirFields,
}

type dirFields struct {
	AID         *text.Hex `json:"aid"`
	Label       *string   `json:"label"`
	Application *string   `json:"application"`
}

// Tags of a record of EF_DIR.
const (
	tagApplication tlv.Tag = 0x61
	tagAID         tlv.Tag = 0x4F
	tagLabel       tlv.Tag = 0x50
)

var errAID = errors.New("an AID must be 5 to 16 bytes")

func decodeDirFields(record []byte, c Context) (dirFields, error) {
	objects, err := dirObjects(record)
	if err != nil {
		return dirFields{}, err
	}
	aid := DirAID(record)
	if aid == nil {
		return dirFields{}, errAID
	}
	f := dirFields{AID: new(text.Hex(aid))}
	if c.Directory != nil {
		f.Application = new(c.Directory(aid))
	}
	if label, ok := objects.Find(tagLabel); ok {
		f.Label = new(decodeLabel(label))
	}
	return f, nil
}

func encodeDirFields(record []byte, old, wanted dirFields) ([]byte, error) {
	if !IsAID(OrZero(wanted.AID)) {
		return nil, errAID
	}
	var oldObjects tlv.List
	if old.AID != nil { // nothing is kept of a record that does not decode
		oldObjects, _ = dirObjects(record)
	}
	objects := tlv.List{{Tag: tagAID, Value: *wanted.AID}}
	if wanted.Label != nil {
		label, _ := oldObjects.Find(tagLabel)
		if *wanted.Label != OrZero(old.Label) {
			if err := checkPrintable(*wanted.Label); err != nil {
				return nil, fmt.Errorf("label: %w", err)
			}
			label = encodeLabel(*wanted.Label)
		}
		objects = append(objects, tlv.Object{Tag: tagLabel, Value: label})
	}
	for _, o := range oldObjects {
		if o.Tag != tagAID && o.Tag != tagLabel {
			objects = append(objects, o)
		}
	}
	return Fit(tlv.Encode(tagApplication, objects.Bytes()), len(record))
}

// IsAID reports whether b is as long as an AID may be: a RID, and a PIX of up to 11 bytes.
func IsAID(b []byte) bool { return len(b) >= 5 && len(b) <= 16 }

// DirAID returns the AID in a record of EF_DIR, or nil. What follows the AID may be damaged.
func DirAID(record []byte) []byte {
	objects, _ := dirObjects(record)
	aid, _ := objects.Find(tagAID)
	if !IsAID(aid) {
		return nil
	}
	return aid
}

// EncodeDir returns the record of EF_DIR for an application, without padding.
func EncodeDir(aid []byte, label string) []byte {
	return tlv.Encode(tagApplication, tlv.Encode(tagAID, aid), tlv.Encode(tagLabel, encodeLabel(label)))
}

// dirObjects returns the objects of a record. With an error, it returns those before the damage.
func dirObjects(record []byte) (tlv.List, error) {
	template, err := tlv.Unwrap(tagApplication, record)
	if err != nil {
		return nil, err
	}
	return tlv.Parse(template)
}

// decodeLabel reads a label that is not in UCS2 as ASCII, which is what makers
// write, and which the GSM alphabet shares for letters and digits.
func decodeLabel(b []byte) string {
	if isUCS2(b) {
		return decodeText(b)
	}
	return text.Printable(string(trimPadding(b)))
}

// encodeLabel returns a label in ASCII if that holds it, and otherwise in the plainest form of UCS2.
func encodeLabel(s string) []byte {
	needsUCS2 := strings.ContainsFunc(s, func(r rune) bool { return r > '~' })
	if !needsUCS2 {
		return []byte(s)
	}
	return append([]byte{ucs2Plain}, encodeUnits(s)...)
}
