package cardio

import (
	"bytes"
	"cmp"
	"errors"
	"time"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/recovery"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// This file finds out whether the card is still there, and whether it has restarted by itself.

// statusLimit is how long the presence check waits for its answer.
const statusLimit = 4 * time.Second

// poll is the presence check (5.1.4). It also notices a restart, by what the
// card names as its application (TS 102 221 14.5.2), and then initialises it again.
func (c *Card) poll() error {
	adf, active := c.selected.Basic().Application()
	if !active {
		return c.pollPlainly()
	}
	o, err := c.sendPoll(c.statusOfApplication(adf))
	if o.Kind == link.Refused {
		err = c.pollPlainly() // a card that has no application, or cannot name it, is still there
	}
	if err != nil {
		return err
	}
	if c.leftApplication(adf, o) {
		_ = c.restart() // a failure loses the card, which the session sees
	}
	return nil
}

func (c *Card) pollPlainly() error {
	o, err := c.sendPoll(apdu.New(apdu.Status, 0, apdu.ReturnNothing, nil, 0))
	if o.Kind == link.Refused {
		return o.SW
	}
	return err
}

func (c *Card) sendPoll(cmd apdu.Command) (link.Outcome, error) {
	return c.receive(cmd, c.link.SendWithin(statusLimit, cmd, subject{codec.MF}))
}

// restarted reports whether the application that was selected no longer is, as after a
// dip in the card's power that its reader did not notice (TS 102 221 14.5.2).
func (c *Card) restarted() bool {
	adf, active := c.selected.Basic().Application()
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
		c.selected.Basic().EndDoubt()
		return false
	}
	c.selected.Basic().ForgetFile()
	fcp, o, err := c.sendSelect(c.selected.Basic(), adf, selection.File(adf, true))
	if err != nil {
		return o.Kind == link.Refused && !inconclusive(err)
	}
	c.selected.Basic().EndDoubt()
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
	switch {
	case err != nil:
	case c.iccid == "" && before.iccid != "":
		err = NoCard.Errorf("the card has restarted, and gives no ICCID to show that it is the same card")
	case c.iccid != before.iccid || c.app != before.app:
		err = NoCard.Errorf("the card was replaced, though its reader did not say so")
	}
	c.lost = err
	return err
}

var errRestarting = garbled(errors.New("the card restarts again and again; check its contacts"))

// confirmMisses makes sure that the files which were not found are not there, or else initialises the card again.
func (c *Card) confirmMisses() error { return c.persist(c.checkMisses, c.diagnoseMiss) }

// confirming runs a step that looks for a file, and confirms the miss if it does not find that.
func (c *Card) confirming(step func() error) error {
	return c.persist(func() error {
		err := step()
		if errors.Is(err, NotFound) {
			return cmp.Or(c.checkMisses(), err)
		}
		return err
	}, c.diagnoseMiss)
}

// checkMisses says why the misses cannot be believed. A card that has restarted says "not found" for every file of the application.
func (c *Card) checkMisses() error {
	if !c.selected.Basic().InDoubt() {
		return nil
	}
	switch {
	case c.restarted():
		c.selected.Basic().RaiseDoubt() // so that the next turn sees to the restart, if this one cannot
		return errRestarting
	case c.selected.Basic().InDoubt():
		return garbled(errors.New("the card does not say whether it has restarted, so a file that it did not find may be there"))
	default:
		return nil
	}
}

func (c *Card) diagnoseMiss(err error) setback {
	if errors.Is(err, errRestarting) && c.mayRestart {
		return setback{trouble: recovery.Restarted}
	}
	return setback{}
}

// dropMisses forgets the files that were not found, if that can no longer be confirmed.
func (c *Card) dropMisses() {
	if !c.selected.Basic().InDoubt() {
		return
	}
	c.after(cache.MissesInDoubt)
	c.selected.Basic().EndDoubt()
	c.upsets++
}
