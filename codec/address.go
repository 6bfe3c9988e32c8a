package codec

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"unicode"

	"hpsimfs/codec/tlv"
)

// The network entity address of EF_SHMS, EF_SSeGW and EF_SHNBGW (the draft for DF_HPUSIM, 4.4.X.2).
const (
	tagAddress tlv.Tag = 0x80

	typeFQDN = 0x00
	typeIPv4 = 0x01
	typeIPv6 = 0x02
)

var addressTypes = []string{typeFQDN: "fqdn", typeIPv4: "ipv4", typeIPv6: "ipv6"}

var errAddress = errors.New("an address is a domain name, an IPv4 address or an IPv6 address")

func isFQDN(name string) bool {
	labels := strings.Split(strings.TrimSuffix(name, "."), ".")
	invalid := func(label string) bool {
		return label == "" || len(label) > 63 || label[0] == '-' || strings.ContainsFunc(label, func(r rune) bool {
			return !unicode.In(r, unicode.Letter, unicode.Mark, unicode.Digit) && r != '-' && r != '_'
		})
	}
	// A last label of digits alone is a mistyped IPv4 address.
	return len(name) <= 253 && !slices.ContainsFunc(labels, invalid) && strings.Trim(labels[len(labels)-1], "0123456789") != ""
}

// addressValue returns the type byte and the address.
func addressValue(address string) ([]byte, error) {
	switch ip, err := netip.ParseAddr(address); {
	case err == nil && ip.Is4():
		return append([]byte{typeIPv4}, ip.AsSlice()...), nil
	case err == nil && ip.Zone() == "":
		return append([]byte{typeIPv6}, ip.AsSlice()...), nil
	case isFQDN(address):
		return append([]byte{typeFQDN}, address...), nil
	default:
		return nil, errAddress
	}
}

// EncodeAddress returns the object for a domain name or an IP address, without padding.
func EncodeAddress(address string) ([]byte, error) {
	value, err := addressValue(address)
	if err != nil {
		return nil, err
	}
	return tlv.Encode(tagAddress, value), nil
}

type addressFields struct {
	Type    *string `json:"type"`
	Address *string `json:"address"`
}

var addressCodec = fieldCodec[addressFields]{
	primary: []string{"type", "address"}, clearable: true, decode: decodeAddress, encode: encodeAddress,
}

func decodeAddress(record []byte, _ Context) (addressFields, error) {
	v, err := tlv.Unwrap(tagAddress, record)
	if err != nil {
		return addressFields{}, err
	}
	var address string
	switch {
	case len(v) > 1 && v[0] == typeFQDN && isFQDN(string(v[1:])):
		address = string(v[1:])
	case len(v) == 1+4 && v[0] == typeIPv4, len(v) == 1+16 && v[0] == typeIPv6:
		ip, _ := netip.AddrFromSlice(v[1:])
		address = ip.String()
	default:
		return addressFields{}, errAddress
	}
	return addressFields{new(addressTypes[v[0]]), &address}, nil
}

// encodeAddress takes the type from the address, so that the address alone can be written.
func encodeAddress(record []byte, old, wanted addressFields) ([]byte, error) {
	value, err := addressValue(orZero(wanted.Address))
	if err != nil {
		return nil, err
	}
	actual, given := addressTypes[value[0]], strings.ToLower(orZero(wanted.Type))
	if given != actual && given != orZero(old.Type) {
		return nil, fmt.Errorf("type does not match the address, which is of type %s", actual)
	}
	return fit(tlv.Encode(tagAddress, value), len(record))
}
