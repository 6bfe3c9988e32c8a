package ef

import (
	"fmt"
	"slices"
	"strings"
)

// ECC is a record of a USIM's EF_ECC: a code, a name, and a byte of categories (TS 31.102 4.2.21).
var ECC = FieldCodec[eccFields]{
	Writable:     []string{"code", "name", "categories"},
	MinSize:      callCodeSize + 1,
	DecodesBlank: true,
	Decode:       decodeECC,
	Encode:       encodeECC,
}

type eccFields struct {
	Code       *string  `json:"code"`
	Name       *string  `json:"name"`
	Categories []string `json:"categories"`
}

const callCodeSize = 3

// emergencyCategories are the bits of the service category, from the lowest on (TS 24.008 10.5.4.33).
var emergencyCategories = []string{
	"police", "ambulance", "fire-brigade", "marine-guard", "mountain-rescue", "manual-ecall", "automatic-ecall",
}

func decodeECC(record []byte, _ Context) (eccFields, error) {
	f := eccFields{Categories: []string{}}
	if isBlank(record) {
		return f, nil
	}
	name, category := cutTail(record[callCodeSize:], 1)
	f.Code = digitsIn(record[:callCodeSize])
	f.Name = new(decodeText(name))
	for i, categoryName := range emergencyCategories {
		if bitList(category).has(i + 1) {
			f.Categories = append(f.Categories, categoryName)
		}
	}
	return f, nil
}

func encodeECC(record []byte, old, wanted eccFields) ([]byte, error) {
	name, category := cutTail(record[callCodeSize:], 1)
	if isBlank(record) {
		clear(category)
	}
	putCode := func(code string) error {
		if code == "" {
			fill(record[:callCodeSize], nil)
			return nil
		}
		return putDigits(record[:callCodeSize], code)
	}
	return finish(record,
		setOrClear("code", old.Code, wanted.Code, putCode),
		setName(name, old.Name, wanted.Name),
		setList("categories", old.Categories, wanted.Categories, func(names []string) error { return putCategories(category, names) }))
}

func putCategories(category bitList, names []string) error {
	for i := range emergencyCategories {
		category.set(i+1, false)
	}
	for _, name := range names {
		i := slices.Index(emergencyCategories, strings.ToLower(name))
		if i < 0 {
			return fmt.Errorf("the choices are %s", strings.Join(emergencyCategories, ", "))
		}
		category.set(i+1, true)
	}
	return nil
}

// GSMECC is the EF_ECC of DF_GSM, a transparent file of codes alone (TS 51.011 10.3.27).
var GSMECC = FieldCodec[gsmECCFields]{
	Writable:     []string{"codes"},
	DecodesBlank: true,
	Decode: func(content []byte, _ Context) (gsmECCFields, error) {
		return gsmECCFields{Codes: callCodeSlots.entries(content)}, nil
	},
	Encode: func(content []byte, old, wanted gsmECCFields) ([]byte, error) {
		put := func(codes []string) error { return callCodeSlots.put(content, codes) }
		return finish(content, setList("codes", old.Codes, wanted.Codes, put))
	},
}

type gsmECCFields struct {
	Codes []string `json:"codes"`
}

var callCodeSlots = slotList[string]{
	empty:   Blank(callCodeSize),
	keySize: callCodeSize,
	decode:  decodeBCD,
	edit: func(slot []byte, old, wanted string) error {
		if wanted == old && old != "" {
			return nil
		}
		return putDigits(slot, wanted)
	},
}
