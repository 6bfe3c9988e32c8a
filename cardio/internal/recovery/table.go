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

// The troubles that the session sees to.
const (
	Garbled        Trouble = "an answer made no sense"
	Interrupted    Trouble = "the caller gave up"
	HeldElsewhere  Trouble = "another program holds a transaction"
	ResetElsewhere Trouble = "another program reset the card"
	Disconnected   Trouble = "the card, its reader or pcscd went away"
	FailedPresence Trouble = "the card failed the presence check"
	ReaderEmpty    Trouble = "there is no card to connect to"
	Busy           Trouble = "another program has the card to itself"
	Unusable       Trouble = "the card is mute, or fails its initialisation"
	Unsupported    Trouble = "the card has no application that will do"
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
	CheckPresence   Action = "check presence"   // without waiting for the next poll
	Reconnect       Action = "reconnect"        // and initialise the card again, with its secrets
	DropCard        Action = "drop the card"    // and all that was read from it (TS 31.104 5.1.4)
)

// Retry is when a card that was dropped is looked for again. News from the reader always counts.
type Retry string

// The times to retry.
const (
	Paced      Retry = "paced"       // at once, and then ever more slowly
	AfterPause Retry = "after pause" // as Paced, but not at once, so that a script gets to see the state
	Often      Retry = "often"       // asking does not touch the card, and no news tells when it is free
	Seldom     Retry = "seldom"      // in case the reader's news got lost
	Never      Retry = "never"       // another attempt would only cost APDUs
)

// Remedy is what is done about a trouble.
type Remedy struct {
	Action Action
	// Repeat sends the command once more after the action, unless it may have changed the card.
	Repeat bool

	// The rest is about a card that is dropped.

	// NoCard makes the state no-card, rather than error.
	NoCard bool
	Retry  Retry
	// Probation has the card pass a presence check before it is sent a PIN again.
	Probation bool
}

var table = map[Trouble]Remedy{
	Refused:       {Action: CarryOn},
	FaultyAnswer:  {Action: CarryOn, Repeat: true},
	SelectionLost: {Action: SelectAnew, Repeat: true},
	KeyForgotten:  {Action: PresentAgain, Repeat: true},
	Unmet:         {Action: SelectAndOffer, Repeat: true},
	Restarted:     {Action: InitialiseAgain, Repeat: true},

	Garbled:        {Action: CheckPresence},
	Interrupted:    {Action: CarryOn},
	HeldElsewhere:  {Action: CarryOn},
	ResetElsewhere: {Action: Reconnect},
	Disconnected:   {Action: DropCard, NoCard: true, Retry: Paced},
	FailedPresence: {Action: DropCard, NoCard: true, Retry: AfterPause, Probation: true},
	ReaderEmpty:    {Action: DropCard, NoCard: true, Retry: Seldom},
	Busy:           {Action: DropCard, Retry: Often},
	Unusable:       {Action: DropCard, Retry: Paced},
	Unsupported:    {Action: DropCard, Retry: Never},
}

// Remedy looks a trouble up in the table.
func (t Trouble) Remedy() Remedy { return table[t] }
