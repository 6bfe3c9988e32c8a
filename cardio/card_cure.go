package cardio

import (
	"cmp"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/recovery"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// This file names the troubles that lie behind a refusal, and carries out their
// remedies. Which remedy a trouble gets is in the table of package recovery.

// setback is a trouble that a step has met, with what its remedy needs. The zero value is none.
type setback struct {
	trouble   recovery.Trouble
	path      codec.Path
	forgotten []apdu.KeyRef // the keys that the card may have forgotten
	final     bool          // the step may have changed the card, so it must not run again
}

// persist is the one place where a command is repeated after its cure. It runs a step, and
// runs it once more if diagnose, given the step's error, names a trouble that is then cured.
func (c *Card) persist(step func() error, diagnose func(error) setback) error {
	err := step()
	s := diagnose(err)
	if s.trouble == "" {
		return err
	}
	cured := c.cure(s) == nil
	if cured && s.trouble.Remedy().Repeat && !s.final {
		return step()
	}
	return cmp.Or(c.lost, err)
}

// cure carries out the remedy for a setback.
func (c *Card) cure(s setback) error {
	switch s.trouble.Remedy().Action {
	case recovery.InitialiseAgain:
		return c.restart()
	case recovery.SelectAnew:
		c.selected.Lost()
		return nil
	case recovery.PresentAgain:
		return c.presentAgain(s.path, s.forgotten)
	case recovery.SelectAndOffer:
		c.selected.Lost()
		return c.offerAgain(s.path, s.forgotten)
	default:
		return nil
	}
}

// diagnoseRefusal names the trouble behind a refusal, which concerned a file. The keys are those of an errand, or nil.
func (c *Card) diagnoseRefusal(p codec.Path, o link.Outcome, keys func() []apdu.KeyRef) setback {
	if o.Cause == link.WrongMAC || o.Cause == link.Deactivated {
		return setback{trouble: recovery.Refused} // only a card that knows what is selected says these
	}
	var forgotten []apdu.KeyRef
	mayLackKey := o.Cause == link.NotPermitted || o.Cause == link.NotAllowed || o.Cause == link.ConditionsUnmet
	if mayLackKey && keys != nil {
		forgotten = keys()
	}
	// A file that is locked for want of a key is the most common refusal, and costs no further APDU.
	plainlyLocked := o.Cause == link.NotPermitted && len(forgotten) == 0 && p.Depth() > 0
	if plainlyLocked {
		return setback{trouble: recovery.Refused}
	}
	if c.mayRestart && c.restarted() {
		return setback{trouble: recovery.Restarted}
	}
	switch {
	case o.Cause == link.ChannelClosed:
		c.selected.Closed()
		return setback{trouble: recovery.SelectionLost}
	case o.Cause == link.SelectionLost, o.Cause == link.NoSuchFile: // the file was there when it was selected
		return setback{trouble: recovery.SelectionLost}
	case o.Cause == link.ConditionsUnmet && len(forgotten) == 0: // as for any SELECT, whose remedy must not select
		return setback{trouble: recovery.SelectionLost}
	case o.Cause == link.ConditionsUnmet:
		return setback{trouble: recovery.Unmet, path: p, forgotten: forgotten}
	case len(forgotten) > 0:
		return setback{trouble: recovery.KeyForgotten, path: p, forgotten: forgotten}
	default:
		return setback{trouble: recovery.Refused}
	}
}

// presentAgain verifies keys that the card has forgotten, as some do at a SELECT.
func (c *Card) presentAgain(p codec.Path, keys []apdu.KeyRef) error {
	// The file is selected first, or its SELECT would undo the work.
	if _, err := c.reach(p); err != nil {
		return err
	}
	changedBefore := c.news.changed
	for _, ref := range keys {
		c.keys.Lapsed(ref)
	}
	for _, ref := range keys {
		if err := c.sendRemembered(ref); err != nil {
			c.after(cache.Locked)
			return err
		}
	}
	c.news.changed = changedBefore // the card allows what it was known to
	return nil
}

// offerAgain is presentAgain for keys that the card may well still have. One that the guard holds back stays verified.
func (c *Card) offerAgain(p codec.Path, keys []apdu.KeyRef) error {
	if _, err := c.reach(p); err != nil {
		return err
	}
	for _, ref := range keys {
		_ = c.sendRemembered(ref) // the command's second answer shows whether the key was needed
	}
	return nil
}
