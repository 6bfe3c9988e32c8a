package cardio

import (
	"bytes"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// initialise is clause 5.1.1, as far as the secrets known allow.
func (c *Card) initialise() error {
	c.sendCapability()
	// EF_DIR comes first. It leaves the MF current, where EF_ICCID takes one APDU.
	for app := range c.Applications() {
		if bytes.HasPrefix(app.Path.AID(), c.preferences()[0]) {
			break
		}
	}
	if err := c.identify(); err != nil {
		return err
	}
	if err := c.chooseApplication(); err != nil {
		return err
	}
	c.sendProfile()
	if c.unusable != nil && !c.toolkitStarted {
		return c.unusable
	}
	if c.unusable != nil {
		c.report(c.unusable) // its operator may unlock the application through the toolkit
		return nil
	}
	c.presentRemembered()
	return c.finish()
}

// sendCapability tells a card that asks for it what its terminal can do (TS 102 221 14.5.5). That
// belongs before the first selection of an application, which on a shared card is not ours to make.
func (c *Card) sendCapability() {
	if c.shared {
		return
	}
	mf, _ := c.FCP(codec.MF) // if this is no UICC, diagnose says so
	if cmd, wanted := mf.Capability(); wanted {
		_, _ = c.send(cmd, codec.MF) // a card that refuses it is still usable
	}
}

func (c *Card) readICCID() (string, error) {
	content, err := c.peek(iccidPath, 0, codec.ICCIDSize)
	return codec.DecodeICCID(content), err
}

// identify finds what is remembered of this card. A card without an ICCID can be used, but one
// whose ICCID came garbled cannot: it may be a card that has rejected a secret before.
func (c *Card) identify() error {
	iccid, err := c.readICCID()
	if inconclusive(err) {
		return err
	}
	c.iccid = iccid
	c.memory = c.vault.Recall(iccid)
	return nil
}

// followICCID moves the card's memory if its ICCID was rewritten.
func (c *Card) followICCID() {
	c.iccidInDoubt = false
	iccid, err := c.readICCID()
	if err != nil {
		// The card may have either ICCID now. Its rejected secrets stay refused, and none is sent unasked.
		c.memory.ForgetAccepted()
		return
	}
	c.vault.Move(c.memory, c.iccid, iccid)
	c.iccid = iccid
}

// sendProfile starts the card's toolkit, if the options ask for that (8.1).
func (c *Card) sendProfile() {
	wanted := c.options.ToolkitForAll || codec.KindOf(c.aid) == codec.HPSIM
	if c.options.Toolkit == nil || !wanted {
		return
	}
	c.toolkitStarted = true // the answer to the profile may announce the first command
	o, _ := c.send(apdu.New(apdu.TerminalProfile, 0, 0, c.options.Toolkit.Profile(), 0), codec.MF)
	if o.Kind != link.Done {
		c.toolkitStarted = false
		c.options.Log.Info("the card did not take the TERMINAL PROFILE", "sw", o.SW.Hex())
	}
}

// resume goes on with an initialisation that the application's selection had stopped, if that works now.
func (c *Card) resume() error {
	if c.unusable == nil {
		return nil
	}
	return c.start()
}

// start selects the application in use, and initialises it.
func (c *Card) start() error {
	fcp, err := c.selectApplication(c.selected.Basic(), c.app.Path, selection.First)
	c.adopt(c.app, fcp, err)
	if c.unusable != nil {
		return CardError.Errorf("%w", c.unusable)
	}
	c.after(cache.Unlocked)
	c.presentRemembered()
	return c.finish()
}

// finish is the part of 5.1.1.2 after the PIN, once the PIN is not in the way.
func (c *Card) finish() error {
	if c.initialised || c.unusable != nil {
		return nil
	}
	if !c.keys.PIN().Open() {
		return c.askTries(c.keys.PINRef())
	}
	for _, fid := range []apdu.FID{codec.FIDAD, codec.FIDIMSI} {
		// A card that lacks these files can still authenticate, and be put right.
		_, err := c.Read(c.app.Path.Child(fid), 0)
		if ReasonOf(err) == PINRequired {
			c.keys.ReadRefused()
		}
		if !c.keys.PIN().Open() {
			return c.askTries(c.keys.PINRef())
		}
	}
	if err := c.indicate(apdu.Initialised); err != nil {
		return err
	}
	c.initialised = true
	return nil
}

// terminate is the STATUS of clause 5.1.2. On a shared card, each transaction has to select the application anew.
func (c *Card) terminate() error {
	alreadyLeft := !c.shared && !c.selected.Basic().IsIn(c.app.Path)
	if c.unusable != nil || alreadyLeft {
		return nil
	}
	return c.indicate(apdu.Terminating)
}

// indicate tells the application of its session's progress. A card that does not care to know is still usable.
func (c *Card) indicate(progress byte) error {
	if !c.selected.Basic().IsIn(c.app.Path) {
		if _, err := c.reach(c.app.Path); err != nil {
			return err
		}
	}
	_, err := c.send(apdu.New(apdu.Status, progress, apdu.ReturnNothing, nil, 0), c.app.Path)
	return err
}
