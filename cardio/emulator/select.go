package emulator

import (
	"bytes"
	"encoding/binary"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
	"hpsimfs/codec/tlv"
)

// The other bits of SELECT's P2 (11.1.1.2).
const (
	occurrenceMask  = 0x03
	firstOccurrence = 0x00
	lastOccurrence  = 0x01
	nextOccurrence  = 0x02
	terminateApp    = 0x40
)

// selectFile is SELECT (11.1.1).
func (c *Card) selectFile(ch *channel, cmd apdu.Command) apdu.Response {
	returned := cmd.P2 &^ (occurrenceMask | terminateApp)
	if returned != apdu.ReturnFCP && returned != apdu.ReturnNothing || cmd.P1 != apdu.SelectByAID && cmd.P2 != returned {
		return status(apdu.IncorrectP1P2)
	}
	find := c.locate
	if cmd.P1 == apdu.SelectByAID {
		find = c.selectApplication
	}
	f, sw := find(ch, cmd)
	if sw != apdu.OK {
		return status(sw)
	}
	c.setCurrent(ch, f)
	if cmd.P2&terminateApp != 0 {
		*ch = channel{df: c.files[codec.MF], remote: ch.remote}
	}
	r := status(apdu.OK)
	if f.Deactivated {
		r.SW = apdu.FileDeactivated
	}
	if returned == apdu.ReturnFCP {
		r.Data = c.currentFCP(f)
	}
	return r
}

func (c *Card) setCurrent(ch *channel, f *file) {
	if ch.df, ch.ef, ch.record = f, nil, 0; f.fcp.Structure != apdu.DF {
		ch.df, ch.ef = c.files[f.Path.Parent()], f
	}
}

func (c *Card) currentFCP(f *file) []byte {
	return f.fcp.Restate(f.Deactivated, func(listed apdu.KeyStatus) bool {
		if k := c.key(listed.Key); k != nil && k.Name == apdu.PIN1 {
			return k.Enabled
		}
		return listed.Enabled
	})
}

// locate finds the file that P1 and the data name, other than by AID (8.4).
func (c *Card) locate(ch *channel, cmd apdu.Command) (*file, apdu.SW) {
	var f *file
	n := len(cmd.Data)
	switch cmd.P1 {
	case apdu.SelectByFID:
		if n == 0 {
			return c.files[codec.MF], apdu.OK
		}
		if n != 2 {
			return nil, apdu.LcInconsistent
		}
		f = c.byFID(ch, apdu.FID(binary.BigEndian.Uint16(cmd.Data)))
	case apdu.SelectChildDF:
		if n != 2 {
			return nil, apdu.LcInconsistent
		}
		f = onlyDF(c.byPath(ch, ch.df.Path, cmd.Data))
	case apdu.SelectParent:
		if n != 0 {
			return nil, apdu.LcInconsistent
		}
		if ch.df.Path != codec.MF {
			f = c.files[ch.df.Path.Parent()]
		}
	case apdu.SelectFromMF, apdu.SelectFromDF:
		if n == 0 || n%2 != 0 {
			return nil, apdu.LcInconsistent
		}
		from := ch.df.Path
		if cmd.P1 == apdu.SelectFromMF {
			from = codec.MF
		}
		f = c.byPath(ch, from, cmd.Data)
	default:
		return nil, apdu.IncorrectP1P2
	}
	if f == nil {
		return nil, apdu.FileNotFound
	}
	return f, apdu.OK
}

func onlyDF(f *file) *file {
	if f == nil || f.fcp.Structure != apdu.DF {
		return nil
	}
	return f
}

// byFID looks among the current DF's children, its parent, and the DFs beside it (8.4.1).
func (c *Card) byFID(ch *channel, fid apdu.FID) *file {
	if fid == apdu.MF {
		return c.files[codec.MF]
	}
	if f := c.byPath(ch, ch.df.Path, fid.Bytes()); f != nil {
		return f
	}
	parent := ch.df.Path.Parent()
	if parent.FID() == fid {
		return c.files[parent]
	}
	return onlyDF(c.files[parent.Child(fid)])
}

func (c *Card) byPath(ch *channel, from codec.Path, fids []byte) *file {
	var app []byte
	if ch.app != nil {
		app = ch.app.AID
	}
	return c.files[from.Follow(fids, app)]
}

func (c *Card) matching(prefix []byte) []*application {
	return slices.DeleteFunc(slices.Clone(c.image.Applications), func(a *application) bool { return !bytes.HasPrefix(a.AID, prefix) })
}

