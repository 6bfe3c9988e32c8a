package apdu

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec/tlv"
)

// FID is a file identifier (8.3).
type FID uint16

// Reserved identifiers (8.6).
const (
	MF         FID = 0x3F00
	CurrentADF FID = 0x7FFF
)

func (f FID) String() string { return fmt.Sprintf("%04x", uint16(f)) }

// Bytes returns the two bytes of the identifier.
func (f FID) Bytes() []byte { return []byte{byte(f >> 8), byte(f)} }

// Structure is the kind of a file (11.1.1.4.3).
type Structure string

// The structures.
const (
	DF          Structure = "df"
	Transparent Structure = "transparent"
	LinearFixed Structure = "linear-fixed"
	Cyclic      Structure = "cyclic"
	BERTLV      Structure = "ber-tlv"
)

// HasRecords reports whether a file of this structure is read by record.
func (s Structure) HasRecords() bool { return s == LinearFixed || s == Cyclic }

// descriptors are the file descriptor bytes, less the shareable bit.
var descriptors = map[Structure]byte{DF: 0x38, Transparent: 0x01, LinearFixed: 0x02, Cyclic: 0x06, BERTLV: 0x39}

// Tags of the FCP template (11.1.1.3, 11.1.1.4, 9.5.2).
const (
	tagFCP         tlv.Tag = 0x62
	tagSize        tlv.Tag = 0x80
	tagDescriptor  tlv.Tag = 0x82
	tagFID         tlv.Tag = 0x83
	tagDFName      tlv.Tag = 0x84
	tagSFI         tlv.Tag = 0x88
	tagLifeCycle   tlv.Tag = 0x8A
	tagReferenced  tlv.Tag = 0x8B
	tagCompact     tlv.Tag = 0x8C
	tagProprietary tlv.Tag = 0xA5
	tagExpanded    tlv.Tag = 0xAB
	tagPINStatus   tlv.Tag = 0xC6
	tagSpecialInfo tlv.Tag = 0xC0 // inside A5
	tagEnabledBits tlv.Tag = 0x90 // inside C6
	tagKeyRef      tlv.Tag = 0x83 // inside C6
	tagUsage       tlv.Tag = 0x95 // inside C6
)

// The file descriptor (11.1.1.4.3).
const (
	shareable    = 0x40
	fileTypeMask = 0x38
	internalEF   = 0x08
	dataCoding   = 0x21 // the second byte, which is fixed

	maxRecords  = 254
	maxFileSize = 0xFFFF
)

// The life cycle status (11.1.1.4.9). A state has several codes, which differ in its free bits.
const (
	activated           = 0x05
	deactivated         = 0x04
	deactivatedFreeBits = 0x02
	terminated          = 0x0C
	terminatedFreeBits  = 0x03
)

// The short file identifier (11.1.1.4.8).
const (
	sfiShift = 3 // an SFI stands in b8 to b4 of its object
	sfiMask  = 0x1F
	maxSFI   = 30
)

// usableWhenDeactivated is a bit of the special file information (TS 102 222).
const usableWhenDeactivated = 0x40

// FCP is the file control parameters that SELECT returns (11.1.1.3).
type FCP struct {
	Raw          []byte // the template that was parsed
	Structure    Structure
	FID          FID
	AID          []byte // of an ADF
	SFI          byte   // 0 if the file has none
	Size         int
	RecordLength int
	Records      int

	Deactivated           bool
	UsableWhenDeactivated bool
	Terminated            bool // for good; such a file counts as deactivated too
	NotShareable          bool // 8.8

	// The access rules stand in one of three forms (11.1.1.4.7).
	ARR       FID
	ARRRecord int // 0 if the rules are not in an EF_ARR; see also ARRRecordIn
	Expanded  []byte
	Compact   []byte

	Keys []KeyStatus

	arrRecords        []byte // pairs of security environment and record, if there is a choice
	universalPINUsage []byte // nil if no qualifier is stated
	proprietary       tlv.List
}

// ErrSize starts the error for an FCP whose size no command could reach.
var ErrSize = errors.New("the FCP claims")

// ParseFCP reads an FCP template.
func ParseFCP(b []byte) (FCP, error) {
	objects, err := fcpObjects(b)
	if err != nil {
		return FCP{}, err
	}
	f := FCP{Raw: b}
	if err := f.readDescriptor(objects); err != nil {
		return FCP{}, err
	}
	if v, _ := objects.Find(tagFID); len(v) == 2 {
		f.FID = FID(binary.BigEndian.Uint16(v))
	}
	f.AID, _ = objects.Find(tagDFName)
	f.readSFI(objects)
	if v, _ := objects.Find(tagLifeCycle); len(v) == 1 {
		isDeactivated := v[0]&^deactivatedFreeBits == deactivated
		f.Terminated = v[0]&^terminatedFreeBits == terminated
		f.Deactivated = isDeactivated || f.Terminated
	}
	if v, ok := objects.Find(tagProprietary); ok {
		f.proprietary, _ = tlv.Parse(v) // makers put anything here; what precedes a fault still counts
		info, _ := f.proprietary.Find(tagSpecialInfo)
		f.UsableWhenDeactivated = len(info) > 0 && info[0]&usableWhenDeactivated != 0
	}
	f.readSecurity(objects)
	if v, ok := objects.Find(tagPINStatus); ok {
		inner, _ := tlv.Parse(v)
		f.readKeys(inner)
	}
	return f, nil
}

func fcpObjects(b []byte) (tlv.List, error) {
	value, err := tlv.Unwrap(tagFCP, b)
	if err != nil {
		return nil, err
	}
	return tlv.Parse(value)
}

