package ef

import (
	"errors"
	"strings"

	"hpsimfs/codec/text"
)

// ICCID is EF_ICCID (TS 102 221 13.2).
var ICCID = FieldCodec[iccidFields]{
	Writable: []string{"iccid"},
	Decode:   decodeICCIDFields,
	Encode:   encodeICCIDFields,
}

type iccidFields struct {
	ICCID     *string `json:"iccid"`
	LuhnValid *bool   `json:"luhn_valid"`
}

// ICCIDSize is the size of EF_ICCID.
const ICCIDSize = 10

const minICCIDDigits = 18

func decodeICCIDFields(content []byte, _ Context) (iccidFields, error) {
	iccid := DecodeICCID(content)
	return iccidFields{ICCID: &iccid, LuhnValid: new(LuhnValid(iccid))}, nil
}

func encodeICCIDFields(content []byte, _, wanted iccidFields) ([]byte, error) {
	encoded, err := EncodeICCID(withoutSpaces(OrZero(wanted.ICCID)))
	if err != nil {
		return nil, err
	}
	return overlay(content, encoded)
}

// DecodeICCID reads EF_ICCID. Real cards have hex digits in it, so any content is shown.
func DecodeICCID(content []byte) string { return decodeBCD(content) }

// EncodeICCID returns the bytes of EF_ICCID. A wrong check digit is accepted, and so
// are hex digits, which real cards have. An F at the end is padding (TS 102 221 13.2).
func EncodeICCID(iccid string) ([]byte, error) {
	digits := strings.TrimRight(iccid, "fF")
	allHex := strings.Trim(digits, "0123456789abcdefABCDEF") == ""
	if !allHex || len(digits) < minICCIDDigits || len(iccid) > 2*ICCIDSize {
		return nil, errors.New("an ICCID must be 18 to 20 digits, which may be hex; an F at the end is padding")
	}
	return Fit(encodeBCD(digits), ICCIDSize)
}

// LuhnValid reports whether an ICCID ends in its check digit (ITU-T E.118).
func LuhnValid(iccid string) bool {
	if !text.IsDigits(iccid, 2, 2*ICCIDSize) {
		return false
	}
	sum := 0
	for fromEnd := range len(iccid) {
		n := int(iccid[len(iccid)-1-fromEnd] - '0')
		if fromEnd%2 == 1 {
			n *= 2
		}
		sum += n/10 + n%10
	}
	return sum%10 == 0
}
