package link

import "hpsimfs/codec/apdu"

// Kind says what became of a command.
type Kind string

// The kinds. Only the first two have a status word, and only the others an error.
const (
	Done    Kind = "done"    // the card ran the command
	Refused Kind = "refused" // the card said no
	Garbled Kind = "garbled" // the answer made no sense, and the command changes nothing
	Unknown Kind = "unknown" // the answer was lost, and the command may have changed the card
	Gone    Kind = "gone"    // the connection or the turn is over, and the command changed nothing
)

// Cause says why a command was not done.
type Cause string

// The causes.
const (
	Other         Cause = "other"
	NoSuchFile    Cause = "no such file"
	NoSuchRecord  Cause = "no such record"
	NotPermitted  Cause = "not permitted" // by the access rules
	NotAllowed    Cause = "not allowed"   // for a reason that the card does not give, which may be those rules
	Deactivated   Cause = "deactivated"
	SelectionLost Cause = "selection lost" // what was selected no longer is
	ChannelClosed Cause = "channel closed"
	WrongMAC      Cause = "wrong MAC"
	NotVerified   Cause = "not verified" // the secret was wrong, or none was sent
	Blocked       Cause = "blocked"
	NoSuchKey     Cause = "no such key"
	// ConditionsUnmet is how some cards say SelectionLost, and others NotPermitted.
	ConditionsUnmet Cause = "conditions unmet"
	// After these two, the command may have run in part.
	Fault       Cause = "fault"
	MemoryFault Cause = "memory fault"
	// Endless is the cause of a garbled response that went on past every limit.
	Endless Cause = "endless"
)

// UnknownTries is the count of a card that does not tell it.
const UnknownTries = -1

// Outcome is what became of a command.
type Outcome struct {
	Kind  Kind
	Cause Cause
	Err   error // why there is no status word

	SW   apdu.SW // for messages; its meaning is in the other fields
	Data []byte
	// Announced says that the card told the length of Data beforehand, by 6Cxx or 61xx.
	Announced bool
	// Inactive says that the file that SELECT found is deactivated or terminated.
	Inactive bool
	// Proactive is the length of a proactive command that waits, or 0.
	Proactive int

	tries     int
	toldTries bool
}

// Tries returns the tries that a key has left, if the card told them, or else UnknownTries.
func (o Outcome) Tries() int {
	if !o.toldTries {
		return UnknownTries
	}
	return o.tries
}

// Faulted reports whether the card failed at a command, and did not plainly refuse it.
func (o Outcome) Faulted() bool { return o.Cause == Fault || o.Cause == MemoryFault }

// Repeatable reports whether a command is known to leave the card's memory as it is.
func Repeatable(cmd apdu.Command) bool {
	switch cmd.INS {
	case apdu.Select, apdu.Status, apdu.ReadBinary, apdu.ReadRecord, apdu.SearchRecord, apdu.GetResponse,
		apdu.ManageChannel, apdu.TerminalCapability, apdu.TerminalProfile, apdu.Fetch:
		return true
	case apdu.VerifyPIN, apdu.UnblockPIN:
		return len(cmd.Data) == 0 // without data, these only ask for the tries left
	default:
		return false
	}
}
