package codec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

type operationMode struct {
	code     byte
	name     string
	specific bool
}

// operationModes are the values of byte 1 of EF_AD (TS 31.104 4.2.3).
var operationModes = []operationMode{
	{0x00, "normal", false},
	{0x01, "normal", true},
	{0x80, "type-approval", false},
	{0x81, "type-approval", true},
	{0x02, "maintenance", false},
	{0x03, "normal-dual-use", false}, // the draft's, 4.2.5
	{0x04, "cell-test", false},       // a USIM's, TS 31.102 4.2.18
}

// MNCLength returns the number of MNC digits that EF_AD gives, or 0 if it gives none.
func MNCLength(ad []byte) int {
	if len(ad) >= 4 && (ad[3]&0x0F == 2 || ad[3]&0x0F == 3) {
		return int(ad[3] & 0x0F)
	}
	return 0
}

type adFields struct {
	OperationMode      *string   `json:"operation_mode"`
	SpecificFacilities *bool     `json:"specific_facilities"`
	AdditionalInfo     *text.Hex `json:"additional_info"`
	MNCLength          *int      `json:"mnc_length"`
}

var adCodec = fieldCodec[adFields]{
	primary: []string{"operation_mode", "specific_facilities", "additional_info", "mnc_length"},
	decode:  decodeAD,
	encode:  encodeAD,
}

var errShortAD = errors.New("EF_AD has at least 3 bytes")

func decodeAD(content []byte, _ Context) (adFields, error) {
	if len(content) < 3 {
		return adFields{}, errShortAD
	}
	i := slices.IndexFunc(operationModes, func(m operationMode) bool { return m.code == content[0] })
	if i < 0 {
		return adFields{}, fmt.Errorf("the operation mode %02x is reserved", content[0])
	}
	mode := operationModes[i]
	f := adFields{OperationMode: &mode.name, SpecificFacilities: &mode.specific, AdditionalInfo: new(text.Hex(content[1:3]))}
	if n := MNCLength(content); n > 0 {
		f.MNCLength = &n
	} else if len(content) > 3 && content[3]&0x0F != 0x0 && content[3]&0x0F != 0xF { // cards use both for "not set"
		return adFields{}, fmt.Errorf("the MNC length %d is reserved", content[3]&0x0F)
	}
	return f, nil
}

func encodeAD(content []byte, old, wanted adFields) ([]byte, error) {
	if len(content) < 3 {
		return nil, errShortAD
	}
	if wanted.OperationMode == nil {
		return nil, errors.New(`an EF_AD that is blank or damaged needs its operation_mode too, such as "normal"`)
	}
	if old.OperationMode != nil && (wanted.SpecificFacilities == nil || wanted.AdditionalInfo == nil) {
		return nil, errors.New("specific_facilities and additional_info cannot be null")
	}
	i := slices.IndexFunc(operationModes, func(m operationMode) bool {
		return strings.EqualFold(m.name, orZero(wanted.OperationMode)) && m.specific == orZero(wanted.SpecificFacilities)
	})
	if i < 0 {
		return nil, errors.New("operation_mode is normal or type-approval, or without specific_facilities " +
			"also maintenance, normal-dual-use or cell-test")
	}
	if isBlank(content) {
		content[1], content[2] = 0, 0
	}
	content[0] = operationModes[i].code
	if info := wanted.AdditionalInfo; info != nil {
		if len(*info) != 2 {
			return nil, errors.New("additional_info is 4 hex digits")
		}
		copy(content[1:], *info)
	}
	switch n := orZero(wanted.MNCLength); {
	case wanted.MNCLength == nil && old.MNCLength == nil:
	case n != 2 && n != 3:
		return nil, errors.New("mnc_length is 2 or 3")
	case len(content) < 4:
		return nil, errors.New("this EF_AD has 3 bytes, and no room for mnc_length")
	case content[3] == 0xFF:
		content[3] = byte(n)
	default:
		content[3] = content[3]&0xF0 | byte(n)
	}
	return content, nil
}
