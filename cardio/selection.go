package cardio

import (
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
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
func (c *Card) sendSelect(ch *channel, p codec.Path, p1, p2 byte, name []byte) (apdu.FCP, error) {
	cmd := apdu.New(apdu.Select, p1, p2, name, 0).OnChannel(ch.number)
	wantsFCP := p2&apdu.ReturnNothing == apdu.ReturnFCP
	if wantsFCP {
		cmd.Le = apdu.MaxLe
	}
	o, err := c.send(cmd, p)
	if o.Cause == link.ChannelClosed {
		c.second = channel{} // the next request opens another
	}
	switch {
	case err != nil:
		return apdu.FCP{}, err
	case o.Cause == link.NoSuchFile:
		return apdu.FCP{}, NotFound.Errorf("the card has no %s", p)
	case o.Kind == link.Refused:
		return apdu.FCP{}, refusal(apdu.Select, p, o.SW)
	case !wantsFCP:
		return apdu.FCP{}, nil
	}
	fcp, err := apdu.ParseFCP(o.Data)
	if err != nil {
		return apdu.FCP{}, CardError.Errorf("%s: the card's FCP is malformed: %w", p, err)
	}
	fcp.Deactivated = fcp.Deactivated || o.Inactive
	return fcp, nil
}

func (c *Card) selectApplication(ch *channel, adf codec.Path, occurrence byte) (apdu.FCP, error) {
	ch.forgetAll()
	if ch == &c.basic && !c.shared {
		c.initialised = false // any session of ours has ended
	}
	fcp, err := c.sendSelect(ch, adf, apdu.SelectByAID, apdu.ReturnFCP|occurrence, adf.AID())
	if err == nil {
		ch.enter(adf)
	}
	return fcp, err
}

// selectFile makes a file current. With withFCP it also learns the FCP; without, the FCP must be known.
func (c *Card) selectFile(p codec.Path, withFCP bool) (*channel, error) {
	ch := c.channelFor(p)
	if adf := p.Root(); adf != codec.MF && !ch.isIn(adf) {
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
	fcp, err := c.sendSelect(ch, p, p1, p2, name)
	if err != nil {
		ch.ef = nil
		// Some cards stop partway along a path, so only a miss in the current DF leaves that DF current.
		missedInPlace := is(ch.df, p.Parent()) && ReasonOf(err) == NotFound
		if !missedInPlace {
			ch.forgetFile()
		}
		return nil, err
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
	return c.selectFile(p, needsFCP)
}
