package ef

import (
	"errors"
	"fmt"

	"hpsimfs/codec/tlv"
)

// The lists of networks that fill their files.
var (
	// PLMNs is EF_FPLMN (TS 31.102 4.2.16), EF_EHPLMN (4.2.84) and EF_PLMNsel (TS 51.011 10.3.4).
	PLMNs = plmnFile(plmnSlots)
	// PLMNsWithAcT is EF_PLMNwAcT (TS 31.102 4.2.5), EF_OPLMNwAcT (4.2.53) and EF_HPLMNwAcT (4.2.54).
	PLMNsWithAcT = plmnFile(selectorSlots)
)

// PLMNList is the entries in use of a list of networks. It shares its bytes with the content that it was read from.
type PLMNList struct {
	entries [][]byte
	empty   []byte // an unused entry
}

// DecodePLMNs reads a list of networks alone, such as EF_FPLMN.
func DecodePLMNs(content []byte) PLMNList {
	return PLMNList{plmnSlots.usedSlots(content), plmnSlots.empty}
}

// DecodePLMNsWithAcT reads a list of networks with their access technologies, such as EF_PLMNwAcT.
func DecodePLMNsWithAcT(content []byte) PLMNList {
	return PLMNList{selectorSlots.usedSlots(content), selectorSlots.empty}
}

// All returns the network of each entry.
func (l PLMNList) All() (networks []PLMN) {
	for _, entry := range l.entries {
		networks = append(networks, DecodePLMN(entry))
	}
	return networks
}

// Set gives an entry another network, and keeps its technologies. The zero PLMN makes the entry unused.
func (l PLMNList) Set(index int, network PLMN) {
	if network == (PLMN{}) {
		copy(l.entries[index], l.empty)
		return
	}
	copy(l.entries[index], network.Bytes())
}

type plmnListFields[E any] struct {
	PLMNs []E `json:"plmns"`
}

func plmnFile[E any](list slotList[E]) FieldCodec[plmnListFields[E]] {
	return FieldCodec[plmnListFields[E]]{
		Writable:     []string{"plmns"},
		DecodesBlank: true,
		Decode: func(content []byte, _ Context) (plmnListFields[E], error) {
			return plmnListFields[E]{PLMNs: list.entries(content)}, nil
		},
		Encode: func(content []byte, old, wanted plmnListFields[E]) ([]byte, error) {
			put := func(entries []E) error { return list.put(content, entries) }
			return finish(content, setList("plmns", old.PLMNs, wanted.PLMNs, put))
		},
	}
}

var plmnSlots = slotList[plmn]{
	empty:   Blank(plmnSize),
	keySize: mccSize,
	decode:  plmnIn,
	edit:    requirePLMN,
}

// selector is a PLMN with its access technologies.
type selector struct {
	plmn
	Technologies []string `json:"technologies"`
}

var selectorSlots = slotList[selector]{
	empty:   []byte{unused, unused, unused, 0, 0}, // TS 31.102 annex E
	keySize: mccSize,
	decode: func(slot []byte) selector {
		return selector{plmn: plmnIn(slot), Technologies: technologiesIn(slot[plmnSize:])}
	},
	edit:     editSelector,
	sameKey:  func(a, b selector) bool { return same(a.plmn, b.plmn) },
	sameRest: func(a, b selector) bool { return same(a.Technologies, b.Technologies) },
}

func editSelector(slot []byte, old, wanted selector) error {
	if err := requirePLMN(slot, old.plmn, wanted.plmn); err != nil {
		return err
	}
	if wanted.Technologies == nil {
		return errors.New(`technologies must be a list, such as ["ng-ran", "e-utran", "utran", "gsm"]`)
	}
	return putTechnologies(slot[plmnSize:], wanted.Technologies)
}

// SPDI is EF_SPDI, the networks in which the service provider's name is shown (TS 31.102 4.2.66).
var SPDI = FieldCodec[plmnListFields[plmn]]{
	Writable:     []string{"plmns"},
	DecodesBlank: true,
	Rebuilds:     true,
	Decode:       decodeSPDI,
	Encode:       encodeSPDI,
}

const (
	tagDisplayInfo  tlv.Tag = 0xA3
	tagProviderList tlv.Tag = 0x80
)

func decodeSPDI(content []byte, _ Context) (plmnListFields[plmn], error) {
	info, err := soleValue(content, tagDisplayInfo)
	if err != nil {
		return plmnListFields[plmn]{}, err
	}
	list, err := soleValue(info, tagProviderList)
	return plmnListFields[plmn]{PLMNs: plmnSlots.entries(list)}, err
}

func encodeSPDI(content []byte, old, wanted plmnListFields[plmn]) ([]byte, error) {
	outer, _ := objectsIn(content, tagDisplayInfo)
	info, _ := outer.Find(tagDisplayInfo)
	inner, _ := objectsIn(info, tagProviderList)
	list, _ := inner.Find(tagProviderList)
	err := setList("plmns", old.PLMNs, wanted.PLMNs, func(entries []plmn) (err error) {
		list, err = plmnSlots.encode(list, entries)
		return err
	})
	if err != nil {
		return nil, err
	}
	withFirst := func(count int) tlv.List {
		edited := withObject(inner, tagProviderList, list[:count*plmnSize])
		return withObject(outer, tagDisplayInfo, edited.Bytes())
	}
	count := len(wanted.PLMNs)
	encoded, err := Fit(withFirst(count).Bytes(), len(content))
	if err != nil {
		return nil, fmt.Errorf("%w: %d of these %d entries", err, fitting(len(content), count, withFirst), count)
	}
	return encoded, nil
}

// HPPLMN is EF_HPPLMN, the time between searches for a network of higher priority (TS 31.102 4.2.6).
var HPPLMN = FieldCodec[hpplmnFields]{
	Writable: []string{"time_interval"},
	MinSize:  1,
	Decode: func(content []byte, _ Context) (hpplmnFields, error) {
		return hpplmnFields{TimeInterval: wholeByte.in(content[0])}, nil
	},
	Encode: func(content []byte, old, wanted hpplmnFields) ([]byte, error) {
		return finish(content, wholeByte.set("time_interval", &content[0], old.TimeInterval, wanted.TimeInterval))
	},
}

// hpplmnFields has the card's own number, since its unit depends on the kind of terminal.
type hpplmnFields struct {
	TimeInterval *int `json:"time_interval"`
}
