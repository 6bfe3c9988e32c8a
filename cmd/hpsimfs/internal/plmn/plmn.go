// Package plmn names a subscriber's home network, and finds a network in a card's lists.
package plmn

import (
	"bytes"
	"slices"
	"strconv"
)

// MCCLength is the number of digits of the country, with which an IMSI starts (TS 23.003 2.2).
const MCCLength = 3

// The sizes of a list's entry: a network alone (TS 31.102 4.2.16), or with its access technologies (4.2.5).
const (
	Size        = 3
	SizeWithAcT = 5
)

// PLMN is a network.
type PLMN struct{ MCC, MNC string }

// Home returns the home network of an IMSI, which has at least six digits.
func Home(imsi string, mncLength int) PLMN {
	return PLMN{MCC: imsi[:MCCLength], MNC: imsi[MCCLength : MCCLength+mncLength]}
}

// longMNCs are the countries whose networks have MNCs of three digits, as Android assumes when a card does not say.
var longMNCs = []int{302, 310, 311, 312, 313, 314, 315, 316, 334, 338, 342, 344, 346, 348, 365, 708, 722, 732}

// UsualMNCLength returns the number of digits that an MNC usually has in the country of an IMSI.
func UsualMNCLength(imsi string) int {
	if mcc, _ := strconv.Atoi(imsi[:MCCLength]); slices.Contains(longMNCs, mcc) {
		return 3
	}
	return 2
}

func (p PLMN) String() string { return p.MCC + "-" + p.MNC }

// Bytes returns the network as a card has it (TS 24.008 10.5.1.3).
func (p PLMN) Bytes() []byte {
	digit := func(digits string, i int) byte {
		if i >= len(digits) {
			return 0xF
		}
		return digits[i] - '0'
	}
	return []byte{
		digit(p.MCC, 1)<<4 | digit(p.MCC, 0),
		digit(p.MNC, 2)<<4 | digit(p.MCC, 2),
		digit(p.MNC, 1)<<4 | digit(p.MNC, 0),
	}
}

// IsUnused reports whether bytes start with no network. The MCC tells, since cards do ship with FFFF00.
func IsUnused(b []byte) bool { return bytes.HasPrefix(b, []byte{0xFF, 0xFF}) }

// Entries is the entries of a list that are in use. Each is a part of the list's bytes, so a change of it changes those.
type Entries [][]byte

// List returns the entries of a file's content.
func List(content []byte, entrySize int) Entries {
	whole := content[:len(content)-len(content)%entrySize]
	return slices.DeleteFunc(slices.Collect(slices.Chunk(whole, entrySize)), IsUnused)
}

// Of returns the entries for a network.
func (e Entries) Of(p PLMN) Entries {
	return slices.DeleteFunc(slices.Clone(e), func(entry []byte) bool { return !bytes.HasPrefix(entry, p.Bytes()) })
}

// NameOnlyOthers reports whether there are entries, and none is for a network.
func (e Entries) NameOnlyOthers(p PLMN) bool { return len(e) > 0 && len(e.Of(p)) == 0 }

// Clear makes the entries unused, as TS 31.102 annex E has them.
func (e Entries) Clear() {
	for _, entry := range e {
		copy(entry, []byte{0xFF, 0xFF, 0xFF, 0x00, 0x00})
	}
}
