package ef

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
)

// technology is a bit of an access technology identifier (TS 31.102 4.2.5).
type technology struct {
	name string
	bit  uint16
	// modes are two finer bits, which count only while the technology's own bit is set.
	// One of them alone narrows the technology to that mode. None and both mean the same.
	modes []technology
}

var technologies = []technology{
	{name: "ng-ran", bit: 0x0800},
	{name: "satellite-ng-ran", bit: 0x0400},
	{name: "e-utran", bit: 0x4000, modes: []technology{{name: "e-utran-wb-s1", bit: 0x2000}, {name: "e-utran-nb-s1", bit: 0x1000}}},
	{name: "utran", bit: 0x8000},
	{name: "gsm", bit: 0x0080, modes: []technology{{name: "gsm-without-ec-gsm-iot", bit: 0x0004}, {name: "ec-gsm-iot", bit: 0x0008}}},
	{name: "gsm-compact", bit: 0x0040},
	{name: "cdma2000-hrpd", bit: 0x0020},
	{name: "cdma2000-1xrtt", bit: 0x0010},
}

// mask returns the bits of the technology and its modes.
func (t technology) mask() uint16 {
	mask := t.bit
	for _, mode := range t.modes {
		mask |= mode.bit
	}
	return mask
}

// names returns the names for an identifier. A technology that is narrowed has only the name of its mode.
func (t technology) names(identifier uint16) []string {
	if identifier&t.bit == 0 {
		return nil
	}
	var modes []string
	for _, mode := range t.modes {
		modes = append(modes, mode.names(identifier)...)
	}
	if len(modes) == 1 {
		return modes
	}
	return append([]string{t.name}, modes...)
}

// bits is the reverse of names. It is given the identifier as it was.
func (t technology) bits(names []string, old uint16) uint16 {
	var modes []uint16
	for _, mode := range t.modes {
		if slices.Contains(names, mode.name) {
			modes = append(modes, mode.bit)
		}
	}
	named := slices.Contains(names, t.name)
	switch {
	case len(modes) == 2 && !named && old&t.mask() == t.mask():
		// Whoever takes e-utran out of a list means to switch it off, though its modes stood beside it.
		return old & t.mask() &^ t.bit
	case len(modes) == 2:
		return t.mask()
	case named:
		return t.bit
	case len(modes) == 1:
		return t.bit | modes[0]
	case old&t.bit == 0:
		return old & t.mask()
	default:
		return 0
	}
}

// namesIn returns the names of all technologies in an identifier. The result is never nil.
func namesIn(identifier uint16) []string {
	names := []string{}
	for _, t := range technologies {
		names = append(names, t.names(identifier)...)
	}
	return names
}

func technologiesIn(b []byte) []string { return namesIn(binary.BigEndian.Uint16(b)) }

// putTechnologies rewrites the two bytes of an identifier, and keeps its reserved bits.
func putTechnologies(b []byte, wanted []string) error {
	known := namesIn(0xFFFF)
	var names []string
	for _, name := range wanted {
		name = strings.ToLower(name)
		if !slices.Contains(known, name) {
			return fmt.Errorf("unknown technology %s; there are %s", quoteName(name), strings.Join(known, ", "))
		}
		names = append(names, name)
	}
	identifier := binary.BigEndian.Uint16(b)
	for _, t := range technologies {
		identifier = identifier&^t.mask() | t.bits(names, identifier)
	}
	binary.BigEndian.PutUint16(b, identifier)
	return nil
}
