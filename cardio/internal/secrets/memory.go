// Package secrets holds the state of each PIN and key, and remembers which secrets each card
// has accepted or rejected. The package does no I/O.
package secrets

import (
	"maps"
	"slices"

	"hpsimfs/codec/apdu"
)

// Attempt is one value for one key.
type Attempt struct {
	Key   apdu.KeyRef
	IsPUK bool // the value is the key's unblock code
	Value apdu.Secret
}

// Memory is what is known of one card's secrets.
type Memory struct {
	accepted map[apdu.KeyRef]apdu.Secret
	rejected map[Attempt]bool // false for one whose outcome is unknown
	// unanswered has the tries that a key had when its accepted value was sent again, and the answer was lost.
	unanswered map[apdu.KeyRef]int
}

// NewMemory returns the memory of a card that has had no secret.
func NewMemory() *Memory {
	return &Memory{accepted: map[apdu.KeyRef]apdu.Secret{}, rejected: map[Attempt]bool{}, unanswered: map[apdu.KeyRef]int{}}
}

// Accept notes that the card took an attempt, after which the key has the value given.
func (m *Memory) Accept(a Attempt, value apdu.Secret) {
	m.accepted[a.Key] = value
	delete(m.unanswered, a.Key)
	delete(m.rejected, a)
	delete(m.rejected, Attempt{Key: a.Key, Value: value})
}

// Reject notes that an attempt was sent, and not accepted. Certain says that the card's answer was not lost.
func (m *Memory) Reject(a Attempt, certain bool) { m.rejected[a] = certain }

// Unanswered notes that a key's accepted value was sent again while it had so many tries, and that the answer was lost.
func (m *Memory) Unanswered(key apdu.KeyRef, tries int) { m.unanswered[key] = tries }

// ResolveUnanswered compares a key's tries with those before an answer was lost. If they
// have fallen, the value that was sent counts as rejected.
func (m *Memory) ResolveUnanswered(key apdu.KeyRef, tries int) {
	if tries < 0 {
		return
	}
	if value, ok := m.accepted[key]; ok && tries < m.unanswered[key] {
		m.Reject(Attempt{Key: key, Value: value}, true)
		m.Forget(key)
	}
	delete(m.unanswered, key)
}

// Rejected reports whether Reject was called for an attempt, and with which value of certain.
func (m *Memory) Rejected(a Attempt) (rejected, certain bool) {
	certain, rejected = m.rejected[a]
	return rejected, certain
}

// Accepted returns the value that the card took for a key, which may be sent again unasked.
func (m *Memory) Accepted(key apdu.KeyRef) (apdu.Secret, bool) {
	value, ok := m.accepted[key]
	return value, ok
}

// Keys returns the keys that have an accepted value, in order.
func (m *Memory) Keys() []apdu.KeyRef { return slices.Sorted(maps.Keys(m.accepted)) }

// Forget drops a key's accepted value.
func (m *Memory) Forget(key apdu.KeyRef) { delete(m.accepted, key) }

// ForgetAccepted drops every accepted value. Rejected ones stay refused.
func (m *Memory) ForgetAccepted() { clear(m.accepted) }

// Vault holds the memory of each card by its ICCID, so that it outlasts a removal.
type Vault map[string]*Memory

// Recall returns the memory of a card. A card without an ICCID is never recognised again.
func (v Vault) Recall(iccid string) *Memory {
	if iccid == "" {
		return NewMemory()
	}
	if v[iccid] == nil {
		v[iccid] = NewMemory()
	}
	return v[iccid]
}

// Move follows a card whose ICCID was rewritten. The old ICCID is often that of every blank card.
func (v Vault) Move(m *Memory, from, to string) {
	delete(v, from)
	if to != "" {
		v[to] = m
	}
}

// ForgetAccepted drops the accepted values of every card.
func (v Vault) ForgetAccepted() {
	for _, m := range v {
		m.ForgetAccepted()
	}
}
