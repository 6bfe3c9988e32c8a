package ef

import (
	"errors"
	"fmt"
)

// SUCIScheme identifies a protection scheme (TS 24.501 9.11.3.4).
type SUCIScheme int

// The schemes of the standard. Any other is reserved, or an operator's own.
const (
	NullScheme SUCIScheme = 0
	ProfileA   SUCIScheme = 1 // X25519
	ProfileB   SUCIScheme = 2 // P-256
)

func (s SUCIScheme) String() string {
	switch s {
	case NullScheme:
		return "null scheme"
	case ProfileA:
		return "profile A"
	case ProfileB:
		return "profile B"
	default:
		return fmt.Sprintf("scheme %d", int(s))
	}
}

// SUCIKey is a protection scheme with the home network's public key for it. The null scheme has no key.
type SUCIKey struct {
	Scheme SUCIScheme
	ID     int // the network's number for the key
	Public []byte
}

func (k SUCIKey) String() string {
	switch {
	case k.Public != nil:
		return fmt.Sprintf("%s with key %d", k.Scheme, k.ID)
	case k.Scheme == NullScheme:
		return k.Scheme.String()
	default:
		return k.Scheme.String() + " without its key"
	}
}

// DecodeSUCIKeys returns the schemes of EF_SUCI_Calc_Info by priority, and the spare keys that no scheme names.
// With them it returns an error if a terminal could not find or use the key of a scheme.
func DecodeSUCIKeys(content []byte) (offered, spare []SUCIKey, _ error) {
	fields, err := SUCICalcInfo.value(content, Context{})
	isNamed := map[int]bool{}
	for _, listed := range fields.Schemes {
		key := SUCIKey{Scheme: SUCIScheme(*listed.Scheme)}
		if index := *listed.KeyIndex; index >= 1 && index <= len(fields.Keys) {
			key.ID, key.Public = *fields.Keys[index-1].ID, fields.Keys[index-1].Key
			isNamed[index] = true
		}
		offered = append(offered, key)
	}
	for i, key := range fields.Keys {
		if !isNamed[i+1] {
			spare = append(spare, SUCIKey{ID: *key.ID, Public: key.Key})
		}
	}
	if faults := unusableSchemes(fields); len(faults) > 0 {
		err = errors.New(faults[0].Text)
	}
	return offered, spare, err
}

// SetSUCIKeys returns a content of EF_SUCI_Calc_Info that offers these schemes, the first with the highest priority.
func SetSUCIKeys(content []byte, keys []SUCIKey) ([]byte, error) {
	wanted := suciFields{Schemes: []protectionScheme{}, Keys: []publicKey{}}
	for _, key := range keys {
		index := 0
		if key.Scheme != NullScheme {
			wanted.Keys = append(wanted.Keys, publicKey{ID: &key.ID, Key: key.Public})
			index = len(wanted.Keys)
		}
		wanted.Schemes = append(wanted.Schemes, protectionScheme{Scheme: new(int(key.Scheme)), KeyIndex: &index})
	}
	if faults := unusableSchemes(wanted); len(faults) > 0 {
		return nil, errors.New(faults[0].Text)
	}
	return SUCICalcInfo.rewrite(content, wanted, Context{})
}
