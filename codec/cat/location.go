package cat

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"net/netip"
	"strings"

	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// IPAddresses returns the H(e)NB's address list (TS 31.111). Its inner layout,
// a run of "other address" objects, is unconfirmed.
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

// objects returns the access technology, and the location information of TS 31.111 8.19.
func (c Cell) objects() (Objects, error) {
	name := strings.ToLower(c.Technology)
	technology, ok := technologies[name]
	maxID := 1<<28 - 1
	if name == "gsm" {
		maxID = math.MaxUint16
	}
	switch {
	case !ok:
		return nil, errors.New("technology is gsm, utran or e-utran")
	case !text.IsDigits(c.MCC, 3, 3) || !text.IsDigits(c.MNC, 2, 3):
		return nil, errors.New("mcc is a string of 3 digits, and mnc one of 2 or 3")
	case c.Area == nil || *c.Area < 0 || *c.Area > math.MaxUint16:
		return nil, errors.New("area is a number from 0 to 65535")
	case c.ID == nil || *c.ID < 0 || *c.ID > maxID:
		return nil, fmt.Errorf("cell is a number from 0 to %d", maxID)
	}
	d := []byte(c.MCC + c.MNC + "\x0F") // the low nibble of a digit is its value; F fills a short MNC
	v := []byte{d[1]<<4 | d[0]&0x0F, d[5]<<4 | d[2]&0x0F, d[4]<<4 | d[3]&0x0F}
	v = binary.BigEndian.AppendUint16(v, uint16(*c.Area))
	switch id := uint32(*c.ID); name {
	case "gsm":
		v = binary.BigEndian.AppendUint16(v, uint16(id))
	case "utran":
		v = binary.BigEndian.AppendUint32(v, id<<16|id>>16) // the cell, then its RNC
	default:
		v = binary.BigEndian.AppendUint32(v, id<<4|0x0F)
	}
	return Objects{Object(tagTechnology, technology), Object(tagLocation, v...)}, nil
}

// Macrocells returns the surrounding macrocells (TS 31.111). The inner layout, a
// run of "access technology" and "location information" pairs, is unconfirmed.
func Macrocells(cells []Cell) (tlv.Object, error) {
	var list Objects
	for i, cell := range cells {
		objects, err := cell.objects()
		if err != nil {
			return tlv.Object{}, fmt.Errorf("macrocell %d: %w", i+1, err)
		}
		list = append(list, objects...)
	}
	return Object(tagMacrocells, list.Bytes()...), nil
}

// Point returns the GAD shapes object for an ellipsoid point, with no velocity (TS 23.032 6.1, 7.3.1).
func Point(latitude, longitude float64) (tlv.Object, error) {
	if math.Abs(latitude) > 90 || math.Abs(longitude) > 180 {
		return tlv.Object{}, errors.New("latitude is from -90 to 90, and longitude from -180 to 180")
	}
	lat := min(int(math.Abs(latitude)*(1<<23)/90), 1<<23-1)
	if latitude < 0 {
		lat |= 1 << 23
	}
	lon := int(math.Floor(longitude * (1 << 24) / 360))
	return Object(tagShapes, 7, 0x00, byte(lat>>16), byte(lat>>8), byte(lat), byte(lon>>16), byte(lon>>8), byte(lon), 0), nil
}
