// Package cardtype knows a make of card by its answer to reset.
package cardtype

import (
	"bytes"
	"encoding/hex"
	"slices"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
)

// Type is the name of a [codec.Model], or Emulator.
type Type string

// Emulator is the type of the emulator's own cards, whose key files are a sysmoISIM's.
const Emulator Type = "emulator"

// Names returns every type.
func Names() (names []string) {
	for _, maker := range codec.Makers() {
		for _, model := range maker.Models {
			names = append(names, model.Name)
		}
	}
	return append(names, string(Emulator))
}

// Maker returns the maker of a type.
func (t Type) Maker() (_ codec.Maker, known bool) {
	for _, maker := range codec.Makers() {
		if slices.ContainsFunc(maker.Models, func(m codec.Model) bool { return m.Name == string(t) }) {
			return maker, true
		}
	}
	return codec.Sysmoisim, t == Emulator
}

// Of returns the type that an ATR shows. Emulated says that the card is known to be the emulator's.
func Of(atr []byte, emulated bool) (_ Type, known bool) {
	for _, maker := range codec.Makers() {
		for _, model := range maker.Models {
			if slices.Contains(model.ATRs, hex.EncodeToString(atr)) {
				return Type(model.Name), true
			}
		}
	}
	if emulated || bytes.Equal(atr, emulator.Demo().ATR) {
		return Emulator, true
	}
	return "", false
}
