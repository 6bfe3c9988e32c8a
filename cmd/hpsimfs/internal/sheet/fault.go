package sheet

// Fault is an error that the user can get around by a choice, such as that of a column. The caller says how to make it.
type Fault struct {
	error

	Kind FaultKind
	// Column and Header are set if the fault is one column's.
	Column Column
	Header string
}

func (f Fault) Unwrap() error { return f.error }

// FaultKind says what is wrong.
type FaultKind int

// The kinds of [Fault].
const (
	NoHeader        FaultKind = iota // no line is a header
	NoChosenHeader                   // a header in the choices is not the sheet's
	TwoColumns                       // two headers fit the column
	EncryptedColumn                  // it wraps [ErrEncrypted]
	NoWorkbook                       // a worksheet was chosen of a text
	UnreadWorksheet                  // another worksheet lists cards too
	OtherOPc                         // OP and OPc disagree
	DamagedSecret                    // a PIN or an ADM key must not be sent
)
