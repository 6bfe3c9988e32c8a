package ef

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// AD is EF_AD, the administrative data (TS 31.104 4.2.3).
var AD = FieldCodec[adFields]{
	Writable: []string{"operation_mode", "specific_facilities", "additional_info", "mnc_length"},
	Decode:   decodeAD,
	Encode:   encodeAD,
}

type adFields struct {
	OperationMode      *string   `json:"operation_mode"`
	SpecificFacilities *bool     `json:"specific_facilities"`
	AdditionalInfo     *text.Hex `json:"additional_info"`
	MNCLength          *int      `json:"mnc_length"`
}

// ISIMAD is the EF_AD of an ISIM, which has no MNC length (TS 31.103 4.2.5).
var ISIMAD = FieldCodec[isimADFields]{
	Writable: []string{"operation_mode", "specific_facilities", "additional_info"},
	MinSize:  adMinSize,
	Decode:   decodeISIMAD,
	Encode:   encodeISIMAD,
}

type isimADFields struct {
	OperationMode      *string   `json:"operation_mode"`
	SpecificFacilities *bool     `json:"specific_facilities"`
	AdditionalInfo     *text.Hex `json:"additional_info"`
}

func (f isimADFields) asAD() adFields {
	return adFields{OperationMode: f.OperationMode, SpecificFacilities: f.SpecificFacilities, AdditionalInfo: f.AdditionalInfo}
}

func decodeISIMAD(content []byte, c Context) (isimADFields, error) {
	f, err := decodeAD(content[:adMinSize], c)
	return isimADFields{f.OperationMode, f.SpecificFacilities, f.AdditionalInfo}, err
}

func encodeISIMAD(content []byte, old, wanted isimADFields) ([]byte, error) {
	encoded, err := encodeAD(content[:adMinSize], old.asAD(), wanted.asAD())
	if err != nil {
		return nil, err
	}
	return overlay(content, encoded)
}

// The offsets of the parts of EF_AD. The draft's file ends before the MNC length.
const (
	adMode      = 0
	adInfo      = 1
	adMNCLength = 3

	adInfoSize    = 2
	adMinSize     = 3
	mncLengthMask = 0x0F // the other bits of the byte are reserved
)

type operationMode struct {
	code     byte
	name     string
	specific bool
}

// operationModes are the values of the first byte.
var operationModes = []operationMode{
	{code: 0x00, name: "normal"},
	{code: 0x01, name: "normal", specific: true},
	{code: 0x80, name: "type-approval"},
	{code: 0x81, name: "type-approval", specific: true},
	{code: 0x02, name: "maintenance"},
	{code: 0x03, name: "normal-dual-use"}, // only in the draft of TS 31.104, 4.2.5
	{code: 0x04, name: "cell-test"},       // only on a USIM, TS 31.102 4.2.18
}

var errShortAD = errors.New("this EF_AD has fewer than the 3 bytes that it needs")

func decodeAD(content []byte, _ Context) (adFields, error) {
	if len(content) < adMinSize {
		return adFields{}, errShortAD
	}
	i := slices.IndexFunc(operationModes, func(m operationMode) bool { return m.code == content[adMode] })
	if i < 0 {
		return adFields{}, fmt.Errorf("the operation mode %02x is reserved", content[adMode])
	}
	f := adFields{
		OperationMode:      new(operationModes[i].name),
		SpecificFacilities: new(operationModes[i].specific),
		AdditionalInfo:     new(text.Hex(content[adInfo : adInfo+adInfoSize])),
	}
	if len(content) <= adMNCLength {
		return f, nil
	}
	length := int(content[adMNCLength] & mncLengthMask)
	notSet := length == 0x0 || length == 0xF // cards use both values
	if notSet {
		return f, nil
	}
	if !isMNCLength(length) {
		return adFields{}, fmt.Errorf("the MNC length %d is reserved", length)
	}
	f.MNCLength = &length
	return f, nil
}

func encodeAD(content []byte, old, wanted adFields) ([]byte, error) {
	if len(content) < adMinSize {
		return nil, errShortAD
	}
	if wanted.OperationMode == nil && isBlank(content) {
		wanted.OperationMode = new("normal")
	}
	if wanted.OperationMode == nil {
		return nil, errors.New(`this EF_AD needs its operation_mode too, such as "normal"`)
	}
	wasValid := old.OperationMode != nil
	hasNull := wanted.SpecificFacilities == nil || wanted.AdditionalInfo == nil
	if wasValid && hasNull {
		return nil, errors.New("specific_facilities and additional_info cannot be null")
	}
	i := slices.IndexFunc(operationModes, func(m operationMode) bool {
		return strings.EqualFold(m.name, *wanted.OperationMode) && m.specific == OrZero(wanted.SpecificFacilities)
	})
	if i < 0 {
		return nil, errors.New("operation_mode must be normal or type-approval, or without specific_facilities " +
			"also maintenance, normal-dual-use or cell-test")
	}
	info := content[adInfo : adInfo+adInfoSize]
	if isBlank(content) {
		clear(info)
	}
	content[adMode] = operationModes[i].code
	if wanted.AdditionalInfo != nil {
		if len(*wanted.AdditionalInfo) != adInfoSize {
			return nil, errors.New("additional_info must be 4 hex digits")
		}
		copy(info, *wanted.AdditionalInfo)
	}
	lengthStaysUnset := wanted.MNCLength == nil && old.MNCLength == nil
	if lengthStaysUnset {
		return content, nil
	}
	if err := setMNCLength(content, OrZero(wanted.MNCLength)); err != nil {
		return nil, err
	}
	return content, nil
}

func isMNCLength(n int) bool { return n == 2 || n == 3 }

// MNCLength returns the number of MNC digits that EF_AD gives, or 0 if it gives none.
func MNCLength(ad []byte) int {
	if len(ad) <= adMNCLength {
		return 0
	}
	length := int(ad[adMNCLength] & mncLengthMask)
	if !isMNCLength(length) {
		return 0
	}
	return length
}

// setMNCLength keeps the reserved bits of the length's byte, unless that byte was unused.
func setMNCLength(ad []byte, length int) error {
	if !isMNCLength(length) {
		return errors.New("mnc_length must be 2 or 3")
	}
	if len(ad) <= adMNCLength {
		return errors.New("this EF_AD has 3 bytes, and no room for mnc_length")
	}
	var reserved byte
	if ad[adMNCLength] != unused {
		reserved = ad[adMNCLength] &^ mncLengthMask
	}
	ad[adMNCLength] = reserved | byte(length)
	return nil
}
