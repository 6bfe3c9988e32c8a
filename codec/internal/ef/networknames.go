package ef

import (
	"bytes"
	"errors"
	"fmt"

	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// SPN is EF_SPN: a display condition, and the service provider's name (TS 31.102 4.2.12).
var SPN = FieldCodec[spnFields]{
	Writable: []string{"name", "show_plmn_at_home", "hide_name_when_roaming"},
	MinSize:  1,
	Decode:   decodeSPN,
	Encode:   encodeSPN,
}

type spnFields struct {
	Name                *string `json:"name"`
	ShowPLMNAtHome      *bool   `json:"show_plmn_at_home"`
	HideNameWhenRoaming *bool   `json:"hide_name_when_roaming"`
}

const (
	spnSize = 17

	showPLMNAtHome      = 0x01
	hideNameWhenRoaming = 0x02
)

func spnName(content []byte) []byte { return content[1:min(len(content), spnSize)] }

func decodeSPN(content []byte, _ Context) (spnFields, error) {
	return spnFields{
		Name:                new(decodeText(spnName(content))),
		ShowPLMNAtHome:      flagIn(content[0], showPLMNAtHome),
		HideNameWhenRoaming: flagIn(content[0], hideNameWhenRoaming),
	}, nil
}

func encodeSPN(content []byte, old, wanted spnFields) ([]byte, error) {
	if wanted.Name == nil && old.Name != nil {
		return nil, errors.New(`name cannot be null; "" clears it`)
	}
	condition := &content[0]
	if isBlank(content) {
		*condition = 0
	}
	return finish(content,
		setName(spnName(content), old.Name, wanted.Name),
		setFlag("show_plmn_at_home", condition, showPLMNAtHome, old.ShowPLMNAtHome, wanted.ShowPLMNAtHome),
		setFlag("hide_name_when_roaming", condition, hideNameWhenRoaming, old.HideNameWhenRoaming, wanted.HideNameWhenRoaming))
}

// PNN is a record of EF_PNN, the names of a network (TS 31.102 4.2.58).
var PNN = FieldCodec[pnnFields]{
	Writable:  []string{"full_name", "short_name"},
	Clearable: true,
	Rebuilds:  true,
	Decode:    decodePNN,
	Encode:    encodePNN,
}

type pnnFields struct {
	FullName              *string `json:"full_name"`
	ShortName             *string `json:"short_name"`
	AdditionalInformation *string `json:"additional_information"`
}

const (
	tagFullName       tlv.Tag = 0x43
	tagShortName      tlv.Tag = 0x45
	tagAdditionalInfo tlv.Tag = 0x80
)

// The first byte of a network name (TS 24.008 10.5.3.5a).
const (
	nameExtensionBit = 0x80 // always set
	nameSchemeMask   = 0x70
	nameSchemeGSM    = 0x00
	nameSchemeUCS2   = 0x10
	nameAddCountry   = 0x08 // the terminal adds the country's initials
	nameSpareMask    = 0x07 // counts the unused bits of the last byte

	// maxNameSize keeps a length to the values that BER and TS 24.008 write alike.
	maxNameSize = 0x7F
)

func decodePNN(record []byte, _ Context) (pnnFields, error) {
	objects, err := objectsIn(record, tagFullName, tagShortName)
	if err != nil {
		return pnnFields{}, err
	}
	var f pnnFields
	f.FullName, err = networkNameIn(objects, tagFullName)
	if err != nil {
		return pnnFields{}, err
	}
	f.ShortName, err = networkNameIn(objects, tagShortName)
	if err != nil {
		return pnnFields{}, err
	}
	if info, ok := objects.Find(tagAdditionalInfo); ok {
		f.AdditionalInformation = new(decodeText(info))
	}
	return f, nil
}

func networkNameIn(objects tlv.List, tag tlv.Tag) (*string, error) {
	value, ok := objects.Find(tag)
	if !ok {
		return nil, nil
	}
	if isBlank(value) {
		return new(""), nil
	}
	header, coded := value[0], value[1:]
	switch header & nameSchemeMask {
	case nameSchemeGSM:
		codes := unpackSeptets(coded, int(header&nameSpareMask))
		codes = bytes.TrimSuffix(codes, []byte{'\r'}) // may fill seven spare bits (TS 23.038 6.1.2.3.1)
		return new(text.Printable(decodeGSM(codes, noCharacter))), nil
	case nameSchemeUCS2:
		return new(text.Printable(decodeUnits(coded))), nil
	default:
		return nil, fmt.Errorf("the name with tag %02X has a reserved coding scheme", tag)
	}
}

func encodePNN(record []byte, old, wanted pnnFields) ([]byte, error) {
	objects, _ := objectsIn(record, tagFullName, tagShortName)
	objects, err := withNetworkName(objects, tagFullName, old.FullName, wanted.FullName)
	if err != nil {
		return nil, fmt.Errorf("full_name: %w", err)
	}
	objects, err = withNetworkName(objects, tagShortName, old.ShortName, wanted.ShortName)
	if err != nil {
		return nil, fmt.Errorf("short_name: %w", err)
	}
	encoded, err := Fit(objects.Bytes(), len(record))
	if err != nil {
		return nil, fmt.Errorf("%w; each name takes 3 bytes, and 7 for 8 characters of the GSM alphabet or else 2 for each", err)
	}
	return encoded, nil
}

// withNetworkName applies the change of one name. Null removes it.
func withNetworkName(objects tlv.List, tag tlv.Tag, old, wanted *string) (tlv.List, error) {
	if same(old, wanted) {
		return objects, nil
	}
	if wanted == nil {
		return withoutObjects(objects, tag), nil
	}
	if err := checkCardText(*wanted); err != nil {
		return nil, err
	}
	value := encodeNetworkName(*wanted)
	if oldValue, _ := objects.Find(tag); !isBlank(oldValue) {
		value[0] |= oldValue[0] & nameAddCountry
	}
	if len(value) > maxNameSize {
		return nil, fmt.Errorf("that needs %d bytes, and a name has room for %d at most", len(value), maxNameSize)
	}
	return withObject(objects, tag, value, tagFullName), nil
}

func encodeNetworkName(name string) []byte {
	codes, ok := encodeGSM(name)
	if !ok {
		return append([]byte{nameExtensionBit | nameSchemeUCS2}, encodeUnits(name)...)
	}
	packed, spareBits := packSeptets(codes)
	// Seven spare bits of 0 read as an @ to a terminal that does not count them, so they hold a CR (TS 23.038 6.1.2.3.1).
	if spareBits == septetBits {
		packed, _ = packSeptets(append(codes, '\r'))
	}
	return append([]byte{nameExtensionBit | nameSchemeGSM | byte(spareBits)}, packed...)
}
