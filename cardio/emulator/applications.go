package emulator

import (
	"bytes"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// mainApplication returns the first HPSIM, or else the first USIM, or else the first application.
func (c *Card) mainApplication() *application {
	for _, prefix := range [][]byte{codec.HPSIM.Prefix(), codec.USIM.Prefix(), nil} {
		if matches := c.matching(prefix); len(matches) > 0 {
			return matches[0]
		}
	}
	return nil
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
