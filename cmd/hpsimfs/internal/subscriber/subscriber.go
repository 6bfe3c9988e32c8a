// Package subscriber says what a row of a sheet asks of a card, and which of the card's files hold that.
//
// [Values] is the one table of a subscriber's values. Package program plans its writes from that table, and
// package check compares by it, so a new column that is added there is both written and checked.
package subscriber

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// Value ties a column of the sheet to a field of the card. Every file named File holds that field, in its content or its first record.
type Value struct {
	Column sheet.Column
	File   string
	Field  codec.Field
	// Service must be on, or a phone does not read the file. It is zero for a file that is always read.
	Service Service
	// Activates says that a card may come with the file deactivated, until someone has a value for it.
	Activates bool

	// read returns the text that a row has for the field, or nothing.
	read func(sheet.Row, sheet.Column) (string, error)
}

// Service is a bit in the service table of the application that has a file.
type Service struct {
	Table  string
	Number int
}

// The service tables of a USIM (TS 31.102 4.2.8) and of an ISIM (TS 31.103 4.2.7).
const (
	UST = "EF_UST"
	IST = "EF_IST"
)

// NeedsTable reports whether the service is off in an application that lacks the table. An ISIM without
// EF_IST offers no optional service. Only the emulator's smallest USIM lacks an EF_UST, and that is no fault.
func (s Service) NeedsTable() bool { return s.Table == IST }

// Values is in the order of writing. The IMSI goes last, since only the old one shows
// a second run that the subscriber is new, when the card was pulled during the first.
var Values = []Value{
	// TS 31.102 4.2.15, 4.2.12, 4.2.26 and 4.2.27.
	{Column: sheet.ACC, File: "EF_ACC", Field: accField{}, read: readACC},
	{Column: sheet.SPN, File: "EF_SPN", Field: codec.FieldProviderName, Service: Service{UST, 19}, read: sheet.Row.Text},
	{Column: sheet.MSISDN, File: "EF_MSISDN", Field: codec.FieldNumber, Service: Service{UST, 21}, read: readMSISDN},
	{Column: sheet.SMSC, File: "EF_SMSP", Field: codec.FieldServiceCentre, Service: Service{UST, 12}, read: readNumber},
	// TS 31.103 4.2.2, 4.2.3, 4.2.4 and 4.2.8.
	{Column: sheet.IMPI, File: "EF_IMPI", Field: codec.FieldIdentity, Activates: true, read: readIMPI},
	{Column: sheet.IMSDomain, File: "EF_DOMAIN", Field: codec.FieldIdentity, Activates: true, read: readDomain},
	{Column: sheet.IMPU, File: "EF_IMPU", Field: codec.FieldIdentity, Activates: true, read: readIMPU},
	{Column: sheet.PCSCF, File: "EF_P-CSCF", Field: codec.FieldAddress, Service: Service{IST, 1}, Activates: true, read: sheet.Row.Text},
	// TS 31.104 4.2.3 and 4.2.2. Of an mnc the card keeps only the length.
	{Column: sheet.MNC, File: "EF_AD", Field: codec.FieldMNCLength, read: readMNC},
	{Column: sheet.MNCLength, File: "EF_AD", Field: codec.FieldMNCLength, read: readMNCLength},
	{Column: sheet.IMSI, File: "EF_IMSI", Field: codec.FieldIMSI, read: readIMSI},
}

// Subscriber is what a row wants a card to hold. A column that is in neither map leaves the card as it is.
type Subscriber struct {
	// Texts has what the field of each column's [Value] should hold.
	Texts map[sheet.Column]string
	// Faults says why a cell cannot be used.
	Faults map[sheet.Column]error
}

// FromRow reads each of the [Values] from a row.
func FromRow(row sheet.Row) Subscriber {
	s := Subscriber{Texts: map[sheet.Column]string{}, Faults: map[sheet.Column]error{}}
	for _, v := range Values {
		text, err := v.read(row, v.Column)
		switch {
		case err != nil:
			s.Faults[v.Column] = err
		case text != "":
			s.Texts[v.Column] = text
		}
	}
	return s
}

// Err returns one of the faults, or nil. That of the IMSI comes first, since others may follow from it.
func (s Subscriber) Err() error {
	for _, v := range slices.Backward(Values) {
		if err := s.Faults[v.Column]; err != nil {
			return err
		}
	}
	return nil
}

// Identity returns the row's IMSI and the length of its MNC, as far as the row gives them.
func (s Subscriber) Identity() Identity {
	length, _ := strconv.Atoi(s.Texts[sheet.MNC] + s.Texts[sheet.MNCLength]) // at most one is set, and none gives 0
	return Identity{IMSI: s.Texts[sheet.IMSI], MNCLength: length}
}

// ErrNoK is inside the error for a row whose K is empty, in a sheet that has keys.
var ErrNoK = errors.New("no ki or k")

// Keys returns a row's keys, or nil if the sheet has none. They are not among the
// [Values], since no standard names their files, and only a challenge can compare them.
func Keys(row sheet.Row, chosen aka.Keys) (*aka.Keys, error) {
	keys, given, err := row.Keys(chosen)
	_, hasColumn := row.Cells[sheet.K]
	switch {
	case err != nil:
		return nil, err
	case given:
		return &keys, nil
	case hasColumn || row.OperatorKey() != "":
		return nil, fmt.Errorf("line %d has %w", row.Line, ErrNoK)
	default:
		return nil, nil
	}
}
