package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec/apdu"
)

// rawSubject is what a user's own command is about. That is not known, so a trace hides its data.
type rawSubject struct{}

func (rawSubject) String() string { return "(sent by apdu)" }
func (rawSubject) Harmless() bool { return false }

// Transmit sends a user's own command, and returns the response whatever its status word.
// It selects nothing, so that such commands can follow each other. Afterwards nothing cached is trusted.
func (c *Card) Transmit(cmd apdu.Command) (apdu.Response, error) {
	if c.options.ReadOnly {
		return apdu.Response{}, errReadOnly
	}
	if !c.options.UnsafeWrites {
		return apdu.Response{}, needs(NeedUnsafeWrites, NotAllowed.Errorf("a command of your own can lock you out of the card"))
	}
	if secrets.SpendsATry(cmd) {
		return apdu.Response{}, needs(NeedGuard, NotAllowed.Errorf("that command can spend a try, so it was not sent"))
	}
	o, err := c.receive(cmd, c.link.Send(cmd, rawSubject{}))
	c.after(cache.OwnCommand)
	c.iccidInDoubt = c.iccidInDoubt || !link.Repeatable(cmd)
	return apdu.Response{Data: o.Data, SW: o.SW}, err
}
