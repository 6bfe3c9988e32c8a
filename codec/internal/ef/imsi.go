package ef

import (
	"errors"
	"fmt"

	"hpsimfs/codec/text"
)

// IMSI is EF_IMSI (TS 31.104 4.2.2, TS 31.102 4.2.2): a length, and then a mobile identity.
var IMSI = FieldCodec[imsiFields]{
	Writable: []string{"imsi"},
	Hints:    map[string]string{"mnc": "the length of the MNC is mnc_length in EF_AD.json"},
	Decode:   decodeIMSIFields,
	Encode:   encodeIMSIFields,
}

type imsiFields struct {
	IMSI *string `json:"imsi"`
	MCC  *string `json:"mcc"`
	MNC  *string `json:"mnc"`
	MSIN *string `json:"msin"`
	NAI  *string `json:"nai"`
}

const (
	imsiSize  = 9
	mccLength = 3
)

// The first nibble of a mobile identity, which stands before its digits (TS 24.008 10.5.1.4).
const (
	identityTypeMask = 0x07
	identityIMSI     = 0x01
	identityOdd      = 0x08 // the number of digits is odd
)

func decodeIMSIFields(content []byte, c Context) (imsiFields, error) {
	imsi, err := DecodeIMSI(content)
	if err != nil {
		return imsiFields{}, err
	}
	mcc := imsi[:mccLength]
	f := imsiFields{IMSI: &imsi, MCC: &mcc}
	if c.AD == nil {
		return f, nil
	}
	mncLength := MNCLength(c.AD())
	if mncLength == 0 {
		return f, nil
	}
	mnc := imsi[mccLength : mccLength+mncLength]
	f.MNC = &mnc
	f.MSIN = new(imsi[mccLength+mncLength:])
	f.NAI = new(rootNAI(imsi, mcc, mnc))
	return f, nil
}

// rootNAI returns the identity of TS 23.003 19.3.2. The leading 0 means EAP-AKA.
func rootNAI(imsi, mcc, mnc string) string {
	return fmt.Sprintf("0%s@nai.epc.mnc%03s.mcc%s.3gppnetwork.org", imsi, mnc, mcc)
}

func encodeIMSIFields(content []byte, _, wanted imsiFields) ([]byte, error) {
	encoded, err := EncodeIMSI(withoutSpaces(OrZero(wanted.IMSI)))
	if err != nil {
		return nil, err
	}
	return overlay(content, encoded)
}

// DecodeIMSI reads the digits of EF_IMSI.
func DecodeIMSI(content []byte) (string, error) {
	identity, err := mobileIdentity(content)
	if err != nil {
		return "", err
	}
	if identity[0]&identityTypeMask != identityIMSI {
		return "", errors.New("the type of identity is not IMSI")
	}
	imsi := decodeBCD(identity)[1:]
	if !text.IsDigits(imsi, 6, 15) {
		return "", errors.New("the IMSI is not 6 to 15 decimal digits")
	}
	markedOdd := identity[0]&identityOdd != 0
	isOdd := len(imsi)%2 == 1
	if markedOdd != isOdd {
		return "", fmt.Errorf("the parity bit does not match an IMSI of %d digits", len(imsi))
	}
	return imsi, nil
}

var errIMSILength = errors.New("the first byte is not the length of an IMSI")

// mobileIdentity returns the bytes that the length in EF_IMSI covers. There is at least one.
func mobileIdentity(content []byte) ([]byte, error) {
	if len(content) == 0 {
		return nil, errIMSILength
	}
	length := int(content[0])
	rest := content[1:min(len(content), imsiSize)]
	if length == 0 || length > len(rest) {
		return nil, errIMSILength
	}
	if !isBlank(rest[length:]) {
		return nil, errors.New("the bytes after the IMSI's length are not FF")
	}
	return rest[:length], nil
}

// EncodeIMSI returns the 9 bytes of EF_IMSI.
func EncodeIMSI(imsi string) ([]byte, error) {
	if !text.IsDigits(imsi, 6, 15) {
		return nil, errors.New("an IMSI must be 6 to 15 digits")
	}
	firstNibble := identityIMSI
	if len(imsi)%2 == 1 {
		firstNibble |= identityOdd
	}
	identity := encodeBCD(fmt.Sprintf("%x%s", firstNibble, imsi))
	return Fit(append([]byte{byte(len(identity))}, identity...), imsiSize)
}
