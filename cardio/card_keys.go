package cardio

import (
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// KeyState is what is known of a PIN or an ADM key.
type KeyState struct {
	Enabled, Verified bool
	Tries             int // negative if unknown

	listed bool // an FCP gave Enabled
	asked  bool // Tries is the card's answer
	// disputed says that the FCP calls the key disabled, and the card has refused a challenge for want of it.
	disputed bool
}

func (k *KeyState) satisfied() bool { return k.Verified || !k.Enabled }

// key returns a key's state. Of the keys that no FCP lists, only the application's PIN is taken to be disabled.
func (c *Card) key(ref apdu.KeyRef) *KeyState {
	k := c.keys[ref]
	if k == nil {
		k = &KeyState{Enabled: ref != c.verification.PIN, Tries: link.UnknownTries}
		c.keys[ref] = k
	}
	return k
}

// pin returns the state of the key that unlocks the application.
func (c *Card) pin() *KeyState { return c.key(c.verification.PIN) }

// verificationFor returns the user verification in force for a file. In the MF it is the active application's (TS 102 221 9.3.1).
func (c *Card) verificationFor(p codec.Path) apdu.UserVerification {
	if c.inOtherApplication(p) {
		fcp, _ := c.FCP(p.Root()) // an FCP that cannot be had lists no keys
		return fcp.UserVerification()
	}
	return c.verification
}

// satisfiedFor returns the test of whether a key in a file's rules is verified, or need not be.
func (c *Card) satisfiedFor(p codec.Path) func(apdu.KeyRef) bool {
	verification := c.verificationFor(p)
	return func(ref apdu.KeyRef) bool {
		ref = verification.KeyFor(ref)
		if ref.IsADM() {
			return c.key(ref).Verified
		}
		return c.key(ref).satisfied()
	}
}

// learnKeys takes the keys, and whether they are enabled, from an ADF's FCP. An empty VERIFY cannot tell that.
func (c *Card) learnKeys(p codec.Path, fcp apdu.FCP) {
	if c.aid == nil || !p.IsADF() {
		return
	}
	inUse := p == c.app.Path
	if inUse {
		c.verification = fcp.UserVerification()
	}
	for _, status := range fcp.Keys {
		// A second PIN is local, so that of another application is not the one that Present verifies (9.4.3).
		if status.Key.IsPIN() || inUse && !status.Key.IsADM() {
			k := c.key(status.Key)
			k.Enabled = status.Enabled
			k.listed = true
			k.disputed = false
		}
	}
}

// learnPIN makes sure that the state of the application's PIN is current.
func (c *Card) learnPIN() error {
	if c.iccidInDoubt {
		c.followICCID()
	}
	if err := c.resume(); err != nil {
		return err
	}
	_, err := c.FCP(c.app.Path)
	return err
}

// queryTries asks with a command that has no data, which costs no try (TS 102 221 11.1.9.1.2, 11.1.13.1.2).
func (c *Card) queryTries(ins apdu.Instruction, ref apdu.KeyRef) (link.Outcome, error) {
	return c.ask(apdu.New(ins, 0, byte(ref), nil, 0), codec.MF, nil)
}

// askTries makes sure that a key's count of tries is the card's answer.
func (c *Card) askTries(ref apdu.KeyRef) error {
	k := c.key(ref)
	if k.asked {
		return nil
	}
	o, err := c.queryTries(apdu.VerifyPIN, ref)
	k.Tries = o.Tries()
	k.asked = err == nil
	if ref.IsADM() {
		k.Enabled = o.Cause != link.NoSuchKey
	}
	return err
}
