package cardio

import (
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// verificationFor returns the user verification in force for a file. In the MF it is the active application's (TS 102 221 9.3.1).
func (c *Card) verificationFor(p codec.Path) apdu.UserVerification {
	if c.inOtherApplication(p) {
		fcp, _ := c.FCP(p.Root()) // an FCP that cannot be had lists no keys
		return fcp.UserVerification()
	}
	return c.keys.Verification()
}

// learnPIN makes sure that the state of the application's PIN is current.
func (c *Card) learnPIN() error {
	if c.iccidInDoubt {
		c.followICCID()
	}
	if err := c.resume(); err != nil || c.cache.HasFCP(c.app.Path) {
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
	if c.keys.Key(ref).Asked {
		return nil
	}
	o, err := c.queryTries(apdu.VerifyPIN, ref)
	c.keys.Counted(ref, o.Tries(), err == nil, o.Cause != link.NoSuchKey)
	return err
}
