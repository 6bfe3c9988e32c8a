package cardio

import (
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Occurrences in a selection by AID (TS 102 221 11.1.1.2).
const (
	firstOccurrence = 0x00
	lastOccurrence  = 0x01
)

// channel is what is selected on a logical channel. The zero value knows nothing.
type channel struct {
	number  int
	app     codec.Path // the MF stands for none
	df      codec.Path
	dfKnown bool
	ef      codec.Path // the MF stands for none
}

// channelFor returns the channel for a file. Selecting an application ends the
// session of the one before it, so other applications get a channel of their own.
func (c *Card) channelFor(p codec.Path) *channel {
	if p.Root() == codec.MF || p.Root() == c.app.Path || c.link.Shared || c.noChannels {
		return &c.basic
	}
	if c.second.number == 0 {
		r, err := c.link.exchange(apdu.New(apdu.ManageChannel, 0, 0, nil, 1), p)
		if !r.SW.Success() || len(r.Data) != 1 || r.Data[0] == 0 || r.Data[0] > 19 {
			c.noChannels = err == nil
			return &c.basic
		}
		c.second.number = int(r.Data[0])
	}
	return &c.second
}

// selected judges the response to a SELECT.
func selected(p codec.Path, r apdu.Response) error {
	switch {
	case r.SW == apdu.FileNotFound:
		return NotFound.Errorf("the card has no %s", p)
	case r.SW.Success(), r.SW == apdu.FileDeactivated, r.SW == apdu.FileTerminated:
		return nil
	default:
		return refusal(apdu.Select, p, r.SW)
	}
}

// sendSelect sends a SELECT, and returns the FCP if P2 asks for it.
func (c *Card) sendSelect(ch *channel, p codec.Path, p1, p2 byte, name []byte) (fcp apdu.FCP, err error) {
	cmd := apdu.New(apdu.Select, p1, p2, name, 0).OnChannel(ch.number)
	if p2&apdu.ReturnNothing == apdu.ReturnFCP {
		cmd.Le = apdu.MaxLe
	}
	r, err := c.link.exchange(cmd, p)
	if err == nil {
		err = selected(p, r)
	}
	if r.SW == apdu.ChannelUnsupported {
		c.second = channel{} // the card has closed it, so the next request opens another
	}
	if err != nil || cmd.Le == 0 {
		return fcp, err
	}
	if fcp, err = apdu.ParseFCP(r.Data); err != nil {
		return fcp, CardError.Errorf("%s: the card's FCP is malformed: %w", p, err)
	}
	fcp.Deactivated = fcp.Deactivated || r.SW.Warning()
	return fcp, nil
}

func (c *Card) selectApplication(ch *channel, adf codec.Path, occurrence byte) (apdu.FCP, error) {
	*ch = channel{number: ch.number}
	if ch == &c.basic && !c.link.Shared {
		c.initialised = false // any session of ours has ended
	}
	fcp, err := c.sendSelect(ch, adf, apdu.SelectByAID, apdu.ReturnFCP|occurrence, adf.AID())
	if err == nil {
		ch.app, ch.df, ch.dfKnown = adf, adf, true
	}
	return fcp, err
}

// selectFile makes a file current. With withFCP it also learns the FCP; without, that must be known.
func (c *Card) selectFile(p codec.Path, withFCP bool) (*channel, error) {
	ch := c.channelFor(p)
	if adf := p.Root(); adf != codec.MF && ch.app != adf {
		fcp, err := c.selectApplication(ch, adf, firstOccurrence)
		if err != nil {
			return nil, err
		}
		if c.learn(adf, fcp); p == adf {
			return ch, nil
		}
	}
	// A path cannot match a file of the same identifier in another DF, as an identifier alone can.
	p1, p2, name := byte(apdu.SelectFromMF), byte(apdu.ReturnNothing), p.FromMF()
	if p.Depth() == 0 {
		p1, name = apdu.SelectByFID, p.FID().Bytes()
	}
	if withFCP {
		p2 = apdu.ReturnFCP
	}
	fcp, err := c.sendSelect(ch, p, p1, p2, name)
	if err != nil {
		// Some cards stop partway along a path.
		ch.ef, ch.dfKnown = codec.MF, ch.dfKnown && ch.df == p.Parent() && ReasonOf(err) == NotFound
		return nil, err
	}
	if withFCP {
		c.learn(p, fcp)
	}
	if ch.df, ch.dfKnown, ch.ef = p, true, codec.MF; p.Depth() > 0 && c.file(p).fcp.Structure != apdu.DF {
		ch.df, ch.ef = p.Parent(), p
	}
	return ch, nil
}

// reach makes a file current, unless it is. For an ADF, any DF inside it will do.
func (c *Card) reach(p codec.Path) (*channel, error) {
	ch := c.channelFor(p)
	if ch.dfKnown && (p.Depth() > 0 && ch.ef == p || p.IsADF() && ch.df.Root() == p) {
		return ch, nil
	}
	return c.selectFile(p, p.Depth() > 0 && c.file(p).fcp.Raw == nil)
}
