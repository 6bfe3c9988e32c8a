package ef

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// SUCICalcInfo is EF_SUCI_Calc_Info (TS 31.102 4.4.11.8).
var SUCICalcInfo = FieldCodec[suciFields]{
	Writable:      []string{"schemes", "keys"},
	DecodesBlank:  true,
	Rebuilds:      true,
	Decode:        decodeSUCI,
	Encode:        encodeSUCI,
	Disagreements: unusableSchemes,
}

type suciFields struct {
	Schemes []protectionScheme `json:"schemes"`
	Keys    []publicKey        `json:"keys"`
}

type protectionScheme struct {
	Scheme   *int `json:"scheme"`
	KeyIndex *int `json:"key_index"`
}

type publicKey struct {
	ID  *int     `json:"id"`
	Key text.Hex `json:"key"`
}

const (
	tagSchemeList tlv.Tag = 0xA0
	tagKeyList    tlv.Tag = 0xA1
	tagKeyID      tlv.Tag = 0x80
	tagPublicKey  tlv.Tag = 0x81
)

// schemeIdentifier holds a [SUCIScheme].
var schemeIdentifier = smallNumber{mask: 0x0F, most: 0x0F}

var schemeSlots = slotList[protectionScheme]{
	empty:   []byte{0, 0},
	keySize: 2,
	decode: func(slot []byte) protectionScheme {
		return protectionScheme{Scheme: schemeIdentifier.in(slot[0]), KeyIndex: wholeByte.in(slot[1])}
	},
	edit: func(slot []byte, old, wanted protectionScheme) error {
		if wanted.Scheme == nil || wanted.KeyIndex == nil {
			return errors.New("scheme and key_index are both needed; a key_index of 0 means no key")
		}
		return cmp.Or(
			schemeIdentifier.set("scheme", &slot[0], old.Scheme, wanted.Scheme),
			wholeByte.set("key_index", &slot[1], old.KeyIndex, wanted.KeyIndex))
	},
	sameKey:  func(a, b protectionScheme) bool { return same(a.Scheme, b.Scheme) },
	sameRest: func(a, b protectionScheme) bool { return same(a.KeyIndex, b.KeyIndex) },
}

// profiles are the schemes that need a key: one of X25519 for A, and for B a point of P-256, compressed or not (TS 33.501 C.3.4).
var profiles = map[SUCIScheme]struct {
	name     string
	keySizes []int
}{
	ProfileA: {"profile A, which takes 32", []int{32}},
	ProfileB: {"profile B, which takes 33 or 65", []int{33, 65}},
}

// unusableSchemes finds each scheme whose key a terminal could not find, or could not use.
func unusableSchemes(f suciFields) (found []Disagreement) {
	for _, s := range f.Schemes {
		scheme, index := *s.Scheme, *s.KeyIndex
		profile, needsKey := profiles[SUCIScheme(scheme)]
		switch {
		case index > len(f.Keys), index == 0 && needsKey:
			text := fmt.Sprintf("scheme %d has the key_index %d, and keys has %d entries; "+
				"a key_index is a place in that list, from 1, and not a key's id", scheme, index, len(f.Keys))
			found = append(found, Disagreement{Text: text, Temporary: true})
		case needsKey && !slices.Contains(profile.keySizes, len(f.Keys[index-1].Key)):
			text := fmt.Sprintf("key %d has %d bytes, and its scheme %d is %s", index, len(f.Keys[index-1].Key), scheme, profile.name)
			found = append(found, Disagreement{Text: text})
		}
	}
	return found
}

func decodeSUCI(content []byte, _ Context) (suciFields, error) {
	objects, err := objectsIn(content, tagSchemeList, tagKeyList)
	if err != nil {
		return suciFields{}, err
	}
	schemes, _ := objects.Find(tagSchemeList)
	if len(schemes)%len(schemeSlots.empty) != 0 {
		return suciFields{}, errors.New("the last protection scheme has no key index")
	}
	keyList, _ := objects.Find(tagKeyList)
	keys, err := parseKeyList(keyList)
	if err != nil {
		return suciFields{}, err
	}
	return suciFields{Schemes: schemeSlots.entries(schemes), Keys: keys.entries}, nil
}

// keyList is the public keys, with the objects that they were read from.
type keyList struct {
	entries []publicKey
	// objects has those of each entry: its identifier, and all up to the next identifier.
	objects []tlv.List
	// leading are the objects before the first identifier.
	leading tlv.List
}

