package cardio

import (
	"cmp"
	"errors"
	"fmt"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// Occurrences in a selection by AID (TS 102 221 11.1.1.2).
const (
	firstOccurrence = 0x00
	lastOccurrence  = 0x01
)

// lastChannel is the highest logical channel (TS 102 221 10.1.1).
const lastChannel = 19

// channel is what is selected on a logical channel. Nil stands for none, or for not known.
type channel struct {
	number      int
	app, df, ef *codec.Path
}

func is(selected *codec.Path, p codec.Path) bool { return selected != nil && *selected == p }

// isIn reports whether an application is the channel's active one.
func (ch *channel) isIn(adf codec.Path) bool { return is(ch.app, adf) }

// isAt reports whether a file is current. For an ADF, any DF inside it will do.
func (ch *channel) isAt(p codec.Path) bool {
	if p.IsADF() {
		return ch.df != nil && ch.df.Root() == p
	}
	return is(ch.ef, p)
}

func (ch *channel) enter(adf codec.Path) { *ch = channel{number: ch.number, app: &adf, df: &adf} }

func (ch *channel) forgetFile() { *ch = channel{number: ch.number, app: ch.app} }

func (ch *channel) forgetAll() { *ch = channel{number: ch.number} }

// channelFor returns the channel for a file. Selecting an application ends the
// session of the one before it, so other applications get a channel of their own.
func (c *Card) channelFor(p codec.Path) *channel {
	inOtherApplication := p.Root() != codec.MF && p.Root() != c.app.Path
	if !inOtherApplication || c.shared || c.noChannels {
		return &c.basic
	}
	if c.second.number != 0 {
		return &c.second
	}
	o, err := c.send(apdu.New(apdu.ManageChannel, 0, 0, nil, 1), p) // TS 102 221 11.1.17
	opened := o.Kind == link.Done && len(o.Data) == 1 && o.Data[0] > 0 && o.Data[0] <= lastChannel
	if !opened {
		c.noChannels = err == nil
		return &c.basic
	}
	c.second.number = int(o.Data[0])
	return &c.second
}

// sendSelect sends a SELECT, and returns the FCP if P2 asks for it.
func (c *Card) sendSelect(ch *channel, p codec.Path, p1, p2 byte, name []byte) (fcp apdu.FCP, _ link.Outcome, _ error) {
	cmd := apdu.New(apdu.Select, p1, p2, name, 0).OnChannel(ch.number)
	var check func([]byte) error
	if wantsFCP := p2&apdu.ReturnNothing == apdu.ReturnFCP; wantsFCP {
		cmd.Le = apdu.MaxLe
		check = func(data []byte) (err error) {
			fcp, err = parseFCP(p, data)
			return err
		}
	}
	o, err := c.ask(cmd, p, check)
	switch {
	case err != nil:
		return apdu.FCP{}, o, err
	case o.Cause == link.NoSuchFile:
		return apdu.FCP{}, o, NotFound.Errorf("the card has no %s", p)
	case o.Kind == link.Refused:
		return apdu.FCP{}, o, refusal(apdu.Select, p, o)
	}
	fcp.Deactivated = fcp.Deactivated || o.Inactive
	return fcp, o, nil
}

// parseFCP tells an FCP that was cut short from one that is whole, but is not a UICC's.
func parseFCP(p codec.Path, data []byte) (apdu.FCP, error) {
	fcp, err := apdu.ParseFCP(data)
	if err == nil {
		return fcp, nil
	}
	err = fmt.Errorf("%s: the card's FCP is malformed: %w", p, err)
	if objects, tlvErr := tlv.Parse(data); tlvErr != nil || len(objects) == 0 {
		return fcp, garbled(err)
	}
	return fcp, CardError.Errorf("%w", err)
}

func (c *Card) selectApplication(ch *channel, adf codec.Path, occurrence byte) (apdu.FCP, error) {
	ch.forgetAll()
	if ch == &c.basic {
		c.dropMisses()
	}
	if ch == &c.basic && !c.shared {
		c.initialised = false // any session of ours has ended
	}
	fcp, o, err := c.sendSelect(ch, adf, apdu.SelectByAID, apdu.ReturnFCP|occurrence, adf.AID())
	if err == nil {
		ch.enter(adf)
	}
	return fcp, asRefused(o, err)
}

// refusedSelect is the error for a SELECT that the card refused, though not for want of the file.
type refusedSelect struct {
	error

	outcome link.Outcome
}

func (r refusedSelect) Unwrap() error { return r.error }

func asRefused(o link.Outcome, err error) error {
	if o.Kind == link.Refused && o.Cause != link.NoSuchFile {
		return refusedSelect{err, o}
	}
	return err
}

// selectFile makes a file current. With withFCP it also learns the FCP; without, the FCP must be known.
func (c *Card) selectFile(p codec.Path, withFCP bool) (*channel, error) {
	ch, err := c.trySelect(p, withFCP)
	refused, isRefusal := errors.AsType[refusedSelect](err)
	// A file that is known to be there, and is not found, is as telling as a refusal.
	vanished := errors.Is(err, NotFound) && (!withFCP || p == c.app.Path)
	if !isRefusal && !vanished {
		return ch, err
	}
	repeat, cureErr := c.cure(p, refused.outcome, nil)
	if cureErr != nil || !repeat {
		return nil, cmp.Or(cureErr, err)
	}
	return c.trySelect(p, withFCP || !c.file(p).hasFCP())
}

func (c *Card) trySelect(p codec.Path, withFCP bool) (*channel, error) {
	ch := c.channelFor(p)
	if adf := p.Root(); adf != codec.MF && !ch.isIn(adf) {
		if ch == &c.basic {
			_ = c.confirmMisses() // selecting an application hides a restart; after a failure the misses are dropped
		}
		fcp, err := c.selectApplication(ch, adf, firstOccurrence)
		if err != nil {
			return nil, err
		}
		c.learn(adf, fcp)
		if p == adf {
			return ch, nil
		}
	}
	// A path cannot match a file of the same identifier in another DF, as an identifier alone can.
	p1, name := byte(apdu.SelectFromMF), p.FromMF()
	if p.Depth() == 0 {
		p1, name = apdu.SelectByFID, p.FID().Bytes()
	}
	p2 := byte(apdu.ReturnNothing)
	if withFCP {
		p2 = apdu.ReturnFCP
	}
	fcp, o, err := c.sendSelect(ch, p, p1, p2, name)
	if ch == &c.basic && p.Root() != codec.MF {
		// Only a card that still has the application finds a file in it.
		c.unconfirmed = o.Cause == link.NoSuchFile || c.unconfirmed && err != nil
	}
	if err != nil {
		ch.ef = nil
		// Some cards stop partway along a path, so only a miss in the current DF leaves that DF current.
		missedInPlace := is(ch.df, p.Parent()) && ReasonOf(err) == NotFound
		if !missedInPlace {
			ch.forgetFile()
		}
		return nil, asRefused(o, err)
	}
	if withFCP {
		c.learn(p, fcp)
	}
	if p.Depth() == 0 || c.file(p).fcp.Structure == apdu.DF {
		ch.df, ch.ef = &p, nil
	} else {
		ch.df, ch.ef = new(p.Parent()), &p
	}
	return ch, nil
}

// reach makes a file current, unless it is.
func (c *Card) reach(p codec.Path) (*channel, error) {
	ch := c.channelFor(p)
	if ch.isAt(p) {
		return ch, nil
	}
	needsFCP := p.Depth() > 0 && !c.file(p).hasFCP()
	ch, err := c.selectFile(p, needsFCP)
	if !errors.Is(err, NotFound) || !c.unconfirmed {
		return ch, err
	}
	if err := c.confirmMisses(); err != nil {
		return nil, err
	}
	return c.selectFile(p, true)
}
