package secrets

import "hpsimfs/codec/apdu"

// unknownTries is the count of a key whose card has not told it.
const unknownTries = -1

// Key is what is known of a PIN or an ADM key.
type Key struct {
	Enabled, Verified bool
	Tries             int // negative if unknown

	Listed bool // an FCP gave Enabled
	Asked  bool // Tries is the card's answer
	// Disputed says that the FCP calls the key disabled, but the card has refused a challenge because it is not verified.
	Disputed bool
}

// Unlocked reports whether a PIN is verified, or need not be.
func (k Key) Unlocked() bool { return k.Verified || !k.Enabled }

// Keys is the state of the keys in one card session. Clause numbers are those of ETSI TS 102 221.
type Keys struct {
	verification apdu.UserVerification
	states       map[apdu.KeyRef]*Key
}

// NewKeys returns the state of a card that has just been reset.
func NewKeys() *Keys {
	return &Keys{verification: apdu.FCP{}.UserVerification(), states: map[apdu.KeyRef]*Key{}}
}

// state takes a key that no FCP lists to be enabled, unless it is the application's PIN.
func (ks *Keys) state(ref apdu.KeyRef) *Key {
	k := ks.states[ref]
	if k == nil {
		k = &Key{Enabled: ref != ks.verification.PIN, Tries: unknownTries}
		ks.states[ref] = k
	}
	return k
}

// Verification returns the user verification of the application in use.
func (ks *Keys) Verification() apdu.UserVerification { return ks.verification }

// Key returns what is known of a key.
func (ks *Keys) Key(ref apdu.KeyRef) Key { return *ks.state(ref) }

// PINRef returns the key that unlocks the application in use.
func (ks *Keys) PINRef() apdu.KeyRef { return ks.verification.PIN }

// PIN returns what is known of that key.
func (ks *Keys) PIN() Key { return ks.Key(ks.verification.PIN) }

// Satisfied reports whether a key is verified or disabled. An ADM key is never disabled.
func (ks *Keys) Satisfied(ref apdu.KeyRef) bool {
	k := ks.state(ref)
	return k.Verified || !k.Enabled && !ref.IsADM()
}

// Blocked reports whether a key is known to have no try left.
func (ks *Keys) Blocked(ref apdu.KeyRef) bool { return ks.state(ref).Tries == 0 }

// VerifiedAmong returns those of some keys that the card is believed to have verified.
func (ks *Keys) VerifiedAmong(refs ...apdu.KeyRef) (verified []apdu.KeyRef) {
	for _, ref := range refs {
		if ks.state(ref).Verified {
			verified = append(verified, ref)
		}
	}
	return verified
}

// Learn takes the keys, and whether they are enabled, from an ADF's FCP. An empty VERIFY cannot tell that.
func (ks *Keys) Learn(adf apdu.FCP, inUse bool) {
	if inUse {
		ks.verification = adf.UserVerification()
	}
	for _, status := range adf.Keys {
		// A second PIN is local, so that of another application is another key (9.4.3).
		if status.Key.IsPIN() || inUse && !status.Key.IsADM() {
			k := ks.state(status.Key)
			k.Enabled = status.Enabled
			k.Listed = true
			k.Disputed = false
		}
	}
}

// Counted notes what came of asking for a key's tries. Without an answer they are to be asked for again.
func (ks *Keys) Counted(ref apdu.KeyRef, tries int, answered, exists bool) {
	k := ks.state(ref)
	k.Tries = tries
	k.Asked = answered
	if ref.IsADM() {
		k.Enabled = exists
	}
}

// Recounted notes the count of tries that the card gave just before a secret is sent, and returns the
// best count that is known. If the card gives none now, the count from its latest rejection stands.
func (ks *Keys) Recounted(ref apdu.KeyRef, tries int) int {
	k := ks.state(ref)
	if tries >= 0 || !k.Asked {
		k.Tries = tries
	}
	return k.Tries
}

// Sent notes that a secret went to a key, which may have changed its count.
func (ks *Keys) Sent(ref apdu.KeyRef) { ks.state(ref).Asked = false }

// Accepted notes that the card took a secret, which leaves the key enabled or not.
func (ks *Keys) Accepted(ref apdu.KeyRef, enabled bool) {
	k := ks.state(ref)
	k.Verified = true
	k.Enabled = enabled
	k.Tries = unknownTries
}

// Rejected notes that the card did not take a secret, and the tries that are left.
func (ks *Keys) Rejected(ref apdu.KeyRef, tries int) {
	k := ks.state(ref)
	k.Verified = false
	k.Tries = tries
	k.Asked = tries >= 0
}

// ClearVerified notes that the card no longer holds a key verified.
func (ks *Keys) ClearVerified(ref apdu.KeyRef) {
	k := ks.state(ref)
	k.Verified = false
	k.Asked = false
}

// ClearAllVerified is ClearVerified for every key.
func (ks *Keys) ClearAllVerified() {
	for ref := range ks.states {
		ks.ClearVerified(ref)
	}
}

// DoubtTries has every count asked for again.
func (ks *Keys) DoubtTries() {
	for _, k := range ks.states {
		k.Asked = false
	}
}

// RefusedForPIN notes that the card refused something because the application's PIN is not verified, whatever the FCP says.
func (ks *Keys) RefusedForPIN() {
	pin := ks.state(ks.verification.PIN)
	pin.Disputed = pin.Disputed || pin.Listed && !pin.Enabled
	pin.Enabled = true
	pin.Verified = false
}

// ReadRefused notes that a file of the initialisation was locked. That shows a PIN which no FCP lists.
func (ks *Keys) ReadRefused() {
	if pin := ks.PIN(); !pin.Listed && !pin.Verified {
		ks.RefusedForPIN()
	}
}

// ChallengeAnswered notes that the card answered a challenge. It reports whether that shows
// a disputed PIN to be disabled, as the FCP said.
func (ks *Keys) ChallengeAnswered() (changed bool) {
	pin := ks.state(ks.verification.PIN)
	if !pin.Disputed || pin.Verified {
		return false
	}
	pin.Enabled = false
	pin.Disputed = false
	return true
}
