package cardio

import (
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const unknownTries = -1

// KeyState is what is known of a PIN or an ADM key.
type KeyState struct {
	Enabled, Verified bool
	Tries             int // negative if unknown

	listed bool // an FCP gave Enabled
	asked  bool // Tries is the card's answer
}

func (k *KeyState) satisfied() bool { return k.Verified || !k.Enabled }

// memory is what a session keeps of one card, by its ICCID, across removals.
type memory struct {
	accepted map[apdu.KeyRef]apdu.Secret
	// spent holds the secrets that were rejected, or whose outcome is unknown.
	spent map[spentSecret]bool
}

type spentSecret struct {
	key   apdu.KeyRef
	isPUK bool
	value apdu.Secret
}

func newMemory() *memory {
	return &memory{map[apdu.KeyRef]apdu.Secret{}, map[spentSecret]bool{}}
}

func (c *Card) key(ref apdu.KeyRef) *KeyState {
	k := c.keys[ref]
	if k == nil {
		k = &KeyState{Enabled: ref != apdu.PIN1, Tries: unknownTries}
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
	for _, status := range fcp.Keys {
		if p == c.app.Path && c.aid != nil && !status.Key.IsADM() {
			k := c.key(status.Key)
			k.Enabled, k.listed = status.Enabled, true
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

// triesLeft asks with a command that has no data, which costs no try (TS 102 221 11.1.9.2, 11.1.13.2).
func (c *Card) triesLeft(ins apdu.Instruction, ref apdu.KeyRef) (int, apdu.SW, error) {
	r, err := c.link.exchange(apdu.New(ins, 0, byte(ref), nil, 0), codec.MF)
	return triesIn(r.SW), r.SW, err
}

func triesIn(sw apdu.SW) int {
	if n, ok := sw.Tries(); ok {
		return n
	}
	if sw == apdu.KeyBlocked {
		return 0
	}
	return unknownTries
}

func (c *Card) askTries(ref apdu.KeyRef) error {
	k := c.key(ref)
	if k.asked {
		return nil
	}
	tries, sw, err := c.triesLeft(apdu.VerifyPIN, ref)
	if k.Tries, k.asked = tries, err == nil; ref.IsADM() {
		k.Enabled = sw != apdu.ReferenceNotFound
	}
	return err
}