func (c *Card) selectApplication(ch *channel, cmd apdu.Command) (*file, apdu.SW) {
	if len(cmd.Data) == 0 || len(cmd.Data) > 16 {
		return nil, apdu.LcInconsistent
	}
	app, sw := c.occurrence(ch, cmd.Data, cmd.P2&occurrenceMask)
	switch {
	case sw != apdu.OK:
		return nil, sw
	case cmd.P2&terminateApp != 0 && app != ch.app:
		return nil, apdu.ConditionsNotMet
	case app.Locked && ch.remote == nil:
		return nil, apdu.FunctionUnsupported
	}
	if ch.app = app; ch.remote == nil {
		c.appSelected = true
		c.storeLastSelected(app.AID)
	}
	return c.files[codec.ADF(app.AID)], apdu.OK
}

// storeLastSelected may fail without harm. A card on a full disk should still be readable.
func (c *Card) storeLastSelected(aid text.Hex) {
	same := func(other text.Hex) bool { return bytes.Equal(other, aid) }
	if last := c.image.LastSelected; len(last) == 0 || !same(last[0]) {
		_ = change(c, &c.image.LastSelected, append([]text.Hex{aid}, slices.DeleteFunc(slices.Clone(last), same)...))
	}
}

// occurrence picks an application by the rules of TS 31.104 5.1.1.1.
func (c *Card) occurrence(ch *channel, name []byte, which byte) (*application, apdu.SW) {
	matches := c.matching(name)
	find := func(aid []byte) int {
		return slices.IndexFunc(matches, func(a *application) bool { return bytes.Equal(a.AID, aid) })
	}
	lenient := len(matches) == 1 && !c.image.StrictSelection
	i, current := -1, slices.Index(matches, ch.app)
	switch {
	case len(matches) == 0:
	case find(name) >= 0 && which <= lastOccurrence:
		i = find(name)
	case lenient && which <= lastOccurrence:
		i = 0
	case which == lastOccurrence:
		if n := slices.IndexFunc(c.image.LastSelected, func(aid text.Hex) bool { return find(aid) >= 0 }); n >= 0 {
			i = find(c.image.LastSelected[n])
		}
	case !c.appSelected:
		return nil, apdu.ConditionsNotMet
	case which == firstOccurrence:
		i = 0
	case which == nextOccurrence:
		i = current + 1
	default:
		i = current - 1
	}
	if i < 0 || i >= len(matches) {
		return nil, apdu.FileNotFound
	}
	return matches[i], apdu.OK
}

// status is STATUS (11.1.2).
func (c *Card) status(ch *channel, cmd apdu.Command) apdu.Response {
	const returnCurrentDF, returnAID, tagDFName = 0x00, 0x01, 0x84
	var r apdu.Response
	switch {
	case cmd.P1 > apdu.Terminating:
		return status(apdu.IncorrectP1P2)
	case len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case cmd.P2 == apdu.ReturnNothing:
		r = status(apdu.OK)
	case cmd.P2 == returnCurrentDF:
		r = c.exactly(ch, cmd, c.currentFCP(ch.df))
	case cmd.P2 != returnAID:
		return status(apdu.IncorrectP1P2)
	case ch.app == nil:
		return status(apdu.ReferenceNotFound)
	default:
		r = c.exactly(ch, cmd, tlv.Encode(tagDFName, ch.app.AID))
	}
	if r.SW == apdu.OK && cmd.P1 == apdu.Initialised && ch.app != nil {
		c.initialised = true
		c.resumeApplet()
	}
	return r
}

// manageChannel is MANAGE CHANNEL (11.1.17).
func (c *Card) manageChannel(ch *channel, cmd apdu.Command) apdu.Response {
	n := int(cmd.P2)
	switch {
	case len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case cmd.P1 != 0 && cmd.P1 != apdu.CloseChannel, cmd.P1 == apdu.CloseChannel && n == 0:
		return status(apdu.IncorrectP1P2)
	case n >= channelCount, cmd.P1 == apdu.CloseChannel && c.channels[n] == nil:
		return status(apdu.ChannelUnsupported)
	case cmd.P1 == apdu.CloseChannel:
		c.channels[n] = nil
		return status(apdu.OK)
	case n != 0 && c.channels[n] != nil:
		return status(apdu.IncorrectP1P2)
	}
	r := status(apdu.OK)
	if n == 0 {
		if n = slices.Index(c.channels[:], nil); n < 0 {
			return status(apdu.FunctionUnsupported)
		}
		if r = c.exactly(ch, cmd, []byte{byte(n)}); r.SW != apdu.OK {
			return r
		}
	}
	if c.channels[n] = c.newChannel(); ch != c.channels[0] {
		c.channels[n] = &channel{app: ch.app, df: ch.df} // it inherits from any but the basic channel (8.7)
	}
	return r
}
