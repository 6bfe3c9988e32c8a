// Package recovery is the terminal's table from what went wrong to what is done
// about it, and the pace at which a failing card is tried again. It only decides:
// the session and the card name the trouble, and carry out the remedy.
package recovery

// Trouble is a kind of thing that goes wrong.
type Trouble string

// The troubles of one command, which the card sees to.
const (
	Refused       Trouble = "the card refused, for a reason of its own"
	FaultyAnswer  Trouble = "the answer to a read was cut short or made no sense"
	SelectionLost Trouble = "the card has lost the current file, or a channel"
	KeyForgotten  Trouble = "the card has forgotten a key that it accepted"
	Unmet         Trouble = "the card has lost the current file or a key, and does not say which"
	Restarted     Trouble = "the card has restarted, and its reader did not notice"
)

// Action is what is done at once.
type Action string

// The actions.
const (
	CarryOn         Action = "carry on" // the card is as it was
	SelectAnew      Action = "select anew"
	PresentAgain    Action = "present again"    // the key that this card accepted, once, under the usual guard
	SelectAndOffer  Action = "select and offer" // select anew, and present the key again if the guard allows it
	InitialiseAgain Action = "initialise again" // with the PIN and the TERMINAL PROFILE, and with nothing cached
)

// Remedy is what is done about a trouble.
type Remedy struct {
	Action Action
	// Repeat sends the command once more after the action, unless it may have changed the card.
	Repeat bool
}

var table = map[Trouble]Remedy{
	Refused:       {Action: CarryOn},
	FaultyAnswer:  {Action: CarryOn, Repeat: true},
	SelectionLost: {Action: SelectAnew, Repeat: true},
	KeyForgotten:  {Action: PresentAgain, Repeat: true},
	Unmet:         {Action: SelectAndOffer, Repeat: true},
	Restarted:     {Action: InitialiseAgain, Repeat: true},
}

// Remedy looks a trouble up in the table.
func (t Trouble) Remedy() Remedy { return table[t] }