func (f *FCP) readDescriptor(objects tlv.List) error {
	v, _ := objects.Find(tagDescriptor)
	if len(v) == 0 {
		return errors.New("the FCP has no file descriptor")
	}
	f.NotShareable = v[0]&shareable == 0
	descriptor := v[0] &^ shareable
	if descriptor&fileTypeMask == internalEF {
		descriptor &^= internalEF // an internal EF has the structures of a working one
	}
	for s, d := range descriptors {
		if d == descriptor {
			f.Structure = s
		}
	}
	switch f.Structure {
	case DF, BERTLV:
		// These structures have no size to read.
	case LinearFixed, Cyclic:
		if len(v) < 5 {
			return errors.New("the FCP has no record length")
		}
		f.RecordLength = int(binary.BigEndian.Uint16(v[2:]))
		f.Records = int(v[4])
		lengthFitsAPDU := f.RecordLength > 0 && f.RecordLength <= MaxData
		if !lengthFitsAPDU || f.Records > maxRecords {
			return fmt.Errorf("%w %d records of %d bytes", ErrSize, f.Records, f.RecordLength)
		}
		f.Size = f.RecordLength * f.Records
	case Transparent:
		size, _ := objects.Find(tagSize)
		if len(size) == 0 {
			return errors.New("the FCP has no file size")
		}
		for _, c := range size {
			f.Size = f.Size<<8 | int(c)
			if f.Size > maxFileSize {
				return fmt.Errorf("%w a file of more than 65535 bytes", ErrSize)
			}
		}
	default:
		return fmt.Errorf("the FCP has the unknown file descriptor %02x", v[0])
	}
	return nil
}

// readSFI needs the structure and the identifier. An empty object means that the
// file has no SFI, and no object that an EF's SFI is the end of its identifier.
func (f *FCP) readSFI(objects tlv.List) {
	if v, stated := objects.Find(tagSFI); stated {
		if len(v) == 1 {
			f.SFI = v[0] >> sfiShift
		}
		return
	}
	implicit := byte(f.FID & sfiMask)
	if f.Structure != DF && implicit <= maxSFI {
		f.SFI = implicit
	}
}

// Bytes encodes the fields of an activated file as a template. Raw is not used.
func (f FCP) Bytes() []byte {
	descriptor := []byte{descriptors[f.Structure] | shareable, dataCoding}
	if f.Structure.HasRecords() {
		descriptor = append(descriptor, 0, byte(f.RecordLength), byte(f.Records))
	}
	var objects tlv.List
	add := func(tag tlv.Tag, value ...byte) { objects = append(objects, tlv.Object{Tag: tag, Value: value}) }
	add(tagDescriptor, descriptor...)
	if f.AID != nil {
		add(tagDFName, f.AID...)
	} else {
		add(tagFID, f.FID.Bytes()...)
	}
	if f.FID == MF {
		add(tagProprietary, mfProprietary()...)
	}
	add(tagLifeCycle, activated)
	switch {
	case f.Expanded != nil:
		add(tagExpanded, f.Expanded...)
	case f.Compact != nil:
		add(tagCompact, f.Compact...)
	default:
		add(tagReferenced, append(f.ARR.Bytes(), byte(f.ARRRecord))...)
	}
	if f.Structure == DF {
		add(tagPINStatus, pinStatusTemplate(f.Keys)...)
		return tlv.Encode(tagFCP, objects.Bytes())
	}
	add(tagSize, byte(f.Size>>8), byte(f.Size))
	if f.SFI == 0 {
		add(tagSFI)
	} else {
		add(tagSFI, f.SFI<<sfiShift)
	}
	return tlv.Encode(tagFCP, objects.Bytes())
}

// mfProprietary returns the two objects that the MF must have in A5 (11.1.1.4.6.0).
func mfProprietary() []byte {
	const clockStopAndClassesAToC = 0x71 // table 11.6
	return tlv.List{
		{Tag: tagCharacteristics, Value: []byte{clockStopAndClassesAToC}},
		{Tag: tagSystemCommands, Value: []byte{wantsCapability}},
	}.Bytes()
}

func pinStatusTemplate(keys []KeyStatus) []byte {
	bitmap := make([]byte, max(1, (len(keys)+7)/8))
	var refs []byte
	for i, k := range keys {
		if k.Enabled {
			index, mask := enabledBit(i)
			bitmap[index] |= mask
		}
		refs = append(refs, tlv.Encode(tagKeyRef, []byte{byte(k.Key)})...)
	}
	return append(tlv.Encode(tagEnabledBits, bitmap), refs...)
}

// Restate returns Raw with the life cycle and the enabled keys brought up to
// date, and every other byte as it was.
func (f FCP) Restate(isDeactivated bool, enabled func(KeyStatus) bool) []byte {
	raw := slices.Clone(f.Raw)
	objects, _ := fcpObjects(raw) // ParseFCP accepted these bytes; the values point into raw
	if v, _ := objects.Find(tagLifeCycle); len(v) == 1 && isDeactivated != f.Deactivated {
		v[0] = activated
		if isDeactivated {
			v[0] = deactivated
		}
	}
	v, _ := objects.Find(tagPINStatus)
	template, _ := tlv.Parse(v)
	bitmap, _ := template.Find(tagEnabledBits)
	for i, k := range f.Keys {
		index, mask := enabledBit(i)
		if index < len(bitmap) && enabled(k) != k.Enabled {
			bitmap[index] ^= mask
		}
	}
	return raw
}

// ContentSize returns the size of a transparent EF, or of one record.
func (f FCP) ContentSize() int {
	if f.Structure.HasRecords() {
		return f.RecordLength
	}
	return f.Size
}
