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

// Evaluator checks access conditions against the state of the keys, under the user verification in force for one file (9.3.1).
type Evaluator struct {
	Keys         Keys
	Verification apdu.UserVerification
}

// Met reports whether a condition holds now.
func (e Evaluator) Met(condition codec.Condition) bool { return condition.Met(e.satisfied) }

// Named returns the keys that a condition names, with the universal PIN for a PIN that it replaces.
func (e Evaluator) Named(condition codec.Condition) (keys []apdu.KeyRef) {
	for _, named := range condition.Keys() {
		ref := e.Verification.KeyFor(named)
		if !slices.Contains(keys, ref) {
			keys = append(keys, ref)
		}
	}
	return keys
}

// Lacking returns the keys that would help to meet a condition that is not met. If the keys that are not
// blocked are too few, it returns the blocked ones. It returns none if no key can ever meet the condition.
func (e Evaluator) Lacking(condition codec.Condition) (keys []apdu.KeyRef, blocked bool) {
	if !condition.Met(func(apdu.KeyRef) bool { return true }) {
		return nil, false
	}
	blocked = !condition.Met(e.obtainable)
	for _, ref := range e.Named(condition) {
		if !e.satisfied(ref) && e.Keys.Blocked(ref) == blocked {
			keys = append(keys, ref)
		}
	}
	return keys, blocked
}

func (e Evaluator) satisfied(ref apdu.KeyRef) bool {
	return e.Keys.Satisfied(e.Verification.KeyFor(ref))
}

func (e Evaluator) obtainable(ref apdu.KeyRef) bool {
	return e.satisfied(ref) || !e.Keys.Blocked(e.Verification.KeyFor(ref))
}
