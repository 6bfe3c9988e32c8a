package codec

import (
	"errors"
	"fmt"
	"strings"

	"hpsimfs/codec/text"
)

const imsiSize = 9 // TS 31.104 4.2.2

// DecodeIMSI reads the digits of EF_IMSI (TS 31.102 4.2.2).
func DecodeIMSI(content []byte) (string, error) {
	if len(content) < 2 || content[0] == 0 || content[0] >= imsiSize || int(content[0]) >= len(content) {
		return "", errors.New("the first byte is not the length of an IMSI")
	}
	if !isBlank(content[1+content[0] : min(len(content), imsiSize)]) {
		return "", errors.New("the bytes after the IMSI's length are not FF")
	}
	nibbles := swappedDigits(content[1 : 1+content[0]])
	if content[1]&0x07 != 0x01 {
		return "", errors.New("the type of identity is not IMSI") // TS 24.008 10.5.1.4
	}
	imsi := nibbles[1:]
	if !text.IsDigits(imsi, 6, 15) {
		return "", errors.New("the IMSI is not 6 to 15 decimal digits")
	}
	if odd := content[1]&0x08 != 0; odd != (len(imsi)%2 == 1) {
		return "", fmt.Errorf("the parity bit does not match an IMSI of %d digits", len(imsi))
	}
	return imsi, nil
}

// EncodeIMSI returns the 9 bytes of EF_IMSI.
func EncodeIMSI(imsi string) ([]byte, error) {
	if !text.IsDigits(imsi, 6, 15) {
		return nil, errors.New("an IMSI is 6 to 15 digits")
	}
	identity := "1"
	if len(imsi)%2 == 1 {
		identity = "9"
	}
	packed := packSwapped(identity + imsi)
	return fit(append([]byte{byte(len(packed))}, packed...), imsiSize)
}

type imsiFields struct {
	IMSI *string `json:"imsi"`
	MCC  *string `json:"mcc"`
	MNC  *string `json:"mnc"`
	MSIN *string `json:"msin"`
	NAI  *string `json:"nai"`
}

var imsiCodec = fieldCodec[imsiFields]{
	primary: []string{"imsi"},
	decode: func(content []byte, c Context) (imsiFields, error) {
		imsi, err := DecodeIMSI(content)
		if err != nil {
			return imsiFields{}, err
		}
		f := imsiFields{IMSI: &imsi, MCC: new(imsi[:3])}
		if c.AD == nil {
			return f, nil
		}
		if n := MNCLength(c.AD()); n > 0 {
			f.MNC, f.MSIN = new(imsi[3:3+n]), new(imsi[3+n:])
			// TS 23.003 19.3.2; the leading 0 means EAP-AKA.
			f.NAI = new(fmt.Sprintf("0%s@nai.epc.mnc%s%s.mcc%s.3gppnetwork.org", imsi, strings.Repeat("0", 3-n), *f.MNC, *f.MCC))
		}
		return f, nil
	},
	encode: func(content []byte, _, wanted imsiFields) ([]byte, error) {
		encoded, err := EncodeIMSI(orZero(wanted.IMSI))
		if err != nil {
			return nil, err
		}
		return overlay(content, encoded)
	},
}
