package cardio

import (
	"bytes"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/recovery"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// This file names the troubles that lie behind a refusal, and carries out their
// remedies. Which remedy a trouble gets is in the table of package recovery.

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
func (c *Card) run(e errand) (link.Outcome, error) {
	o, err := c.attempt(e)
	if o.Kind != link.Refused {
		return o, err
	}
	repeat, err := c.cure(e.path, o, e.keys)
	mayHaveChangedCard := o.Faulted() && !link.Repeatable(e.cmd)
	if !repeat || mayHaveChangedCard {
		return o, err
	}
	return c.attempt(e)
}

// cure carries out the remedy for a refusal that concerned a file, and reports whether to send
// the command again. The error is that of a card that is lost. The keys are those of an errand, or nil.
func (c *Card) cure(p codec.Path, o link.Outcome, keys func() []apdu.KeyRef) (repeat bool, _ error) {
	trouble, forgotten := c.diagnoseRefusal(p, o, keys)
	remedy := trouble.Remedy()
	var err error
	switch remedy.Action {
	case recovery.InitialiseAgain:
		err = c.restart()
	case recovery.SelectAnew:
		c.selected.Lost()
	case recovery.PresentAgain:
		err = c.presentAgain(p, forgotten)
	case recovery.SelectAndOffer:
		c.selected.Lost()
		err = c.offerAgain(p, forgotten)
	default:
	}
	return remedy.Repeat && err == nil, c.lost
}

func (c *Card) attempt(e errand) (link.Outcome, error) {
	ch, err := c.reach(e.path)
	if err != nil {
		return link.Outcome{}, err
	}
	return c.ask(ch.Carry(e.cmd), e.path, e.check)
}

// diagnoseRefusal names the trouble behind a refusal, and the keys that the card may have forgotten.
func (c *Card) diagnoseRefusal(p codec.Path, o link.Outcome, keys func() []apdu.KeyRef) (recovery.Trouble, []apdu.KeyRef) {
	if o.Cause == link.WrongMAC || o.Cause == link.Deactivated {
		return recovery.Refused, nil // only a card that knows what is selected says these
	}
	var forgotten []apdu.KeyRef
	mayLackKey := o.Cause == link.NotPermitted || o.Cause == link.NotAllowed || o.Cause == link.ConditionsUnmet
	if mayLackKey && keys != nil {
		forgotten = keys()
	}
	// A file that is locked for want of a key is the most common refusal, and costs no further APDU.
	plainlyLocked := o.Cause == link.NotPermitted && len(forgotten) == 0 && p.Depth() > 0
	if plainlyLocked {
		return recovery.Refused, nil
	}
	if c.mayRestart && c.restarted() {
		return recovery.Restarted, nil
	}
	switch {
	case o.Cause == link.ChannelClosed:
		c.selected.Closed()
		return recovery.SelectionLost, nil
	case o.Cause == link.SelectionLost:
		return recovery.SelectionLost, nil
	case o.Cause == link.ConditionsUnmet:
		return recovery.Unmet, forgotten
	case len(forgotten) > 0:
		return recovery.KeyForgotten, forgotten
	default:
		return recovery.Refused, nil
	}
}

// restarted reports whether the application that was selected no longer is, as after a
// dip in the card's power that its reader did not notice (TS 102 221 14.5.2).
func (c *Card) restarted() bool {
	adf, active := c.basic().Application()
	if !active {
		return false
	}
	o, _ := c.ask(c.statusOfApplication(adf), adf, nil) // a failure proves nothing, and the session hears of it
	return c.leftApplication(adf, o)
}

// tagDFName is the object in which STATUS names the application (TS 102 221 11.1.2.2).
const tagDFName tlv.Tag = 0x84

// statusOfApplication returns the STATUS that asks which application is active.
func (c *Card) statusOfApplication(adf codec.Path) apdu.Command {
	const returnDFName = 0x01
	aid := adf.AID()
	if adf == c.app.Path {
		aid = c.aid // in full, so that T=0 needs no second APDU for the length
	}
	return apdu.New(apdu.Status, 0, returnDFName, nil, len(tlv.Encode(tagDFName, aid)))
}

// leftApplication judges the outcome of that STATUS. Not every card can name its application,
// so one that does not name the right one is also asked for the current ADF.
func (c *Card) leftApplication(adf codec.Path, status link.Outcome) bool {
	if status.Kind != link.Done && status.Kind != link.Refused {
		return false
	}
	if aid, _ := tlv.Unwrap(tagDFName, status.Data); bytes.HasPrefix(aid, adf.AID()) {
		c.basic().SetDoubt(false)
		return false
	}
	c.basic().ForgetFile()
	fcp, o, err := c.sendSelect(c.basic(), adf, selection.File(adf, true))
	if err != nil {
		return o.Kind == link.Refused && !inconclusive(err)
	}
	c.basic().SetDoubt(false)
	return fcp.FID == apdu.MF || fcp.AID != nil && !bytes.HasPrefix(fcp.AID, adf.AID())
}

// restart initialises a card that has restarted by itself. If it turns out to be
// another card, or fails, it is lost: nothing more is sent, and the session drops it.
func (c *Card) restart() error {
	c.options.Log.Warn("the card has restarted by itself, and is initialised again")
	c.retire()
	before := *c
	*c = *newCard(c.link, c.options, c.shared, c.vault)
	c.epoch = before.epoch
	c.upsets = before.upsets + 1
	c.news = before.news
	c.news.changed = true
	c.news.restarted = true
	err := c.initialise()
	if err == nil && (c.iccid != before.iccid || c.app != before.app) {
		err = NoCard.Errorf("the card was replaced, though its reader did not say so")
	}
	c.lost = err
	return err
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
