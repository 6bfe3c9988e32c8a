package cardio

import (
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

// resetSession starts another session of the application (TS 31.102 5.1.2.2). With closing, it closes the application first.
func (c *Card) resetSession(closing bool) error {
	if c.unusable != nil {
		return c.refresh(true) // there is no session to end
	}
	if err := c.terminate(); err != nil {
		return err
	}
	if basic := c.selected.Basic(); closing && basic.IsIn(c.app.Path) {
		// A card that refuses this has its session reset by the next SELECT.
		_, _, _ = c.sendSelect(basic, c.app.Path, selection.Termination(c.aid))
	}
	c.after(cache.SessionReset)
	c.followICCID()
	return c.start()
}

// uses reports whether an AID is that of the application in use, and that application is active.
func (c *Card) uses(aid []byte) bool {
	adf, active := c.selected.Basic().Application()
	displaced := active && adf != c.app.Path
	return selection.SameAID(c.aid, aid) && c.unusable == nil && !displaced
}

// refreshOther refreshes an application that is only browsed, and so has no initialisation.
func (c *Card) refreshOther(aid []byte, reset bool) (active bool, _ error) {
	ch := c.selected.ChannelOf(aid)
	if ch == nil {
		for _, adf := range c.cache.Applications() {
			if selection.SameAID(adf.AID(), aid) {
				c.afterAt(cache.IdleRefreshed, adf) // what was read while it was active may have changed
			}
		}
		return false, nil
	}
	c.after(cache.Refreshed)
	if !reset {
		return true, nil
	}
	c.after(cache.OtherReset)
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
