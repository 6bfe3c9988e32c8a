package apdu

import (
	"math/bits"

	"hpsimfs/codec/tlv"
)

const (
	tagCharacteristics tlv.Tag = 0x80 // inside A5 (11.1.1.4.6.1)
	tagSystemCommands  tlv.Tag = 0x87 // inside A5 (11.1.1.4.6.8)
	tagCapability      tlv.Tag = 0xA9 // 11.1.19.2.0
	tagPowerSupply     tlv.Tag = 0x80 // inside A9 (11.1.19.2.1)

	wantsCapability = 0x01
	classA          = 0x01 // table 6.1
	classesShift    = 4    // where the UICC characteristics have the classes (table 11.6)
	// milliamperes is within table 6.3 for every class and release, so EF_UMPC need not be read first (14.5.5).
	milliamperes    = 30
	noFrequency     = 0xFF
	powerSupplySize = 3
)

// Capability returns the TERMINAL CAPABILITY for a card, if the FCP of its MF asks for one.
// PC/SC does not tell the voltage. Readers try the highest first, so that of the card's classes is named.
func (f FCP) Capability() (cmd Command, wanted bool) {
	commands, _ := f.proprietary.Find(tagSystemCommands)
	if len(commands) == 0 || commands[0]&wantsCapability == 0 {
		return Command{}, false
	}
	class := byte(classA)
	if v, _ := f.proprietary.Find(tagCharacteristics); len(v) > 0 && v[0]>>classesShift != 0 {
		class <<= bits.TrailingZeros8(v[0] >> classesShift)
	}
	supply := tlv.Encode(tagPowerSupply, []byte{class, milliamperes, noFrequency})
	return New(TerminalCapability, 0, 0, tlv.Encode(tagCapability, supply), 0), true
}

// IsCapability reports whether data is well formed for TERMINAL CAPABILITY (11.1.19.2).
func IsCapability(data []byte) bool {
	value, err := tlv.Unwrap(tagCapability, data)
	if err != nil {
		return false
	}
	objects, err := tlv.Parse(value)
	supply, hasSupply := objects.Find(tagPowerSupply)
	return err == nil && (!hasSupply || len(supply) == powerSupplySize)
}
