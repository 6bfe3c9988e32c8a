package program

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

const mccLength = 3 // TS 23.003 2.2

// subscriber is what a row wants a card to hold. What is empty is left as it is.
type subscriber struct {
	line        int
	imsi        string
	mncLength   int
	acc         []byte
	spn, msisdn string
	keys        *aka.Keys
}

// readRow refuses whatever is doubtful, since a card with a new IMSI and old keys is of no use.
func readRow(row sheet.Row, chosen aka.Keys) (subscriber, error) {
	s := subscriber{line: row.Line}
	if doubts := row.Doubts(); len(doubts) > 0 {
		return s, errors.New(doubts[0].String())
	}
	var imsiErr, spnErr, msisdnErr, keysErr error
	s.imsi, imsiErr = row.IMSI()
	s.spn, spnErr = row.Text(sheet.SPN)
	s.msisdn, msisdnErr = row.Text(sheet.MSISDN)
	s.keys, keysErr = readKeys(row, chosen)
	if err := cmp.Or(imsiErr, spnErr, msisdnErr, keysErr); err != nil {
		return s, err
	}
	if _, hasColumn := row.Cells[sheet.IMSI]; hasColumn && s.imsi == "" {
		return s, fmt.Errorf("line %d has no imsi", row.Line)
	}
	var mncErr, accErr error
	s.mncLength, mncErr = mncLength(s.imsi, row.Cells[sheet.MNC])
	s.acc, accErr = readACC(row)
	if sheet.IsScientific(s.msisdn) {
		msisdnErr = fmt.Errorf("a spreadsheet turned the msisdn into a number, and digits are lost; %s", sheet.Cure)
	}
	if err := cmp.Or(mncErr, accErr, msisdnErr); err != nil {
		return s, fmt.Errorf("line %d: %w", row.Line, err)
	}
	return s, nil
}

func readKeys(row sheet.Row, chosen aka.Keys) (*aka.Keys, error) {
	keys, given, err := row.Keys(chosen)
	_, hasColumn := row.Cells[sheet.K]
	switch {
	case err != nil:
		return nil, err
	case !given && (hasColumn || row.OperatorKey() != ""):
		return nil, fmt.Errorf("line %d has no ki or k", row.Line)
	case !given:
		return nil, nil
	case row.GuessesXOR(chosen):
		return nil, fmt.Errorf("line %d has no opc or op; if the card is meant for the XOR test algorithm, give --algorithm xor", row.Line)
	default:
		return &keys, nil
	}
}

// mncLength returns the number of digits in the MNC, or 0 if there is none. The
// IMSI shows it even if a spreadsheet has taken the leading zeros (TS 23.003 2.2).
func mncLength(imsi, mnc string) (int, error) {
	switch {
	case mnc == "":
		return 0, nil
	case !text.IsDigits(mnc, 1, 3):
		return 0, errors.New("the mnc is not a number of 2 or 3 digits")
	case imsi == "":
		return 0, errors.New("there is an mnc, but no imsi")
	case len(mnc) > 1 && strings.HasPrefix(imsi[mccLength:], mnc):
		return len(mnc), nil
	}
	var fits []int
	for _, length := range []int{2, 3} {
		if length > len(mnc) && strings.HasPrefix(imsi[mccLength:], strings.Repeat("0", length-len(mnc))+mnc) {
			fits = append(fits, length)
		}
	}
	switch len(fits) {
	case 0:
		return 0, fmt.Errorf("the IMSI %s does not hold the mnc %s", imsi, mnc)
	case 1:
		return fits[0], nil
	default:
		return 0, fmt.Errorf("the mnc has lost its leading zeros; %s", sheet.Cure)
	}
}

// readACC returns the two bytes of EF_ACC (TS 31.102 4.2.15), or nil.
func readACC(row sheet.Row) ([]byte, error) {
	cell, err := row.Text(sheet.ACC)
	if err != nil || cell == "" {
		return nil, err
	}
	acc, _ := text.ParseHex(cell)
	if len(acc) != 2 {
		return nil, fmt.Errorf("the acc is not four hex digits; if it has lost its leading zeros, %s", sheet.Cure)
	}
	return acc, nil
}
