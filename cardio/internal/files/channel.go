package files

import (
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// lastChannel is the highest logical channel (10.1.1).
const lastChannel = 19

// channel is what is selected on a logical channel.
type channel struct {
	number      int
	app, df, ef *codec.Path // nil stands for none, or for not known
}

func is(selected *codec.Path, p codec.Path) bool { return selected != nil && *selected == p }

// isAt reports whether a file is current. For an ADF, any DF inside it will do.
func (ch *channel) isAt(p codec.Path) bool {
	if p.IsADF() {
		return ch.df != nil && ch.df.Root() == p
	}
	return is(ch.ef, p)
}

// entered notes that an application was selected.
func (ch *channel) entered(adf codec.Path) { ch.app, ch.df, ch.ef = &adf, &adf, nil }

// reached notes that a file was selected.
func (ch *channel) reached(p codec.Path, isDF bool) {
	if isDF {
		ch.df, ch.ef = &p, nil
	} else {
		ch.df, ch.ef = new(p.Parent()), &p
	}
}

// missed notes that the card did not find a file.
func (ch *channel) missed(p codec.Path) {
	// Some cards stop partway along a path, so only a miss in the current DF leaves that DF current.
	if !is(ch.df, p.Parent()) {
		ch.df = nil
	}
	ch.ef = nil
}

// forgetFile forgets which file is current, as after a SELECT that failed.
func (ch *channel) forgetFile() { ch.df, ch.ef = nil, nil }

// forgetAll also forgets which application is active.
func (ch *channel) forgetAll() { ch.app, ch.df, ch.ef = nil, nil, nil }

// channelFor returns the channel for a file. Selecting an application ends the session of the one before
// it. So the application in use keeps the basic channel, and the others take turns on a second, if there is one.
func (f *Files) channelFor(p codec.Path) *channel {
	if !f.InOtherApplication(p) {
		return &f.basic
	}
	if f.second.number == 0 && !f.onlyBasic {
		f.openSecond(p)
	}
	if f.second.number == 0 {
		return &f.basic
	}
	return &f.second
}

// openSecond asks for a second channel (11.1.17). A card that gives none is not asked again.
func (f *Files) openSecond(p codec.Path) {
	o, err := f.Send(apdu.New(apdu.ManageChannel, 0, 0, nil, 1), p)
	switch {
	case err != nil:
	case o.Kind == link.Done && len(o.Data) == 1 && o.Data[0] > 0 && o.Data[0] <= lastChannel:
		f.second.number = int(o.Data[0])
	default:
		f.onlyBasic = true
	}
}
