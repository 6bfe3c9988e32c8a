package ef

import (
	"fmt"

	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// HNBName is a record of EF_HNBN (TS 31.102 4.4.6.4) and EF_OHNBN (4.4.6.7).
var HNBName = FieldCodec[hnbNameFields]{
	Writable:  []string{"name"},
	Clearable: true,
	Rebuilds:  true,
	Decode: func(record []byte, _ Context) (hnbNameFields, error) {
		value, err := soleValue(record, tagHNBName)
		if value == nil {
			return hnbNameFields{}, err
		}
		return hnbNameFields{Name: new(decodeText(value))}, nil
	},
	Encode: func(record []byte, _, wanted hnbNameFields) ([]byte, error) {
		objects, _ := objectsIn(record, tagHNBName)
		return fitUCS2(len(record), objects, tagHNBName, "name", OrZero(wanted.Name))
	},
}

type hnbNameFields struct {
	Name *string `json:"name"`
}

// CSGType is a record of EF_CSGT (TS 31.102 4.4.6.3) and EF_OCSGT (4.4.6.6).
var CSGType = FieldCodec[csgTypeFields]{
	Writable:  []string{"text"},
	Clearable: true,
	Rebuilds:  true,
	Decode:    decodeCSGType,
	Encode: func(record []byte, _, wanted csgTypeFields) ([]byte, error) {
		objects, _ := objectsIn(record, csgTypeTags...)
		return fitUCS2(len(record), objects, tagCSGText, "text", OrZero(wanted.Text))
	},
}

type csgTypeFields struct {
	Text       *string `json:"text"`
	IconURI    *string `json:"icon_uri"`
	IconRecord *int    `json:"icon_record"`
}

const (
	tagHNBName tlv.Tag = 0x80

	tagCSGText    tlv.Tag = 0x89
	tagIconURI    tlv.Tag = 0x80
	tagIconRecord tlv.Tag = 0x81
)

var csgTypeTags = []tlv.Tag{tagCSGText, tagIconURI, tagIconRecord}

func decodeCSGType(record []byte, _ Context) (csgTypeFields, error) {
	objects, err := objectsIn(record, csgTypeTags...)
	if err != nil {
		return csgTypeFields{}, err
	}
	var f csgTypeFields
	if value, ok := objects.Find(tagCSGText); ok {
		f.Text = new(decodeText(value))
	}
	// An icon's link follows a qualifier, 01 or 02, which pySim leaves out.
	if link, _ := objects.Find(tagIconURI); len(link) > 0 {
		if link[0] < ' ' {
			link = link[1:]
		}
		f.IconURI = new(text.Printable(string(link)))
	}
	if link, _ := objects.Find(tagIconRecord); len(link) > 0 {
		f.IconRecord = wholeByte.in(link[len(link)-1])
	}
	return f, nil
}

// fitUCS2 returns the objects with a text in one of them. These files allow only UCS2, even for plain letters.
func fitUCS2(size int, objects tlv.List, tag tlv.Tag, name, value string) ([]byte, error) {
	if err := checkCardText(value); err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return fitText(size, value, func(s string) tlv.List { return withObject(objects, tag, encodeUCS2(s)) })
}
