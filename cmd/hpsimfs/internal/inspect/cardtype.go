package inspect

import (
	"bytes"
	"encoding/hex"
	"slices"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
)

// CardType is the name of a [codec.Model], or Emulator.
type CardType string

// Emulator is the type of the emulator's own cards, whose key files are a sysmoISIM's.
const Emulator CardType = "emulator"

// CardTypes returns every type.
func CardTypes() (names []string) {
	for _, maker := range codec.Makers() {
		for _, model := range maker.Models {
			names = append(names, model.Name)
		}
	}
	return append(names, string(Emulator))
}

// Maker returns the maker of a type.
func (t CardType) Maker() (_ codec.Maker, known bool) {
	for _, maker := range codec.Makers() {
		if slices.ContainsFunc(maker.Models, func(m codec.Model) bool { return m.Name == string(t) }) {
			return maker, true
		}
	}
	return codec.Sysmoisim, t == Emulator
}

// TypeOf returns the type that an ATR shows, or "". Emulated says that the card is known to be the emulator's.
func TypeOf(atr []byte, emulated bool) CardType {
	for _, maker := range codec.Makers() {
		for _, model := range maker.Models {
			if slices.Contains(model.ATRs, hex.EncodeToString(atr)) {
				return CardType(model.Name)
			}
		}
	}
	if emulated || bytes.Equal(atr, emulator.Demo().ATR) {
		return Emulator
	}
	return ""
}
