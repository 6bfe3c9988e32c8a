package convert

import (
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
)

// keysOnly is a format that prints nothing, but wants an IMSI and keys of every row.
var keysOnly = Format{algorithms: []aka.Algorithm{aka.Milenage, aka.TUAK, aka.XOR}}

// ValidateKeys returns the first reason why a row could not be authenticated by its IMSI.
func (l List) ValidateKeys() error {
	l.Format = keysOnly
	_, err := l.forEach(func(entry) {})
	return err
}

// KeysOf returns the keys in the row of an IMSI.
func (l List) KeysOf(imsi string) (aka.Keys, error) {
	row, err := l.Sheet.Find(sheet.Key{IMSI: imsi})
	if err != nil {
		return aka.Keys{}, err
	}
	l.Format = keysOnly
	s, err := l.read(row, 1)
	return s.keys, err
}
