package cardio

import (
	"bytes"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// This file holds the procedures that a card's REFRESH asks for (TS 102 223 6.4.7).

// refresh forgets all files, since any may be linked to one that the card names.
// With initialise, it then runs the procedure of clause 5.1.1.2 again.
func (c *Card) refresh(initialise bool) error {
	c.after(cache.Refreshed)
	c.followICCID()
	if initialise {
		c.initialised = false
	}
	if c.unusable != nil {
		_ = c.resume() // with no application active, a REFRESH succeeds in any case
		return nil
	}
	return c.finish()
}

// resetApplication ends the application's session, closes the application, and starts it again.
func (c *Card) resetApplication() error {
	if c.unusable != nil {
		return c.refresh(true) // there is no session to end
	}
	if err := c.terminate(); err != nil {
		return err
	}
	if c.basic().IsIn(c.app.Path) {
		// A card that refuses this has its session reset by the next SELECT.
		_, _, _ = c.sendSelect(c.basic(), c.app.Path, selection.Termination(c.aid))
	}
	return c.startAgain()
}

// resetSession starts another session of the application, without closing it (TS 31.102 5.1.2.2).
func (c *Card) resetSession() error {
	if c.unusable != nil {
		return c.refresh(true) // there is no session to end
	}
	if err := c.terminate(); err != nil {
		return err
	}
	return c.startAgain()
}

// startAgain selects the application anew, and initialises it.
func (c *Card) startAgain() error {
	c.distrust()
	c.after(cache.SessionReset)
	c.followICCID()
	return c.start()
}

// sameAID reports whether two AIDs name one application. Either may be cut short, as one in EF_DIR often is.
func sameAID(a, b []byte) bool {
	if len(a) == 0 || len(b) == 0 {
		return false
	}
	return bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a)
}

// uses reports whether an AID is that of the application in use, and that application is active.
func (c *Card) uses(aid []byte) bool {
	adf, active := c.basic().Application()
	displaced := active && adf != c.app.Path
	return sameAID(c.aid, aid) && c.unusable == nil && !displaced
}

// channelOf returns the channel on which an application is active, or nil.
func (c *Card) channelOf(aid []byte) *selection.Channel {
	for _, ch := range []*selection.Channel{c.basic(), c.selected.Aside()} {
		if adf, active := ch.Application(); active && sameAID(adf.AID(), aid) {
			return ch
		}
	}
	return nil
}

// refreshOther refreshes an application that is only browsed, and so has no initialisation.
func (c *Card) refreshOther(aid []byte, reset bool) (active bool, _ error) {
	ch := c.channelOf(aid)
	if ch == nil {
		for _, adf := range c.cache.Applications() {
			if sameAID(adf.AID(), aid) {
				c.afterAt(cache.IdleRefreshed, adf) // what was read while it was active may have changed
			}
		}
		return false, nil
	}
	c.after(cache.Refreshed)
	if !reset {
		return true, nil
	}
	c.after(cache.SessionReset)
	adf, _ := ch.Application()
	_, err := c.selectApplication(ch, adf, selection.First)
	c.presentRemembered()
	return true, err
}

// sendToolkit sends one of the toolkit's commands (TS 102 221 11.2).
func (c *Card) sendToolkit(ins apdu.Instruction, data []byte, le int) ([]byte, error) {
	o, err := c.send(apdu.New(ins, 0, 0, data, le), codec.MF)
	if o.Kind == link.Refused {
		return nil, CardError.Errorf("the card refused %s: %w", ins, o.SW)
	}
	return o.Data, err
}
