package cardio

import (
	"bytes"
	"cmp"
	"context"
	"time"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Card is the card of a session, from its initialisation to its reset or
// removal. It may be used only inside [Session.Do]. The bytes that it returns are
// its cache, and must not be changed.
type Card struct {
	session *Session
	link    *link

	iccid       string
	app         Application
	aid         []byte // in full
	unusable    error  // why the application cannot be selected, while its card can still be managed
	initialised bool

	basic, second channel
	noChannels    bool

	files        map[codec.Path]*file
	keys         map[apdu.KeyRef]*KeyState
	memory       *memory
	readingRules bool

	pollInterval time.Duration
	stopToolkit  context.CancelFunc
}

func newCard(s *Session) *Card {
	return &Card{
		session: s, link: s.link, files: map[codec.Path]*file{}, keys: map[apdu.KeyRef]*KeyState{},
		memory: newMemory(), pollInterval: MaxPollInterval, stopToolkit: func() {},
	}
}

// Epoch returns the epoch of the session's status that this card belongs to.
func (c *Card) Epoch() uint64 { return c.session.epoch }

// ICCID returns the card's number, or "" if it cannot be read.
func (c *Card) ICCID() string { return c.iccid }

// Application returns the application that authenticates.
func (c *Card) Application() Application { return c.app }

func (c *Card) state() State {
	switch pin := c.key(apdu.PIN1); {
	case c.unusable != nil:
		return StateError
	case pin.satisfied():
		return StateReady
	case pin.Tries == 0:
		return StatePINBlocked
	default:
		return StatePINRequired
	}
}

// initialise is clause 5.1.1, as far as the secrets known allow.
func (c *Card) initialise() error {
	// EF_DIR comes first. It leaves the MF current, where EF_ICCID takes one APDU.
	for app := range c.Applications() {
		if bytes.HasPrefix(app.Path.AID(), c.preferences()[0]) {
			break
		}
	}
	c.identify()
	if err := c.chooseApplication(); err != nil {
		return err
	}
	managed := c.startToolkit()
	if c.unusable != nil {
		if !managed {
			return c.unusable
		}
		c.session.Report(c.unusable) // its operator may unlock it through the toolkit
		return nil
	}
	c.presentRemembered()
	return c.finish()
}

func (c *Card) readICCID() (string, error) {
	content, err := c.peek(iccidPath, 0, codec.ICCIDSize)
	return codec.DecodeICCID(content), err
}

// identify finds what is remembered of this card. One without an ICCID is never recognised again.
func (c *Card) identify() {
	if c.iccid, _ = c.readICCID(); c.iccid != "" {
		c.memory = cmp.Or(c.session.memories[c.iccid], c.memory)
		c.session.memories[c.iccid] = c.memory
	}
}

// followICCID moves the card's memory if its ICCID was rewritten. The old one is often that of every blank card.
func (c *Card) followICCID() {
	iccid, err := c.readICCID()
	if err != nil {
		// The card may have either ICCID now. Its rejected secrets stay refused, and none is sent by itself.
		clear(c.memory.accepted)
		return
	}
	if iccid != c.iccid {
		delete(c.session.memories, c.iccid)
		if c.iccid = iccid; iccid != "" {
			c.session.memories[iccid] = c.memory
		}
	}
}

// resume goes on with an initialisation that the application's selection had stopped, if that works now.
func (c *Card) resume() error {
	if c.unusable == nil {
		return nil
	}
	fcp, err := c.selectApplication(&c.basic, c.app.Path, firstOccurrence)
	if c.adopt(c.app, fcp, err); c.unusable != nil {
		return CardError.Errorf("%w", c.unusable)
	}
	c.accessChanged()
	c.presentRemembered()
	return c.finish()
}

// finish is the part of 5.1.1.2 after the PIN, once that is not in the way.
func (c *Card) finish() error {
	pin := c.key(apdu.PIN1)
	if c.initialised || c.unusable != nil {
		return nil
	}
	if !pin.satisfied() {
		return c.askTries(apdu.PIN1)
	}
	for _, fid := range []apdu.FID{codec.FIDAD, codec.FIDIMSI} {
		// A card that lacks these can still authenticate, and be put right.
		_, err := c.Read(c.app.Path.Child(fid), 0)
		if ReasonOf(err) == PINRequired && !pin.listed && !pin.Verified {
			pin.Enabled = true // the FCP did not say
			return c.askTries(apdu.PIN1)
		}
	}
	if err := c.indicate(apdu.Initialised); err != nil {
		return err
	}
	c.initialised = true
	return nil
}

// terminate is the STATUS of clause 5.1.2.
func (c *Card) terminate() error {
	if c.unusable != nil || c.basic.app != c.app.Path {
		return nil
	}
	return c.indicate(apdu.Terminating)
}

// indicate tells the application of its session's progress. A card that does not care to know is still usable.
func (c *Card) indicate(progress byte) error {
	if c.basic.app != c.app.Path {
		if _, err := c.reach(c.app.Path); err != nil {
			return err
		}
	}
	_, err := c.link.exchange(apdu.New(apdu.Status, progress, apdu.ReturnNothing, nil, 0), c.app.Path)
	return err
}

// noteLostSelection handles a refusal that a card gives when it has been reset behind
// our back, as by a dip in its power. The next request then selects anew.
func (c *Card) noteLostSelection(sw apdu.SW) {
	if sw == apdu.ConditionsNotMet || sw == apdu.NoCurrentEF || sw == apdu.ChannelUnsupported {
		c.distrust()
		c.accessChanged()
	}
}

// distrust forgets all that may have changed without our knowing.
func (c *Card) distrust() {
	c.basic, c.second = channel{}, channel{number: c.second.number}
	clear(c.files)
	for _, k := range c.keys {
		k.asked = false
	}
}
