package ef

import (
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// IMPI is EF_IMPI, the private user identity (TS 31.103 4.2.2).
var IMPI = FieldCodec[impiFields]{
	Writable: []string{"nai"},
	Rebuilds: true,
	Decode: func(content []byte, _ Context) (impiFields, error) {
		nai, err := decodeIdentity(content)
		return impiFields{NAI: nai}, err
	},
	Encode: func(content []byte, _, wanted impiFields) ([]byte, error) {
		return encodeIdentity(content, "nai", wanted.NAI)
	},
}

// Domain is EF_DOMAIN, the home network's domain name (TS 31.103 4.2.3).
var Domain = FieldCodec[domainFields]{
	Writable: []string{"domain"},
	Rebuilds: true,
	Decode: func(content []byte, _ Context) (domainFields, error) {
		domain, err := decodeIdentity(content)
		return domainFields{Domain: domain}, err
	},
	Encode: func(content []byte, _, wanted domainFields) ([]byte, error) {
		return encodeIdentity(content, "domain", wanted.Domain)
	},
}

// IMPU is a record of EF_IMPU, a public user identity (TS 31.103 4.2.4).
var IMPU = FieldCodec[impuFields]{
	Writable:  []string{"uri"},
	Clearable: true,
	Rebuilds:  true,
	Decode: func(record []byte, _ Context) (impuFields, error) {
		uri, err := decodeIdentity(record)
		return impuFields{URI: uri}, err
	},
	Encode: func(record []byte, _, wanted impuFields) ([]byte, error) {
		return encodeIdentity(record, "uri", wanted.URI)
	},
}

type (
	impiFields struct {
		NAI *string `json:"nai"`
	}
	domainFields struct {
		Domain *string `json:"domain"`
	}
	impuFields struct {
		URI *string `json:"uri"`
	}
)

// tagIdentity marks a text in UTF-8.
const tagIdentity tlv.Tag = 0x80

func decodeIdentity(content []byte) (*string, error) {
	value, err := soleValue(content, tagIdentity)
	if value == nil {
		return nil, err
	}
	return new(text.Printable(string(trimPadding(value)))), nil
}

func encodeIdentity(content []byte, name string, wanted *string) ([]byte, error) {
	if wanted == nil {
		return nil, fmt.Errorf(`%s cannot be null; "" clears it`, name)
	}
	if err := checkPrintable(*wanted); err != nil {
		return nil, err
	}
	objects, _ := objectsIn(content, tagIdentity)
	return fitText(len(content), *wanted, func(s string) tlv.List { return withObject(objects, tagIdentity, []byte(s)) })
}

// PCSCF is a record of EF_P-CSCF (TS 31.103 4.2.8). Its object is that of [Address],
// but it also takes what cards in the field hold: an empty object, or a name with a port.
var PCSCF = FieldCodec[addressFields]{
	Writable:  []string{"type", "address"},
	Clearable: true,
	Rebuilds:  true,
	Decode: func(record []byte, _ Context) (addressFields, error) {
		value, err := soleValue(record, tagAddress)
		if err != nil {
			return addressFields{}, err
		}
		return serverIn(value)
	},
	Encode: func(record []byte, old, wanted addressFields) ([]byte, error) {
		value, err := editedAddress(old, wanted)
		if err != nil {
			return nil, err
		}
		objects, _ := objectsIn(record, tagAddress)
		return Fit(withObject(objects, tagAddress, value).Bytes(), len(record))
	},
}

// isNoServer reports whether the value of an address object has at most a type.
func isNoServer(value []byte) bool {
	// An IP address may be all FF, and a name may not.
	return len(value) <= 1 || (value[0] != typeIPv4 && value[0] != typeIPv6 && isBlank(value[1:]))
}

// serverIn reads the value of an address object.
func serverIn(value []byte) (addressFields, error) {
	if isNoServer(value) {
		return addressFields{}, nil
	}
	if value[0] == typeFQDN {
		name := text.Printable(string(trimPadding(value[1:])))
		return addressFields{Type: new(addressTypes[typeFQDN]), Address: &name}, nil
	}
	return addressIn(value)
}

// EPDGID is EF_ePDGId (TS 31.102 4.2.103) and EF_ePDGIdEm (4.2.104a), which hold any number of addresses.
var EPDGID = FieldCodec[epdgFields]{
	Writable:     []string{"type", "address", "further_addresses"},
	DecodesBlank: true,
	Rebuilds:     true,
	Decode:       decodeEPDG,
	Encode:       encodeEPDG,
}

type epdgFields struct {
	addressFields
	FurtherAddresses []string `json:"further_addresses"`
}

func decodeEPDG(content []byte, _ Context) (epdgFields, error) {
	objects, err := objectsIn(content, tagAddress)
	if err != nil {
		return epdgFields{}, err
	}
	f := epdgFields{FurtherAddresses: []string{}}
	for i, value := range serverValues(objects) {
		server, err := serverIn(value)
		if err != nil {
			return epdgFields{}, err
		}
		if i == 0 {
			f.addressFields = server
		} else {
			f.FurtherAddresses = append(f.FurtherAddresses, *server.Address)
		}
	}
	return f, nil
}

func serverValues(objects tlv.List) [][]byte {
	return slices.DeleteFunc(valuesOf(objects, tagAddress), isNoServer)
}

func encodeEPDG(content []byte, old, wanted epdgFields) ([]byte, error) {
	if wanted.FurtherAddresses == nil && old.FurtherAddresses != nil {
		return nil, errors.New("further_addresses must be a list; [] clears it")
	}
	if wanted.addressFields == (addressFields{}) {
		if len(wanted.FurtherAddresses) > 0 {
			return nil, errors.New("further_addresses follow address, which cannot be null unless they are []")
		}
		return Blank(len(content)), nil
	}
	objects, _ := objectsIn(content, tagAddress)
	oldValues := serverValues(objects)
	var values [][]byte
	if same(old.addressFields, wanted.addressFields) {
		values = append(values, oldValues[0])
	} else {
		first, err := editedAddress(old.addressFields, wanted.addressFields)
		if err != nil {
			return nil, err
		}
		values = append(values, first)
	}
	for i, address := range wanted.FurtherAddresses {
		if kept := slices.Index(old.FurtherAddresses, address); kept >= 0 {
			values = append(values, oldValues[1+kept])
			continue
		}
		value, err := addressValue(address)
		if err != nil {
			return nil, fmt.Errorf("further_addresses: %w", entryError(i, err))
		}
		values = append(values, value)
	}
	return Fit(withValues(objects, tagAddress, values).Bytes(), len(content))
}
