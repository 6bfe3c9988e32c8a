package cat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"
	"strings"

	"hpsimfs/codec/internal/ef"
	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// IPAddresses returns the H(e)NB's address list (TS 31.111 8.140).
func IPAddresses(ips []netip.Addr) tlv.Object {
	var list Objects
	for _, ip := range ips {
		list = append(list, address(ip))
	}
	return Object(tagIPAddresses, list.Bytes()...)
}

// Cell is a macrocell that the H(e)NB hears.
type Cell struct {
	Technology string `json:"technology"` // gsm, utran or e-utran
	MCC        string `json:"mcc"`
	MNC        string `json:"mnc"`
	Area       *int   `json:"area"` // LAC or TAC
	ID         *int   `json:"cell"`
}

// technologies are the codes of the access technology object (8.61).
var technologies = map[string]byte{"gsm": 0x00, "utran": 0x03, "e-utran": 0x08}

// location returns the code of the access technology, and the location information of TS 31.111 8.19.
func (c Cell) location() (technology byte, _ []byte, _ error) {
	name := strings.ToLower(c.Technology)
	technology, ok := technologies[name]
	maxID := 1<<28 - 1
	if name == "gsm" {
		maxID = math.MaxUint16
	}
	switch {
	case !ok:
		return 0, nil, errors.New("technology must be gsm, utran or e-utran")
	case !text.IsDigits(c.MCC, 3, 3) || !text.IsDigits(c.MNC, 2, 3):
		return 0, nil, errors.New("mcc must be a string of 3 digits, and mnc one of 2 or 3")
	case !inRange(c.Area, math.MaxUint16):
		return 0, nil, errors.New("area must be a number from 0 to 65535")
	case !inRange(c.ID, maxID):
		return 0, nil, fmt.Errorf("cell must be a number from 0 to %d", maxID)
	}
	v := ef.PLMN{MCC: c.MCC, MNC: c.MNC}.Bytes()
	v = binary.BigEndian.AppendUint16(v, uint16(*c.Area))
	id := uint32(*c.ID)
	switch name {
	case "gsm":
		v = binary.BigEndian.AppendUint16(v, uint16(id))
	case "utran":
		rnc := id >> 16
		v = binary.BigEndian.AppendUint16(v, uint16(id))
		v = binary.BigEndian.AppendUint16(v, uint16(rnc))
	default:
		v = binary.BigEndian.AppendUint32(v, id<<4|fillerNibble)
	}
	return technology, v, nil
}

// inRange reports whether a number is given, and is from 0 to most.
func inRange(n *int, most int) bool { return n != nil && *n >= 0 && *n <= most }

// fillerNibble follows the 28 bits of an E-UTRAN cell.
const fillerNibble = 0x0F

// MacrocellLists returns the surrounding macrocells: an object for each technology among
// the cells (TS 31.111 8.141). With no cells, each technology gets the empty location of TS 31.111 8.19.5.
func MacrocellLists(cells []Cell) (Objects, error) {
	locations := map[byte]Objects{}
	for i, cell := range cells {
		technology, location, err := cell.location()
		if err != nil {
			return nil, fmt.Errorf("macrocell %d: %w", i+1, err)
		}
		locations[technology] = append(locations[technology], Object(tagLocation, location...))
	}
	if len(cells) == 0 {
		for _, technology := range technologies {
			locations[technology] = Objects{Object(tagLocation)}
		}
	}
	var lists Objects
	for _, technology := range slices.Sorted(maps.Keys(locations)) {
		list := append(Objects{Object(tagTechnology, technology)}, locations[technology]...)
		lists = append(lists, Object(tagMacrocells, list.Bytes()...))
	}
	return lists, nil
}

// Macrocells is MacrocellLists for cells of one technology, which make one object.
func Macrocells(cells []Cell) (tlv.Object, error) {
	lists, err := MacrocellLists(cells)
	if err != nil {
		return tlv.Object{}, err
	}
	if len(lists) != 1 {
		return tlv.Object{}, errors.New("one object holds the macrocells of exactly one technology; use MacrocellLists")
	}
	return lists[0], nil
}

// The coding of a point (TS 23.032 6.1, 7.3.1).
const (
	ellipsoidPoint = 0x00
	latitudeSteps  = 1 << 23 // in 90 degrees
	southern       = 1 << 23 // the sign bit of a latitude
	longitudeSteps = 1 << 24 // in 360 degrees
)

// Point returns the GAD shapes object (TS 31.111 8.95) for an ellipsoid point, with no velocity (TS 23.032 6.1, 7.3.1).
func Point(latitude, longitude float64) (tlv.Object, error) {
	if math.Abs(latitude) > 90 || math.Abs(longitude) > 180 {
		return tlv.Object{}, errors.New("latitude must be from -90 to 90, and longitude from -180 to 180")
	}
	lat := min(int(math.Abs(latitude)*latitudeSteps/90), latitudeSteps-1)
	if latitude < 0 {
		lat |= southern
	}
	lon := int(math.Floor(longitude * longitudeSteps / 360))
	shape := []byte{
		ellipsoidPoint,
		byte(lat >> 16), byte(lat >> 8), byte(lat),
		byte(lon >> 16), byte(lon >> 8), byte(lon),
	}
	const velocityLength = 0
	v := append([]byte{byte(len(shape))}, shape...)
	v = append(v, velocityLength)
	return Object(tagShapes, v...), nil
}
