package cardio

import (
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// Authenticate sends a challenge (5.2.1, 7.1). A synchronisation failure is an answer, and a wrong MAC an error.
func (c *Card) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	if err := c.learnPIN(); err != nil {
		return aka.Answer{}, err
	}
	if err := c.finish(); err != nil {
		return aka.Answer{}, err
	}
	if c.state() != StateReady {
		return aka.Answer{}, c.pinNeeded()
	}
	if c.file(c.app.Path).fcp.Deactivated {
		return aka.Answer{}, errDeactivated(c.app.Path)
	}
	if _, err := c.reach(c.app.Path); err != nil {
		return aka.Answer{}, err
	}
	o, err := c.send(apdu.New(apdu.Authenticate, 0, apdu.ContextAKA, challenge.Bytes(), apdu.MaxLe), c.app.Path)
	switch {
	case err != nil:
		return aka.Answer{}, err
	case o.Cause == link.WrongMAC:
		return aka.Answer{}, MACFailure.Errorf("the card refused the challenge, so K or OPc differ from the network's: %w", o.SW)
	case o.Cause == link.NotPermitted:
		pin := c.key(apdu.PIN1)
		pin.Enabled = true
		pin.Verified = false
		return aka.Answer{}, c.pinNeeded()
	case o.Kind == link.Refused:
		return aka.Answer{}, c.refused(apdu.Authenticate, c.app.Path, o)
	}
	answer, err := aka.ParseAnswer(o.Data)
	if err != nil {
		return answer, CardError.Errorf("%w", err)
	}
	return answer, nil
}

func (c *Card) pinNeeded() error {
	if c.state() == StatePINBlocked {
		return blocked(Presentation{Key: apdu.PIN1})
	}
	return PINRequired.Errorf("the card needs its PIN; write `pin PIN` to ctl, or use --pin-file")
}
