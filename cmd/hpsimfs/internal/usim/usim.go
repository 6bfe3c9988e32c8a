// Package usim reads values from the files of a USIM or an ISIM, for the commands that check, program and describe one.
package usim

import (
	"encoding/json"
	"fmt"
	"strings"

	"hpsimfs/codec"
)

// File returns the path of a file that the catalogue names below a DF, such as DF_5GS/EF_SUCI_Calc_Info.
func File(df codec.Path, names string) codec.Path {
	for name := range strings.SplitSeq(names, "/") {
		df, _ = codec.Resolve(df, name)
	}
	return df
}

// Reader is a card, or one that is mounted.
type Reader interface {
	Read(p codec.Path, record int) ([]byte, error)
}

// ReadText is [Text] for what a card holds.
func ReadText(card Reader, p codec.Path, record int, field string) (string, error) {
	content, err := card.Read(p, record)
	if err != nil {
		return "", err
	}
	return Text(p, content, field)
}

// Text returns one text among the fields of a file's JSON, or nothing if that is null.
func Text(p codec.Path, content []byte, field string) (value string, _ error) {
	var fields map[string]json.RawMessage
	if err := json.Unmarshal(codec.Describe(p).Codec.JSON(content, codec.Context{}), &fields); err != nil {
		return "", err
	}
	err := json.Unmarshal(fields[field], &value)
	return value, err
}

// ServiceEHPLMN says that a phone reads EF_EHPLMN (TS 31.102 4.2.84).
const ServiceEHPLMN = 71

// Services is the content of EF_UST or EF_IST, a bit for each service from 1 (TS 31.102 4.2.8).
type Services []byte

func bitOf(service int) (place int, bit byte) { return (service - 1) / 8, 1 << ((service - 1) % 8) }

// Has reports whether a service is on.
func (s Services) Has(service int) bool {
	place, bit := bitOf(service)
	return place < len(s) && s[place]&bit != 0
}

// Set switches a service on or off.
func (s Services) Set(service int, on bool) error {
	place, bit := bitOf(service)
	switch {
	case s.Has(service) == on:
	case place >= len(s):
		return fmt.Errorf("it has no room for service %d", service)
	default:
		s[place] ^= bit
	}
	return nil
}
