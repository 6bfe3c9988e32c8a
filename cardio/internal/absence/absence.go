// Package absence names the ways in which a session comes to have no card, and
// says when to look for one again. It only decides: the session does the looking.
package absence

// Kind is why a session has no card. Whatever the kind, an event from the reader is a reason to look for one.
type Kind string

// The kinds.
const (
	Disconnected   Kind = "the card, its reader or pcscd went away"
	FailedPresence Kind = "the card failed the presence check" // and must pass one before it is sent a PIN again
	ReaderEmpty    Kind = "there is no card to connect to"
	Busy           Kind = "another program has the card to itself"
	Unusable       Kind = "the card is mute, or fails its initialisation"
	Unsupported    Kind = "the card has no application that will do"
)

// NoCard reports whether the session's state is no-card, rather than error.
func (k Kind) NoCard() bool { return k == Disconnected || k == FailedPresence || k == ReaderEmpty }
