package suci

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/usim"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// The services of EF_UST that say who conceals the IMSI (TS 31.102 4.2.8).
const (
	ServicePrivacy = 124 // without it, nobody does
	ServiceByUSIM  = 125 // without it, the phone does
)

// The files, below a USIM.
const (
	PhonesFile  = "DF_5GS/EF_SUCI_Calc_Info"
	CardsFile   = "DF_SAIP/EF_SUCI_Calc_Info"
	RoutingFile = "DF_5GS/EF_Routing_Indicator"
)

// Info is the fields of EF_SUCI_Calc_Info (TS 31.102 4.4.11.8).
type Info struct {
	Schemes []listedScheme `json:"schemes"`
	Keys    []listedKey    `json:"keys"`
}

type listedScheme struct {
	Scheme   Scheme `json:"scheme"`
	KeyIndex int    `json:"key_index"` // a place in Keys, from 1; 0 for none
}

type listedKey struct {
	ID  int      `json:"id"`
	Key text.Hex `json:"key"`
}

// InfoFor returns the fields that offer some keys, the first with the highest priority.
func InfoFor(keys []Key) Info {
	info := Info{Keys: []listedKey{}}
	for _, key := range keys {
		index := 0
		if key.Scheme != Null {
			info.Keys = append(info.Keys, listedKey{key.ID, key.Public})
			index = len(info.Keys)
		}
		info.Schemes = append(info.Schemes, listedScheme{key.Scheme, index})
	}
	return info
}

// Decode reads a file's content. Its error says why a terminal could not use all that is listed.
func Decode(content []byte) (info Info, _ error) {
	decoder := codec.Describe(usim.File(codec.ADF(codec.USIM.Prefix()), PhonesFile)).Codec
	if err := decoder.Validate(content); err != nil {
		return info, err
	}
	if err := json.Unmarshal(decoder.JSON(content, codec.Context{}), &info); err != nil {
		return info, err
	}
	// The decoder judges the indexes and the lengths of what is written to a blank file.
	_, err := decoder.Apply(codec.Blank(len(content)), text.JSON(info), codec.Context{})
	return info, err
}

// String names the schemes by priority, each with its key's identifier.
func (i Info) String() string {
	var schemes []string
	for _, s := range i.Schemes {
		switch {
		case s.KeyIndex >= 1 && s.KeyIndex <= len(i.Keys):
			schemes = append(schemes, fmt.Sprintf("%s with key %d", s.Scheme, i.Keys[s.KeyIndex-1].ID))
		case s.Scheme == Null:
			schemes = append(schemes, s.Scheme.String())
		default:
			schemes = append(schemes, s.Scheme.String()+" without its key")
		}
	}
	return strings.Join(schemes, ", ")
}

// HasStandardScheme reports whether a scheme is listed that every phone has. The others are an operator's own.
func (i Info) HasStandardScheme() bool {
	return slices.ContainsFunc(i.Schemes, func(s listedScheme) bool { return s.Scheme <= ProfileB })
}

// IsUnrouted reports whether EF_Routing_Indicator lacks the first digit, which it must have (TS 31.102 4.4.11.11).
func IsUnrouted(content []byte) bool { return len(content) == 0 || content[0]&0x0F == 0x0F }
