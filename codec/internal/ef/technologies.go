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

// modeMask returns the bits of the technology's modes.
func (t technology) modeMask() uint16 {
	var mask uint16
	for _, mode := range t.modes {
		mask |= mode.bit
	}
	return mask
}

// names returns a name for each of the technology's bits that is set and counts.
func (t technology) names(identifier uint16) []string {
	if identifier&t.bit == 0 {
		return nil
	}
	names := []string{t.name}
	for _, mode := range t.modes {
		names = append(names, mode.names(identifier)...)
	}
	return names
}

// apply returns an identifier with the technology's bits as the names have them.
func (t technology) apply(identifier uint16, names []string) (uint16, error) {
	var modes uint16
	for _, mode := range t.modes {
		if slices.Contains(names, mode.name) {
			modes |= mode.bit
		}
	}
	others := identifier &^ (t.bit | t.modeMask())
	switch {
	case slices.Contains(names, t.name):
		return others | t.bit | modes, nil
	case modes == identifier&t.modeMask():
		// Whoever takes e-utran out of a list means to switch it off, though its modes stood beside it.
		return others | modes, nil
	case modes != 0:
		return 0, fmt.Errorf("a mode of %s counts only beside %[1]q, so name that too", t.name)
	case identifier&t.bit != 0:
		return others, nil
	default:
		return identifier, nil // it was off, so its modes were not shown, and are kept like reserved bits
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
		var err error
		identifier, err = t.apply(identifier, names)
		if err != nil {
			return err
		}
	}
	binary.BigEndian.PutUint16(b, identifier)
	return nil
}
