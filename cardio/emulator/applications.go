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

func (c *Card) adf(app *application) *file { return c.files[codec.ADF(app.AID)] }

// matching returns the applications whose AID starts with a prefix.
func (c *Card) matching(prefix []byte) []*application {
	return slices.DeleteFunc(slices.Clone(c.image.Applications), func(a *application) bool { return !bytes.HasPrefix(a.AID, prefix) })
}

func (c *Card) selectApplication(ch *channel, cmd apdu.Command) (*file, apdu.SW) {
	if len(cmd.Data) == 0 || len(cmd.Data) > 16 {
		return nil, apdu.LcInconsistent
	}
	app, sw := c.findApplication(ch, cmd.Data, cmd.P2&occurrenceMask)
	switch {
	case sw != apdu.OK:
		return nil, sw
	case cmd.P2&terminateApp != 0 && app != ch.app:
		return nil, apdu.ConditionsNotMet
	case app.Locked && ch.remote == nil:
		return nil, apdu.FunctionUnsupported
	case c.busyOnOtherChannel(ch, c.adf(app)):
		return nil, apdu.ConditionsNotMet
	}
	ch.app = app
	if ch.remote == nil {
		c.appSelected = true
		c.storeLastSelected(app.AID)
	}
	return c.adf(app), apdu.OK
}

// storeLastSelected moves an AID to the front of those selected last. A failure
// to save is ignored, since a card on a full disk should still be readable.
func (c *Card) storeLastSelected(aid text.Hex) {
	same := func(other text.Hex) bool { return bytes.Equal(other, aid) }
	last := c.image.LastSelected
	if len(last) > 0 && same(last[0]) {
		return
	}
	others := slices.DeleteFunc(slices.Clone(last), same)
	_ = change(c, &c.image.LastSelected, append([]text.Hex{aid}, others...))
}

// findApplication picks an application by the rules of TS 31.104 5.1.1.1.
func (c *Card) findApplication(ch *channel, name []byte, which byte) (*application, apdu.SW) {
	matches := c.matching(name)
	if len(matches) == 0 {
		return nil, apdu.FileNotFound
	}
	exact := withAID(matches, name)
	firstOrLast := which == firstOccurrence || which == lastOccurrence
	lenient := len(matches) == 1 && !c.image.StrictSelection
	switch {
	case firstOrLast && exact != nil:
		return exact, apdu.OK
	case firstOrLast && lenient:
		return matches[0], apdu.OK
	case which == lastOccurrence:
		return c.selectedLast(matches)
	case !c.appSelected:
		return nil, apdu.ConditionsNotMet
	case which == firstOccurrence:
		return matches[0], apdu.OK
	case which == nextOccurrence:
		return neighbour(matches, ch.app, +1)
	default:
		return neighbour(matches, ch.app, -1)
	}
}

// withAID returns the application that has exactly this AID, or nil.
func withAID(apps []*application, aid []byte) *application {
	for _, app := range apps {
		if bytes.Equal(app.AID, aid) {
			return app
		}
	}
	return nil
}

// selectedLast returns the most recently selected of some applications.
func (c *Card) selectedLast(apps []*application) (*application, apdu.SW) {
	for _, aid := range c.image.LastSelected {
		if app := withAID(apps, aid); app != nil {
			return app, apdu.OK
		}
	}
	return nil, apdu.FileNotFound
}

// neighbour returns the application one step from the current one. A current
// application that is not in the list counts as standing before the first.
func neighbour(apps []*application, current *application, step int) (*application, apdu.SW) {
	i := slices.Index(apps, current) + step
	if i < 0 || i >= len(apps) {
		return nil, apdu.FileNotFound
	}
	return apps[i], apdu.OK
}
