package codec

import (
	"errors"

	"hpsimfs/codec/text"
)

// ICCIDSize is the size of EF_ICCID (TS 102 221 13.2).
const ICCIDSize = 10

// DecodeICCID reads EF_ICCID. Real cards have hex digits in it, so any content is shown.
func DecodeICCID(content []byte) string { return swappedDigits(content) }

// EncodeICCID returns the bytes of EF_ICCID. It does not insist on the check digit.
func EncodeICCID(iccid string) ([]byte, error) {
	if !text.IsDigits(iccid, 18, 20) {
		return nil, errors.New("an ICCID is 18 to 20 digits")
	}
	return fit(packSwapped(iccid), ICCIDSize)
}

// LuhnValid reports whether an ICCID ends in its check digit (ITU-T E.118).
func LuhnValid(iccid string) bool {
	if !text.IsDigits(iccid, 2, 2*ICCIDSize) {
		return false
	}
	sum := 0
	for i := range len(iccid) {
		d := int(iccid[len(iccid)-1-i]-'0') << (i % 2)
		sum += d/10 + d%10
	}
	return sum%10 == 0
}

type iccidFields struct {
	ICCID     *string `json:"iccid"`
	LuhnValid *bool   `json:"luhn_valid"`
}

var iccidCodec = fieldCodec[iccidFields]{
	primary: []string{"iccid"},
	decode: func(content []byte, _ Context) (iccidFields, error) {
		iccid := DecodeICCID(content)
		return iccidFields{&iccid, new(LuhnValid(iccid))}, nil
	},
	encode: func(content []byte, _, wanted iccidFields) ([]byte, error) {
		encoded, err := EncodeICCID(orZero(wanted.ICCID))
		if err != nil {
			return nil, err
		}
		return overlay(content, encoded)
	},
}
