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
}

func (k *KeyState) satisfied() bool { return k.Verified || !k.Enabled }

func (c *Card) key(ref apdu.KeyRef) *KeyState {
	k := c.keys[ref]
	if k == nil {
		k = &KeyState{Enabled: ref != apdu.PIN1, Tries: link.UnknownTries}
		c.keys[ref] = k
	}
	return k
}

func (c *Card) satisfied(ref apdu.KeyRef) bool {
	if ref.IsADM() {
		return c.key(ref).Verified
	}
	return c.key(ref).satisfied()
}

// learnKeys takes "enabled" from the application's FCP. An empty VERIFY cannot tell it.
func (c *Card) learnKeys(p codec.Path, fcp apdu.FCP) {
	if c.aid == nil || p != c.app.Path {
		return
	}
	for _, status := range fcp.Keys {
		if !status.Key.IsADM() {
			k := c.key(status.Key)
			k.Enabled = status.Enabled
			k.listed = true
		}
	}
}

// learnPIN makes sure that PIN1's state is current.
func (c *Card) learnPIN() error {
	if err := c.resume(); err != nil {
		return err
	}
	_, err := c.FCP(c.app.Path)
	return err
}

// queryTries asks with a command that has no data, which costs no try (TS 102 221 11.1.9.1.2, 11.1.13.1.2).
func (c *Card) queryTries(ins apdu.Instruction, ref apdu.KeyRef) (link.Outcome, error) {
	return c.send(apdu.New(ins, 0, byte(ref), nil, 0), codec.MF)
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
