// Package cardtype knows a make of card by its answer to reset.
package cardtype

import (
	"bytes"
	"encoding/hex"

	"hpsimfs/cardio/emulator"
)

// Type is a make of card.
type Type string

// The types that are known.
const (
	SJA5     Type = "sysmoisim-sja5"
	SJA2     Type = "sysmoisim-sja2"
	SJS1     Type = "sysmousim-sjs1"
	Emulator Type = "emulator"
)

var byATR = map[string]Type{
	"3b9f96801fc78031a073be21136743200718000001a5": SJS1,
	"3b9f96801f878031e073fe211b674a4c753034054ba9": SJA2,
	"3b9f96801f878031e073fe211b674a4c7531330251b2": SJA2,
	"3b9f96801f878031e073fe211b674a4c5275310451d5": SJA2,
	"3b9f96801f878031e073fe211b674a357530350251cc": SJA5,
	"3b9f96801f878031e073fe211b674a357530350265f8": SJA5,
	"3b9f96801f878031e073fe211b674a357530350259c4": SJA5,
}

// Of returns the type that an ATR shows. Emulated says that the card is known to be the emulator's.
func Of(atr []byte, emulated bool) (_ Type, known bool) {
	if t, ok := byATR[hex.EncodeToString(atr)]; ok {
		return t, true
	}
	if emulated || bytes.Equal(atr, emulator.Demo().ATR) {
		return Emulator, true
	}
	return "", false
}
