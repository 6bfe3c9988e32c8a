package codec

import (
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec/aka"
)

// Sysmousim is sysmocom's sysmoUSIM-SJS1, all of whose applications share their keys.
var Sysmousim = register(Maker{
	Name:   "sysmoUSIM",
	Marker: sjs1Algorithms.Parent(),
	Models: []Model{{Name: "sysmousim-sjs1", CannotConceal: true, ATRs: []string{"3b9f96801fc78031a073be21136743200718000001a5"}}},
	Keys: KeyLayout{
		HoldsK: func(p Path) bool { return p == sjs1K },
		Read:   readSJS1Keys,
		Write:  writeSJS1Keys,
	},
	files: map[string][]File{
		"MF": {df("AUTH", 0x7FCC)},
		"MF/7f20": {
			secretEF("OPC", 0x00F7),
			secretEF("KI", 0x00FF),
		},
		"MF/7fcc": {
			secretEF("AUTH", 0x6F00), // which algorithms the card uses
		},
	},
})

var (
	sjs1K          = MF.Child(0x7F20).Child(0x00FF)
	sjs1OPc        = MF.Child(0x7F20).Child(0x00F7) // 00 and OP, or 01 and OPc
	sjs1Algorithms = MF.Child(0x7FCC).Child(0x6F00) // for 2G and for 3G, a byte each
)

const (
	sjs1IsOPc             = 0x01
	sjs1Milenage, sjs1XOR = 0x01, 0x08
)

func writeSJS1Keys(_ string, keys aka.Keys, _ []Path, _ ReadFile) ([]KeyFile, error) {
	if keys.Algorithm == aka.TUAK {
		return nil, errors.New("a sysmoUSIM-SJS1 has no TUAK")
	}
	whole := func(p Path, content []byte) KeyFile {
		return KeyFile{Path: p, Sizes: []int{len(content)}, Edit: func([]byte, Codec) ([]byte, error) { return content, nil }}
	}
	files := []KeyFile{whole(sjs1K, keys.K)}
	algorithm := byte(sjs1XOR)
	if keys.Algorithm == aka.Milenage {
		algorithm = sjs1Milenage
		files = append(files, whole(sjs1OPc, slices.Concat([]byte{sjs1IsOPc}, keys.OPc)))
	}
	choose := func(content []byte, _ Codec) ([]byte, error) { return []byte{content[0], algorithm}, nil }
	return append(files, KeyFile{Path: sjs1Algorithms, Sizes: []int{2}, Edit: choose}), nil
}

func readSJS1Keys(_ Path, card ReadFile) (aka.Keys, error) {
	k, err := card.sized(sjs1K, 16)
	if err != nil {
		return aka.Keys{}, err
	}
	algorithms, err := card.sized(sjs1Algorithms, 2)
	if err != nil {
		return aka.Keys{}, err
	}
	if algorithms[1] == sjs1XOR {
		return aka.Keys{Algorithm: aka.XOR, K: k}, nil
	}
	if algorithms[1] != sjs1Milenage {
		return aka.Keys{}, fmt.Errorf("%s names algorithm %d for 3G, and the emulator has MILENAGE (1) and XOR (8)", sjs1Algorithms, algorithms[1])
	}
	operator, err := card.sized(sjs1OPc, 17)
	if err != nil {
		return aka.Keys{}, err
	}
	if operator[0] > sjs1IsOPc {
		return aka.Keys{}, fmt.Errorf("%s starts with neither 00 for OP nor 01 for OPc", sjs1OPc)
	}
	return withOperatorKey(aka.Keys{Algorithm: aka.Milenage, K: k}, operator[1:], operator[0] == sjs1IsOPc)
}
