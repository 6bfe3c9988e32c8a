// Package keyring holds the PINs and the ADM key that a user has given, and sends each to a card
// only where that is safe. A wrong value costs a try, and three lock the card for good.
package keyring

import (
	"fmt"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Secret is a value for one key. It is not given if it has neither a value nor a fault.
type Secret struct {
	// Source says where the value is from, such as "the row's PIN". It starts the text of an error.
	Source string
	Value  *apdu.Secret
	// Fault is why the source has no value. It matters only if the card turns out to need one.
	Fault error
}

// Given reports whether the secret has a value, or a fault in its place.
func (s Secret) Given() bool { return s.Value != nil || s.Fault != nil }

// Ring is the secrets for one card.
type Ring struct {
	PIN, PIN2, ADM Secret
	// ADMKey is the key that ADM is for. ADMChosen says that the user named it, so it is no guess.
	ADMKey    apdu.KeyRef
	ADMChosen bool
	Force     bool

	spent     map[attempt]bool // shared by all the cards of a tray
	presented map[apdu.KeyRef]bool
	failure   error
}

// attempt is a value that was sent to one card's key.
type attempt struct {
	iccid string
	key   apdu.KeyRef
	value apdu.Secret
}

// ForCard returns a copy of the ring for the next card. All copies remember the values that a card
// did not accept, so that one which is inserted again does not lose another try.
func (r *Ring) ForCard() *Ring {
	if r.spent == nil {
		r.spent = map[attempt]bool{}
	}
	next := *r
	next.presented = map[apdu.KeyRef]bool{}
	return &next
}

// Err returns why the card could not be unlocked. After such an error, no further secret is sent.
func (r *Ring) Err() error { return r.failure }

// PresentAll sends each secret, for work that cannot tell beforehand which it needs.
func (r *Ring) PresentAll(c *cardio.Card) error {
	_ = r.OpenPIN(c) // r.failure keeps the error
	r.present(c, apdu.PIN2, r.PIN2)
	r.present(c, r.ADMKey, r.ADM)
	return r.failure
}

// Open sends the PIN, and an ADM key whose number the user chose. The others wait for [Ring.Unlock].
func (r *Ring) Open(c *cardio.Card) error {
	if r.OpenPIN(c) == nil && r.ADMChosen {
		r.present(c, r.ADMKey, r.ADM)
	}
	return r.failure
}

// OpenPIN sends the PIN alone. A faulty value is no error if the card's PIN is disabled, since sheets have a 0 or a dash for such a card.
func (r *Ring) OpenPIN(c *cardio.Card) error {
	if r.PIN.Fault == nil {
		r.present(c, apdu.PIN1, r.PIN)
	} else {
		r.Unlock(c, c.Permits(c.Application().Path.Child(codec.FIDIMSI), codec.Read))
	}
	return r.failure
}

// Unlock sends one secret for want of which some requests were refused, and reports whether the card took it.
// A key that is the only way for one request goes first, since it may also serve the requests that take either of two keys.
func (r *Ring) Unlock(c *cardio.Card, refusals ...error) (unlocked bool) {
	secrets := map[apdu.KeyRef]Secret{apdu.PIN1: r.PIN, apdu.PIN2: r.PIN2, r.ADMKey: r.ADM}
	var indispensable, helpful []apdu.KeyRef
	for _, refusal := range refusals {
		keys := lackingKeys(refusal)
		helpful = append(helpful, keys...)
		if len(keys) == 1 {
			indispensable = append(indispensable, keys[0])
		}
	}
	for _, lacking := range [][]apdu.KeyRef{indispensable, helpful} {
		for _, key := range []apdu.KeyRef{apdu.PIN1, r.ADMKey, apdu.PIN2} {
			if slices.Contains(lacking, key) && r.present(c, key, secrets[key]) {
				return true
			}
		}
	}
	return false
}

// lackingKeys returns the keys that would help against a refusal.
func lackingKeys(refusal error) []apdu.KeyRef {
	if lack := cardio.LackOf(refusal); !lack.Blocked {
		return lack.Keys()
	}
	return nil
}

// Read is the card's Read, with the key that it needs if the ring has that.
func (r *Ring) Read(c *cardio.Card, p codec.Path, record int) ([]byte, error) {
	content, err := c.Read(p, record)
	for r.Unlock(c, err) {
		content, err = c.Read(p, record)
	}
	return content, err
}

// ADMNumberError says that the ring's ADM key was not sent, since the card asks for one of another number.
type ADMNumberError struct {
	error

	Needed apdu.KeyRef
}

// CheckADMNumber says why the ring's ADM key will not do for all of the refused requests, before the key is sent in vain.
func (r *Ring) CheckADMNumber(refusals []error) error {
	lacksOurs := func(refusal error) bool { return slices.Contains(lackingKeys(refusal), r.ADMKey) }
	lacksOther := func(refusal error) bool {
		keys := lackingKeys(refusal)
		return len(keys) > 0 && !lacksOurs(refusal) && !slices.ContainsFunc(keys, func(key apdu.KeyRef) bool { return !key.IsADM() })
	}
	i := slices.IndexFunc(refusals, lacksOther)
	if i < 0 || !r.ADM.Given() || r.failure != nil {
		return r.failure
	}
	other := cardio.LackOf(refusals[i]).Key
	var why error
	switch {
	case slices.ContainsFunc(refusals, lacksOurs):
		why = fmt.Errorf("while other files need %s, and one run takes only one ADM key", r.ADMKey)
	case r.presented[r.ADMKey]:
		why = fmt.Errorf("while %s is %s, and one run takes only one ADM key", r.ADM.Source, r.ADMKey)
	default:
		why = ADMNumberError{fmt.Errorf("so %s was not sent to %s", r.ADM.Source, r.ADMKey), other}
	}
	// The empty Lack hides the refusal's own, which would advise the user to give a key when one has been given.
	return cardio.Lack{}.Mark(cardio.PINRequired.Errorf("%w; that is %s, %w", refusals[i], other, why))
}

// present sends a secret at most once, and reports whether the card took it now.
func (r *Ring) present(c *cardio.Card, key apdu.KeyRef, secret Secret) bool {
	if r.failure != nil || !secret.Given() || r.presented[key] {
		return false
	}
	r.presented[key] = true
	r.failure = r.send(c, key, secret)
	return r.failure == nil
}

func (r *Ring) send(c *cardio.Card, key apdu.KeyRef, secret Secret) error {
	if secret.Fault != nil {
		return secret.Fault
	}
	this := attempt{c.ICCID(), key, *secret.Value}
	if r.spent[this] {
		return cardio.WrongSecret.Errorf("%s: this card was sent that value before, and did not take it or gave no answer; "+
			"it is not sent again until the command is started anew", secret.Source)
	}
	err := c.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: key, Secret: *secret.Value, Force: r.Force})
	if err != nil {
		r.spent[this] = cardio.SecretSpent(err)
		return fmt.Errorf("%s: %w", secret.Source, err)
	}
	return nil
}
