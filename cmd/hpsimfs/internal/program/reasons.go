package program

// The reasons that a flag of the command line can mend, or that speak of one.
type (
	// NoRowError says that the sheet has no row for the card, and that the user chose none.
	NoRowError struct{ error }
	// UnidentifiedError says that nothing on the card can find its row.
	UnidentifiedError struct{ error }
	// NoOperatorKeyError says that a row has K alone, which is enough only for the XOR test algorithm.
	NoOperatorKeyError struct{ error }
	// LockedError says that an application takes no challenge without its PIN.
	LockedError struct{ error }
	// UnknownTypeError says that the card's ATR does not tell where it keeps its keys.
	UnknownTypeError struct{ error }
	// NotProgrammableError says that an emulated card was made without key files.
	NotProgrammableError struct{ error }
	// NetworkFileError says that a file is written only to suit the home network, and that Options.KeepNetwork would leave it alone.
	NetworkFileError struct{ error }
	// OldKeyError is the warning that a card keeps the SUCI key of its previous home network.
	OldKeyError struct{ error }
	// StrictError says that a card failed only by Options.Strict.
	StrictError struct{ error }
	// RESLengthError is the note that the length of RES was given, and is not written.
	RESLengthError struct{ error }
	// NameColumnError is the note that a column which may hold the provider's name was ignored.
	NameColumnError struct{ error }
)

// Origin is what asks for a value on the card. An error about the value wraps it.
type Origin string

// The origins that are options. The others are the columns of a row, and the rules of this package.
const (
	ForIMS  Origin = "the set-up of IMS"
	ForSUCI Origin = "the set-up of SUCI"
)

func (o Origin) Error() string { return string(o) }
