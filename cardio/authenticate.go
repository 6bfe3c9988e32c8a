package cardio

import (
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
	r, err := c.link.exchange(apdu.New(apdu.Authenticate, 0, apdu.ContextAKA, challenge.Bytes(), apdu.MaxLe), c.app.Path)
	switch {
	case err != nil:
		return aka.Answer{}, err
	case r.SW == apdu.IncorrectMAC:
		return aka.Answer{}, MACFailure.Errorf("the card refused the challenge, so K or OPc differ from the network's: %w", r.SW)
	case r.SW == apdu.SecurityNotMet:
		pin := c.key(apdu.PIN1)
		pin.Enabled, pin.Verified = true, false
		return aka.Answer{}, c.pinNeeded()
	case !r.SW.Success():
		c.noteLostSelection(r.SW)
		return aka.Answer{}, refusal(apdu.Authenticate, c.app.Path, r.SW)
	}
	answer, err := aka.ParseAnswer(r.Data)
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
