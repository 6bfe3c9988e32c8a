package cardio

import (
	"errors"
	"fmt"
	"slices"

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
func (c *Card) ask(cmd apdu.Command, p codec.Path, check func(data []byte) error) (o link.Outcome, err error) {
	err = c.persist(func() (err error) {
		o, err = c.send(cmd, p)
		if o.Kind == link.Done && check != nil {
			return check(o.Data)
		}
		return err
	}, func(err error) setback {
		if c.isFaulty(cmd, p, o, err) {
			return setback{trouble: recovery.FaultyAnswer, final: !link.Repeatable(cmd)}
		}
		return setback{}
	})
	return o, err
}

// isFaulty reports whether an answer is too unlikely to be believed the first time.
func (c *Card) isFaulty(cmd apdu.Command, p codec.Path, o link.Outcome, err error) bool {
	switch {
	case o.Kind == link.Done:
		return err != nil
	case o.Kind == link.Garbled:
		return o.Cause != link.Endless
	case o.Cause == link.NoSuchFile:
		return cmd.INS == apdu.Select && c.cache.Expected(p)
	default:
		return o.Cause == link.Fault || o.Cause == link.NoSuchRecord // only a record that the FCP counts is asked for
	}
}

// errand is a command for a file or an application, which must be current for it.
type errand struct {
	path codec.Path
	cmd  apdu.Command
	// check, unless nil, refuses data that cannot be the answer.
	check func(data []byte) error
	// keys returns the verified keys that the command relies on. It returns none if the command lacks one.
	keys func() []apdu.KeyRef
}

// run selects an errand's file and sends its command. A command that the card
// plainly refused did not run, so it is sent once more if the cause can be cured.
func (c *Card) run(e errand) (o link.Outcome, err error) {
	err = c.persist(func() (err error) {
		o, err = c.attempt(e)
		return err
	}, func(error) setback {
		if o.Kind != link.Refused {
			return setback{}
		}
		s := c.diagnoseRefusal(e.path, o, e.keys)
		s.final = o.Faulted() && !link.Repeatable(e.cmd)
		return s
	})
	return o, err
}

func (c *Card) attempt(e errand) (link.Outcome, error) {
	ch, err := c.reach(e.path)
	if err != nil {
		return link.Outcome{}, err
	}
	return c.ask(ch.Carry(e.cmd), e.path, e.check)
}

// onFile sends a command to a file, and explains a refusal. Check, unless nil, refuses data that cannot be the answer.
func (c *Card) onFile(p codec.Path, op codec.Operation, cmd apdu.Command, check func([]byte) error) ([]byte, error) {
	o, err := c.run(errand{path: p, cmd: cmd, check: check, keys: func() []apdu.KeyRef { return c.keysFor(p, op) }})
	if err == nil && o.Kind == link.Refused {
		return nil, c.explain(p, op, cmd.INS, o)
	}
	return o.Data, err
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
	saysNothingOfTheFile := slices.Contains([]link.Cause{link.Fault, link.SelectionLost, link.ChannelClosed, link.NoSuchFile}, o.Cause)
	if saysNothingOfTheFile {
		return garbled(err)
	}
	return CardError.Errorf("%w", err)
}
