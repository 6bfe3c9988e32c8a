package ef

import (
	"errors"
	"fmt"
	"net/netip"
	"strings"
	"unicode"

	"hpsimfs/codec/tlv"
)

// Address is the network entity address of EF_SHMS, EF_SSeGW and EF_SHNBGW
// (the draft for DF_HPUSIM, 4.4.X.2).
var Address = FieldCodec[addressFields]{
	Writable:  []string{"type", "address"},
	Clearable: true,
	Decode:    decodeAddressFields,
	Encode:    encodeAddressFields,
}

type addressFields struct {
	Type    *string `json:"type"`
	Address *string `json:"address"`
}

// The object holds a type byte, and then the address.
const (
	tagAddress tlv.Tag = 0x80

	typeFQDN = 0x00
	typeIPv4 = 0x01
	typeIPv6 = 0x02
)

var addressTypes = []string{typeFQDN: "fqdn", typeIPv4: "ipv4", typeIPv6: "ipv6"}

var errAddress = errors.New("the address is not a domain name, an IPv4 address or an IPv6 address")

func decodeAddressFields(record []byte, _ Context) (addressFields, error) {
	value, err := tlv.Unwrap(tagAddress, record)
	if err != nil {
		return addressFields{}, err
	}
	if len(value) == 0 {
		return addressFields{}, errAddress
	}
	return addressIn(value)
}

func encodeAddressFields(record []byte, old, wanted addressFields) ([]byte, error) {
	value, err := editedAddress(old, wanted)
	if err != nil {
		return nil, err
	}
	return Fit(tlv.Encode(tagAddress, value), len(record))
}

// editedAddress returns the object's value. It takes the type from the address, so that the address alone can be written.
func editedAddress(old, wanted addressFields) ([]byte, error) {
	value, err := addressValue(OrZero(wanted.Address))
	if err != nil {
		return nil, err
	}
	actualType := addressTypes[value[0]]
	givenType := strings.ToLower(OrZero(wanted.Type))
	typeEdited := givenType != OrZero(old.Type)
	if typeEdited && givenType != actualType {
		return nil, fmt.Errorf("type does not match the address, which is of type %s", actualType)
	}
	return value, nil
}

// EncodeAddress returns the object for a domain name or an IP address, without padding.
func EncodeAddress(address string) ([]byte, error) {
	value, err := addressValue(address)
	if err != nil {
		return nil, err
	}
	return tlv.Encode(tagAddress, value), nil
}

// addressIn reads the type byte and the address.
func addressIn(value []byte) (addressFields, error) {
	addressType, b := value[0], value[1:]
	ip, _ := netip.AddrFromSlice(b) // bytes of another length give an address of neither version
	switch {
	case addressType == typeFQDN && isFQDN(string(b)):
		return addressFields{Type: new(addressTypes[typeFQDN]), Address: new(string(b))}, nil
	case addressType == typeIPv4 && ip.Is4(), addressType == typeIPv6 && ip.Is6():
		return addressFields{Type: new(addressTypes[addressType]), Address: new(ip.String())}, nil
	default:
		return addressFields{}, errAddress
	}
}

// addressValue returns the type byte and the address.
func addressValue(address string) ([]byte, error) {
	ip, err := netip.ParseAddr(address)
	isIP := err == nil
	switch {
	case isIP && ip.Is4():
		return append([]byte{typeIPv4}, ip.AsSlice()...), nil
	case isIP && ip.Zone() == "":
		return append([]byte{typeIPv6}, ip.AsSlice()...), nil
	case isFQDN(address):
		return append([]byte{typeFQDN}, address...), nil
	default:
		return nil, errAddress
	}
}

// The longest domain name, and the longest of its labels, in bytes.
const (
	maxDomainName  = 253
	maxDomainLabel = 63
)

func isFQDN(name string) bool {
	if len(name) > maxDomainName {
		return false
	}
	labels := strings.Split(strings.TrimSuffix(name, "."), ".")
	for _, label := range labels {
		if !isDomainLabel(label) {
			return false
		}
	}
	// A last label of digits alone is a mistyped IPv4 address.
	last := labels[len(labels)-1]
	return strings.Trim(last, "0123456789") != ""
}

func isDomainLabel(label string) bool {
	isForbidden := func(r rune) bool {
		return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && r != '-' && r != '_'
	}
	if label == "" || len(label) > maxDomainLabel || label[0] == '-' {
		return false
	}
	return !strings.ContainsFunc(label, isForbidden)
}
