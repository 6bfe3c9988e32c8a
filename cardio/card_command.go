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
	if c.lost != nil {
		return link.Outcome{Kind: link.Gone}, noAnswer{c.lost}
	}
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
		return o, garbled(o.Err)
	case link.Unknown:
		return o, OutcomeUnknown.Errorf("%s was sent, but its outcome is unknown, and it is not sent again: %w", cmd.INS, fromLink(o.Err))
	case link.Gone:
		return o, noAnswer{fromLink(o.Err)}
	default:
		return o, nil
	}
}

// ask is send for a command that may be repeated if its answer is faulty, as it
// is if check, unless nil, refuses its data. A command that changes the card never is.
func (c *Card) ask(cmd apdu.Command, p codec.Path, check func(data []byte) error) (link.Outcome, error) {
	once := func() (o link.Outcome, faulty bool, err error) {
		o, err = c.send(cmd, p)
		if o.Kind == link.Done && check != nil {
			err = check(o.Data)
			return o, err != nil, err
		}
		isGarbled := o.Kind == link.Garbled && o.Cause != link.Endless
		return o, isGarbled || o.Cause == link.Fault, err
	}
	o, faulty, err := once()
	if faulty && link.Repeatable(cmd) && recovery.FaultyAnswer.Remedy().Repeat {
		o, _, err = once()
	}
	return o, err
}

// noAnswer marks an error that says nothing of what the card has, so that nothing may be concluded from it.
type noAnswer struct{ error }

func (n noAnswer) Unwrap() error { return n.error }

func garbled(err error) error { return CardError.Errorf("%w", noAnswer{err}) }

// inconclusive reports whether the same question may get a proper answer another time.
func inconclusive(err error) bool {
	_, marked := errors.AsType[noAnswer](err)
	return marked
}

// refusal is the error for a status word that has no better explanation.
func refusal(ins apdu.Instruction, subject fmt.Stringer, o link.Outcome) error {
	err := fmt.Errorf("%s: the card refused %s: %w", subject, ins, o.SW)
	saysNothingOfTheFile := o.Cause == link.Fault || o.Cause == link.SelectionLost || o.Cause == link.ChannelClosed
	if saysNothingOfTheFile {
		return garbled(err)
	}
	return CardError.Errorf("%w", err)
}
