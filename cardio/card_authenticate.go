package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// Authenticate sends a challenge (5.2.1, 7.1). A synchronisation failure is an answer, and a wrong MAC an error.
func (c *Card) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	if err := c.learnPIN(); err != nil {
		return aka.Answer{}, err
	}
	// A base station's mount runs unattended, so a PIN that a passing fault kept from the card is sent now.
	_, remembered := c.memory.Accepted(c.keys.PINRef())
	overdue := remembered && !c.keys.PIN().Open()
	if overdue {
		_ = c.sendRemembered(c.keys.PINRef()) // after a failure the state stands in the way
	}
	if err := c.finish(); err != nil {
		return aka.Answer{}, err
	}
	if c.state() != StateReady && !c.keys.PIN().Disputed {
		return aka.Answer{}, c.pinNeeded()
	}
	if c.cache.FCP(c.app.Path).Deactivated {
		return aka.Answer{}, errDeactivated(c.app.Path)
	}
	return c.challenge(c.app.Path, challenge, overdue)
}

// AuthenticateIn is Authenticate for any of the card's applications. A USIM and an ISIM take the HPSIM's command.
func (c *Card) AuthenticateIn(adf codec.Path, challenge aka.Challenge) (aka.Answer, error) {
	if adf == c.app.Path {
		return c.Authenticate(challenge)
	}
	return c.challenge(adf, challenge, false)
}

func (c *Card) challenge(adf codec.Path, challenge aka.Challenge, pinJustSent bool) (aka.Answer, error) {
	c.after(cache.Challenged)
	o, err := c.run(errand{
		path: adf,
		cmd:  apdu.New(apdu.Authenticate, 0, apdu.ContextAKA, challenge.Bytes(), apdu.MaxLe),
		keys: func() []apdu.KeyRef {
			if pinJustSent {
				return nil
			}
			return c.keys.VerifiedAmong(c.verificationFor(adf).PIN)
		},
	})
	if err != nil {
		return aka.Answer{}, err
	}
	if o.Kind == link.Refused {
		return aka.Answer{}, c.explainChallenge(adf, o)
	}
	if adf == c.app.Path && c.keys.PINSpared() {
		c.after(cache.Unlocked)
	}
	answer, err := aka.ParseAnswer(o.Data)
	if err != nil {
		return answer, CardError.Errorf("%w", err)
	}
	return answer, nil
}

func (c *Card) explainChallenge(adf codec.Path, o link.Outcome) error {
	switch {
	case o.Cause == link.WrongMAC:
		return MACFailure.Errorf("the card refused the challenge, so K or OPc differ from the network's: %w", o.SW)
	case o.Cause == link.NotPermitted && adf != c.app.Path:
		return PINRequired.Errorf("%s needs its PIN", adf)
	case o.Cause == link.NotPermitted:
		c.keys.PINDemanded()
		return c.pinNeeded()
	case !c.keys.PIN().Open(): // the card has restarted, and its PIN could not be sent again
		return c.pinNeeded()
	default:
		return refusal(apdu.Authenticate, adf, o)
	}
}

func (c *Card) pinNeeded() error {
	if c.state() == StatePINBlocked {
		return blocked(Presentation{Key: c.keys.PINRef()})
	}
	return lackOfPIN.Mark(PINRequired.Errorf("the card needs its PIN"))
}
