package cardio

import (
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// Authenticate sends a challenge (5.2.1, 7.1). A synchronisation failure is an answer, and a wrong MAC an error.
func (c *Card) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	return c.AuthenticateIn(c.app.inUse.Path, challenge)
}

// AuthenticateIn is Authenticate for any of the card's applications. A USIM and an ISIM take the HPSIM's command.
func (c *Card) AuthenticateIn(adf codec.Path, challenge aka.Challenge) (answer aka.Answer, err error) {
	cmd := fileCommand{Command: files.Command{Path: adf, APDU: apdu.New(apdu.Authenticate, 0, apdu.ContextAKA, challenge.Bytes(), apdu.MaxLe)}}
	if adf == c.app.inUse.Path {
		cmd.pinJustSent, err = stepWithResult(c, c.app.prepareChallenge)
	}
	if err != nil {
		return aka.Answer{}, err
	}
	err = c.changingStep(func() (err error) {
		answer, err = c.app.authenticate(&cmd)
		return err
	})
	return answer, err
}

// Present sends a secret, once, and finishes the initialisation if that was
// waiting for it. A PIN that is disabled needs no verifying, so none is sent.
func (c *Card) Present(p Presentation) error {
	if p.INS != apdu.VerifyPIN && c.options.ReadOnly {
		return errReadOnly
	}
	if !p.Key.IsADM() {
		if err := c.step(c.app.updatePINState); err != nil {
			return err
		}
	}
	if err := c.changingStep(func() error { return c.pins.present(p) }); err != nil {
		return err
	}
	// The secret has had its effect, and a failure from here on must not suggest otherwise.
	if p.INS != apdu.VerifyPIN {
		c.report(c.step(c.app.updatePINState)) // turning a PIN on or off can change the security environment
	}
	c.report(c.step(c.app.finishInitialisation))
	return nil
}

// Transmit sends a command that the user has composed, and returns the response whatever its status word.
// It selects nothing first, so one such command can build on another. Afterwards nothing cached is trusted.
func (c *Card) Transmit(cmd apdu.Command) (response apdu.Response, _ error) {
	if c.options.ReadOnly {
		return apdu.Response{}, errReadOnly
	}
	if !c.options.UnsafeWrites {
		return apdu.Response{}, needs(NeedUnsafeWrites, NotAllowed.Errorf("a command of your own can lock you out of the card"))
	}
	if secrets.SpendsATry(cmd) {
		return apdu.Response{}, needs(NeedGuard, NotAllowed.Errorf("that command can spend a try, so it was not sent"))
	}
	err := c.changingStep(func() error {
		o, err := c.files.SendUserCommand(cmd)
		c.app.iccidInDoubt = c.app.iccidInDoubt || o.Kind != link.Gone && !link.Repeatable(cmd)
		response = apdu.Response{Data: o.Data, SW: o.SW}
		return err
	})
	return response, err
}
