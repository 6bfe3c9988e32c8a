package selection

import (
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Channel is what is selected on a logical channel.
type Channel struct {
	number      int
	app, df, ef *codec.Path // nil stands for none, or for not known
	inDoubt     bool
}

func is(selected *codec.Path, p codec.Path) bool { return selected != nil && *selected == p }

// IsBasic reports whether this is the basic channel.
func (ch *Channel) IsBasic() bool { return ch.number == 0 }

// Carry returns a command with the class byte of this channel.
func (ch *Channel) Carry(cmd apdu.Command) apdu.Command { return cmd.OnChannel(ch.number) }

// Application returns the active application, if one is known to be.
func (ch *Channel) Application() (adf codec.Path, active bool) {
	if ch.app == nil {
		return codec.Path{}, false
	}
	return *ch.app, true
}

// IsIn reports whether an application is the active one.
func (ch *Channel) IsIn(adf codec.Path) bool { return is(ch.app, adf) }

// IsBeside reports whether a file is in the current DF, where its SFI reaches it.
func (ch *Channel) IsBeside(p codec.Path) bool { return is(ch.df, p.Parent()) }

// IsAt reports whether a file is current. For an ADF, any DF inside it will do.
func (ch *Channel) IsAt(p codec.Path) bool {
	if p.IsADF() {
		return ch.df != nil && ch.df.Root() == p
	}
	return is(ch.ef, p)
}

// Entered notes that an application was selected.
func (ch *Channel) Entered(adf codec.Path) { ch.app, ch.df, ch.ef = &adf, &adf, nil }

// Reached notes that a file was selected.
func (ch *Channel) Reached(p codec.Path, isDF bool) {
	if isDF {
		ch.df, ch.ef = &p, nil
	} else {
		ch.df, ch.ef = new(p.Parent()), &p
	}
	if p.Root() != codec.MF {
		ch.inDoubt = false // only a card that still has the application finds a file in it
	}
}

// Missed notes that the card did not find a file.
func (ch *Channel) Missed(p codec.Path) {
	// Some cards stop partway along a path, so only a miss in the current DF leaves that DF current.
	if !ch.IsBeside(p) {
		ch.df = nil
	}
	ch.ef = nil
	if p.Root() != codec.MF {
		ch.inDoubt = true
	}
}

// InDoubt reports whether a file of the application was not found, and nothing has shown since that
// the application is still active. A card that has restarted says "not found" for every file of it.
func (ch *Channel) InDoubt() bool { return ch.inDoubt }

// EndDoubt notes that the application has proved to be active, or that the misses have been dropped.
func (ch *Channel) EndDoubt() { ch.inDoubt = false }

// RaiseDoubt notes that the card has left the application.
func (ch *Channel) RaiseDoubt() { ch.inDoubt = true }

// ForgetEF takes no EF to be current, as after a command with an SFI, which may or may not have selected one.
func (ch *Channel) ForgetEF() { ch.ef = nil }

// ForgetFile takes no file to be current, as after a SELECT that failed.
func (ch *Channel) ForgetFile() { ch.df, ch.ef = nil, nil }

// ForgetAll takes no application to be active either.
func (ch *Channel) ForgetAll() { ch.app, ch.df, ch.ef = nil, nil, nil }
