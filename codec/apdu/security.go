package apdu

import (
	"encoding/binary"
	"slices"

	"hpsimfs/codec/tlv"
)

// KeyStatus is one entry of a DF's PIN status template (9.5.2).
type KeyStatus struct {
	Key     KeyRef
	Enabled bool
}

// The security environments (9.3.1).
const (
	se00 = 0x00 // the application's own PIN plays no part
	se01 = 0x01
)

// The usage qualifiers of the universal PIN (table 9.4).
const (
	doNotUse = 0x00
	use      = 0x08
)

// UserVerification says which key stands between the user and an application (9.3.1, 9.4).
type UserVerification struct {
	// Own is the application's own PIN, and PIN the key to verify: Own, or the universal PIN in its place.
	Own, PIN KeyRef
	// Environment is the security environment, which chooses among a file's access rules.
	Environment byte
}

// Second returns the application's second PIN (9.4.3).
func (v UserVerification) Second() KeyRef { return v.Own | localKey }

// KeyFor returns the key to verify where a rule names one: the universal PIN for a PIN that it replaces (11.1.11.1).
func (v UserVerification) KeyFor(named KeyRef) KeyRef {
	if named == v.Own {
		return v.PIN
	}
	return named
}

// UserVerification applies table 9.1 to the keys that an ADF lists. With none listed, the key is PIN1.
func (f FCP) UserVerification() UserVerification {
	v := UserVerification{Own: PIN1, PIN: PIN1, Environment: se01}
	own, ownListed := f.keyStatus(func(k KeyRef) bool { return k.IsPIN() && k != UniversalPIN })
	universal, universalListed := f.keyStatus(func(k KeyRef) bool { return k == UniversalPIN })
	if ownListed {
		v.Own, v.PIN = own.Key, own.Key
	}
	switch {
	case own.Enabled, !ownListed && !universalListed:
	case universalListed && !slices.Equal(f.universalPINUsage, []byte{doNotUse}):
		v.PIN = UniversalPIN
		v.Environment = se00
	case !universal.Enabled:
		v.Environment = se00
	}
	return v
}

// UniversalPINUsage returns the usage qualifier of the universal PIN, if the FCP states one (9.5.2).
func (f FCP) UniversalPINUsage() (used, stated bool) {
	if len(f.universalPINUsage) != 1 {
		return false, false
	}
	return f.universalPINUsage[0] != doNotUse, true
}

// WithUniversalPINUsage returns the FCP with that qualifier changed, in Raw too. One that states none stays as it is.
func (f FCP) WithUniversalPINUsage(used bool) FCP {
	if was, stated := f.UniversalPINUsage(); !stated || was == used {
		return f
	}
	edited, _ := ParseFCP(slices.Clone(f.Raw)) // ParseFCP accepted these bytes; the qualifier points into the copy
	edited.universalPINUsage[0] = doNotUse
	if used {
		edited.universalPINUsage[0] = use
	}
	return edited
}

func (f FCP) keyStatus(match func(KeyRef) bool) (KeyStatus, bool) {
	i := slices.IndexFunc(f.Keys, func(k KeyStatus) bool { return match(k.Key) })
	if i < 0 {
		return KeyStatus{}, false
	}
	return f.Keys[i], true
}

// ARRRecordIn returns the file's record of EF_ARR in a security environment (11.1.1.4.7.3).
func (f FCP) ARRRecordIn(environment byte) int {
	for pair := range slices.Chunk(f.arrRecords, 2) {
		if len(pair) == 2 && pair[0] == environment {
			return int(pair[1])
		}
	}
	return f.ARRRecord
}

func (f *FCP) readSecurity(objects tlv.List) {
	f.Expanded, _ = objects.Find(tagExpanded)
	f.Compact, _ = objects.Find(tagCompact)
	v, _ := objects.Find(tagReferenced)
	if len(v) < 3 {
		return
	}
	f.ARR = FID(binary.BigEndian.Uint16(v))
	if len(v) == 3 {
		f.ARRRecord = int(v[2])
		return
	}
	f.arrRecords = v[2:]
	f.ARRRecord = int(f.arrRecords[1]) // the first pair serves if none is for SE01
	f.ARRRecord = f.ARRRecordIn(se01)
}

// enabledBit locates the bit of a template's key i. The first key has b8 of the first byte (9.5.2).
func enabledBit(i int) (index int, mask byte) { return i / 8, 0x80 >> (i % 8) }

// readKeys reads a PIN status template (9.5.2).
func (f *FCP) readKeys(template tlv.List) {
	bitmap, _ := template.Find(tagEnabledBits)
	var usage []byte // a usage qualifier stands before its key
	for _, o := range template {
		if o.Tag == tagUsage {
			usage = o.Value
		}
		if o.Tag != tagKeyRef || len(o.Value) != 1 {
			continue
		}
		key := KeyRef(o.Value[0])
		index, mask := enabledBit(len(f.Keys))
		enabled := index < len(bitmap) && bitmap[index]&mask != 0
		f.Keys = append(f.Keys, KeyStatus{Key: key, Enabled: enabled})
		if key == UniversalPIN {
			f.universalPINUsage = usage
		}
		usage = nil
	}
}
