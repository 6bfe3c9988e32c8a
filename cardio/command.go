package cardio

import (
	"errors"
	"fmt"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/recovery"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// send runs a command that concerns a file, or the MF if it concerns none. The
// error is nil if the card answered, even with a refusal.
func (c *Card) send(cmd apdu.Command, p codec.Path) (link.Outcome, error) {
	return c.receive(cmd, c.link.Send(cmd, subject{p}))
}

// receive takes in an outcome.
func (c *Card) receive(cmd apdu.Command, o link.Outcome) (link.Outcome, error) {
	if o.Proactive > 0 && c.toolkitStarted {
		c.proactiveLength = o.Proactive
		c.news.proactive = true
	}
	switch o.Kind {
	case link.Garbled:
		return o, CardError.Errorf("%w", o.Err)
	case link.Unknown:
		return o, OutcomeUnknown.Errorf("%s was sent, but its outcome is unknown, and it is not sent again: %w", cmd.INS, fromLink(o.Err))
	default:
		return o, fromLink(o.Err)
	}
}

var (
	errMute        = Unavailable.Errorf("%w; take the card out and put it back", link.ErrMute)
	errInterrupted = Interrupted.Errorf("interrupted while the card was busy; nothing was changed")
)

// fromLink gives the link's own errors their reason. Those of a transport have one.
func fromLink(err error) error {
	switch {
	case errors.Is(err, link.ErrMute):
		return errMute
	case errors.Is(err, link.ErrInterrupted):
		return errInterrupted
	default:
		return err
	}
}

// refusal is the error for a status word that has no better explanation.
func refusal(ins apdu.Instruction, subject fmt.Stringer, sw apdu.SW) error {
	return CardError.Errorf("%s: the card refused %s: %w", subject, ins, sw)
}

// troubles is the refusals that tell of more than their own command. A card
// gives these when it has been reset behind our back, as by a dip in its power.
var troubles = map[link.Cause]recovery.Trouble{
	link.SelectionLost: recovery.SelectionLost,
	link.ChannelClosed: recovery.SelectionLost,
}

// refused carries out the remedy for a refusal, if it has one, and returns its error.
func (c *Card) refused(ins apdu.Instruction, p codec.Path, o link.Outcome) error {
	if troubles[o.Cause].Remedy().Action == recovery.SelectAnew {
		c.distrust()
		c.accessChanged()
	}
	return refusal(ins, p, o.SW)
}
