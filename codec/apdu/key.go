package apdu

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/codec/text"
)

// KeyRef names a PIN or an administrative key (9.5.1).
type KeyRef byte

// The key references in common use. ADM2 to ADM5 follow ADM1.
const (
	PIN1         KeyRef = 0x01
	ADM1         KeyRef = 0x0A
	UniversalPIN KeyRef = 0x11
	PIN2         KeyRef = 0x81
)

// A key reference is a number, and a flag for the keys that are local to an application (9.5.1).
const (
	localKey KeyRef = 0x80
	lastPIN  KeyRef = 0x08
	lastADM  KeyRef = 0x0E
	// globalADMs counts ADM1 to ADM5. ADM6 to ADM10 are the local keys.
	globalADMs = 5
)

// IsPIN reports whether the key is the first PIN of an application, or the universal PIN (table 9.3).
func (k KeyRef) IsPIN() bool { return k >= PIN1 && k <= lastPIN || k == UniversalPIN }

// IsLocalPIN reports whether the key is a second PIN, which is valid only in the DF that lists it (9.4.3).
func (k KeyRef) IsLocalPIN() bool { return k >= PIN2 && k <= localKey|lastPIN }

// IsADM reports whether the key is one of the issuer's.
func (k KeyRef) IsADM() bool {
	number := k &^ localKey
	return number >= ADM1 && number <= lastADM
}

// admNumber returns the n of ADMn.
func (k KeyRef) admNumber() int {
	n := 1 + int(k&^localKey) - int(ADM1)
	if k&localKey != 0 {
		n += globalADMs
	}
	return n
}

func (k KeyRef) String() string {
	switch {
	case k == PIN1:
		return "PIN1"
	case k == PIN2:
		return "PIN2"
	case k == UniversalPIN:
		return "UPIN"
	case k.IsADM():
		return fmt.Sprintf("ADM%d", k.admNumber())
	default:
		return fmt.Sprintf("KEY%02X", byte(k))
	}
}

// MarshalText returns the key's name.
func (k KeyRef) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText reads a name that String gives, in either case.
func (k *KeyRef) UnmarshalText(name []byte) error {
	for n := range 256 {
		if strings.EqualFold(KeyRef(n).String(), string(name)) {
			*k = KeyRef(n)
			return nil
		}
	}
	return errors.New("not the name of a key, such as PIN1 or ADM1")
}

// Secret is a PIN, an unblock key or an ADM key as a command carries it (9.5.3).
type Secret [8]byte

// Format prints asterisks under every verb, so that no log or error shows the value.
func (Secret) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte("********")) }

func padded(s string) Secret {
	secret := Secret{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF}
	copy(secret[:], s)
	return secret
}

// ParsePIN reads a PIN of 4 to 8 digits.
func ParsePIN(s string) (Secret, error) {
	if !text.IsDigits(s, 4, 8) {
		return Secret{}, errors.New("a PIN must be 4 to 8 digits")
	}
	return padded(s), nil
}

// ParsePUK reads an unblock key of 8 digits.
func ParsePUK(s string) (Secret, error) {
	if !text.IsDigits(s, 8, 8) {
		return Secret{}, errors.New("a PUK must be 8 digits")
	}
	return padded(s), nil
}

// ParseADM reads an ADM key of up to 8 characters, or of 16 hex digits.
func ParseADM(s string) (Secret, error) {
	if b, err := hex.DecodeString(s); err == nil && len(b) == len(Secret{}) {
		return Secret(b), nil
	}
	visibleASCII := !strings.ContainsFunc(s, func(r rune) bool { return r <= ' ' || r > '~' })
	if s == "" || len(s) > len(Secret{}) || !visibleASCII {
		return Secret{}, errors.New("an ADM key must be up to 8 ASCII characters, or 16 hex digits")
	}
	return padded(s), nil
}