var errKeyList = errors.New("a public key lacks the identifier of one byte that must stand before it")

func parseKeyList(value []byte) (keyList, error) {
	objects, err := tlv.Parse(value)
	if err != nil {
		return keyList{}, err
	}
	list := keyList{entries: []publicKey{}}
	for _, o := range objects {
		if o.Tag == tagKeyID {
			list.objects = append(list.objects, nil)
		}
		if last := len(list.objects) - 1; last >= 0 {
			list.objects[last] = append(list.objects[last], o)
		} else {
			list.leading = append(list.leading, o)
		}
	}
	for _, entry := range list.objects {
		id, _ := entry.Find(tagKeyID)
		key, hasKey := entry.Find(tagPublicKey)
		if len(id) != 1 || !hasKey {
			return keyList{}, errKeyList
		}
		list.entries = append(list.entries, publicKey{ID: wholeByte.in(id[0]), Key: key})
	}
	if len(valuesOf(objects, tagPublicKey)) != len(list.entries) {
		return keyList{}, errKeyList
	}
	return list, nil
}

// encode returns the list's value with the wanted keys.
func (l keyList) encode(wanted []publicKey) ([]byte, error) {
	sameID := func(a, b publicKey) bool { return same(a.ID, b.ID) }
	sameKey := func(a, b publicKey) bool { return slices.Equal(a.Key, b.Key) }
	encoded := l.leading.Bytes()
	for i, source := range sources(l.entries, wanted, sameID, sameKey) {
		key := wanted[i]
		var objects tlv.List
		if source != newEntry {
			objects = l.objects[source]
		}
		keptKey := source != newEntry && sameKey(l.entries[source], key)
		if key.ID == nil || (len(key.Key) == 0 && !keptKey) {
			return nil, entryError(i, errors.New("id and key are both needed"))
		}
		var id byte
		if err := wholeByte.set("id", &id, nil, key.ID); err != nil {
			return nil, entryError(i, err)
		}
		objects = withObject(objects, tagKeyID, []byte{id})
		objects = withObject(objects, tagPublicKey, key.Key, tagKeyID)
		encoded = append(encoded, objects.Bytes()...)
	}
	return encoded, nil
}

func encodeSUCI(content []byte, old, wanted suciFields) ([]byte, error) {
	objects, _ := objectsIn(content, tagSchemeList, tagKeyList)
	schemes, _ := objects.Find(tagSchemeList)
	err := setList("schemes", old.Schemes, wanted.Schemes, func(entries []protectionScheme) (err error) {
		schemes, err = schemeSlots.encode(schemes, entries)
		return err
	})
	if err != nil {
		return nil, err
	}
	objects = withObject(objects, tagSchemeList, schemes) // present even if it is empty
	err = setList("keys", old.Keys, wanted.Keys, func(entries []publicKey) (err error) {
		objects, err = withKeys(objects, entries)
		return err
	})
	if err != nil {
		return nil, err
	}
	encoded, err := Fit(objects.Bytes(), len(content))
	if err != nil {
		return nil, fmt.Errorf("%w; a scheme takes 2 bytes, and a key 5 more than its own", err)
	}
	return encoded, nil
}

// withKeys leaves out a list without keys, as the standard requires.
func withKeys(objects tlv.List, wanted []publicKey) (tlv.List, error) {
	value, _ := objects.Find(tagKeyList)
	old, _ := parseKeyList(value)
	value, err := old.encode(wanted)
	if err != nil {
		return nil, err
	}
	if len(value) == 0 {
		return withoutObjects(objects, tagKeyList), nil
	}
	return withObject(objects, tagKeyList, value, tagSchemeList), nil
}

// RoutingIndicator is EF_Routing_Indicator: up to four digits, and two reserved bytes (TS 31.102 4.4.11.11).
var RoutingIndicator = FieldCodec[routingFields]{
	Writable: []string{"routing_indicator"},
	MinSize:  routingIndicatorSize,
	Decode: func(content []byte, _ Context) (routingFields, error) {
		return routingFields{RoutingIndicator: digitsIn(content[:routingIndicatorSize])}, nil
	},
	Encode: func(content []byte, old, wanted routingFields) ([]byte, error) {
		put := func(digits string) error { return putDigits(content[:routingIndicatorSize], digits) }
		return finish(content, set("routing_indicator", old.RoutingIndicator, wanted.RoutingIndicator, put))
	},
}

type routingFields struct {
	RoutingIndicator *string `json:"routing_indicator"`
}

const routingIndicatorSize = 2
