package rules

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Keys is what is known of a card's keys.
type Keys interface {
	// Satisfied reports whether a key is verified, or need not be.
	Satisfied(apdu.KeyRef) bool
	// Blocked reports whether a key is known to have no try left.
	Blocked(apdu.KeyRef) bool
}

// Judge checks access conditions against the state of the keys, under the user verification in force for one file (9.3.1).
type Judge struct {
	Keys         Keys
	Verification apdu.UserVerification
}

// Met reports whether a condition holds now.
func (j Judge) Met(condition codec.Condition) bool { return condition.Met(j.satisfied) }

// Named returns the keys that a condition names, with the universal PIN for a PIN that it replaces.
func (j Judge) Named(condition codec.Condition) (keys []apdu.KeyRef) {
	for _, named := range condition.Keys() {
		ref := j.Verification.KeyFor(named)
		if !slices.Contains(keys, ref) {
			keys = append(keys, ref)
		}
	}
	return keys
}

// Lacking returns the keys that would help to meet a condition that is not met. If the keys that are not
// blocked are too few, it returns the blocked ones. It returns none if no key can ever meet the condition.
func (j Judge) Lacking(condition codec.Condition) (keys []apdu.KeyRef, blocked bool) {
	if !condition.Met(func(apdu.KeyRef) bool { return true }) {
		return nil, false
	}
	blocked = !condition.Met(j.obtainable)
	for _, ref := range j.Named(condition) {
		if !j.satisfied(ref) && j.Keys.Blocked(ref) == blocked {
			keys = append(keys, ref)
		}
	}
	return keys, blocked
}

func (j Judge) satisfied(ref apdu.KeyRef) bool { return j.Keys.Satisfied(j.Verification.KeyFor(ref)) }

func (j Judge) obtainable(ref apdu.KeyRef) bool {
	return j.satisfied(ref) || !j.Keys.Blocked(j.Verification.KeyFor(ref))
}
