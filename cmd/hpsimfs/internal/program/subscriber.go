package program

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/plmn"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// subscriber is what a row wants a card to hold. What is empty is left as it is.
type subscriber struct {
	imsi      string
	mncLength int
	mncColumn sheet.Column // the one that gives that length
	acc       []int        // the access classes
	texts     map[sheet.Column]string
	keys      *aka.Keys
}

// textColumns go to the card as they are.
var textColumns = []sheet.Column{sheet.SPN, sheet.MSISDN, sheet.SMSC, sheet.IMPI, sheet.IMPU, sheet.IMSDomain, sheet.PCSCF}

// readRow refuses whatever is doubtful, since a card with a new IMSI and old keys is of no use.
func readRow(row sheet.Row, chosen aka.Keys) (subscriber, error) {
	var s subscriber
	if doubts := row.Doubts(); len(doubts) > 0 {
		return s, doubts[0]
	}
	var imsiErr, textsErr, keysErr, lengthErr error
	s.imsi, imsiErr = row.IMSI()
	s.texts, textsErr = readTexts(row)
	s.keys, keysErr = readKeys(row, chosen)
	s.mncColumn = sheet.MNC
	if row.Cells[sheet.MNC] == "" {
		s.mncColumn = sheet.MNCLength
		s.mncLength, lengthErr = check.MNCLength(row)
	}
	if err := cmp.Or(imsiErr, row.SharedIMSI(), textsErr, keysErr, lengthErr); err != nil {
		return s, err
	}
	if _, hasColumn := row.Cells[sheet.IMSI]; hasColumn && s.imsi == "" {
		return s, fmt.Errorf("line %d has no imsi", row.Line)
	}
	var mncErr, accErr error
	if s.mncColumn == sheet.MNC {
		s.mncLength, mncErr = mncLength(s.imsi, row.Cells[sheet.MNC])
	}
	s.acc, accErr = readACC(row)
	if err := cmp.Or(mncErr, accErr); err != nil {
		return s, fmt.Errorf("line %d: %w", row.Line, err)
	}
	return s, nil
}

// imsShapes keeps a dash or an "n/a" off the card, where no phone could register with it (TS 23.003 13.2 to 13.4).
var imsShapes = map[sheet.Column]struct {
	pattern *regexp.Regexp
	words   string
}{
	sheet.IMSDomain: {regexp.MustCompile(`^[\pL\d][\pL\d._-]*$`), "is a domain name"},
	sheet.IMPI:      {regexp.MustCompile(`.@.`), "is like user@domain"},
	sheet.IMPU:      {regexp.MustCompile(`(?i)^(sips?|tel):.`), "is a URI, so it starts with sip: or tel:"},
}

func readTexts(row sheet.Row) (map[sheet.Column]string, error) {
	texts := map[sheet.Column]string{}
	for _, column := range textColumns {
		cell, err := row.Text(column)
		isNumber := column == sheet.MSISDN || column == sheet.SMSC
		shape, hasShape := imsShapes[column]
		switch {
		case err != nil:
			return nil, err
		case isNumber && sheet.IsScientific(cell):
			return nil, fmt.Errorf("line %d: a spreadsheet turned the %s into a number, and digits are lost; %s", row.Line, column, sheet.Cure)
		case hasShape && cell != "" && !shape.pattern.MatchString(cell):
			return nil, fmt.Errorf("line %d: the %s %s; leave the cell empty for a card without one", row.Line, column, shape.words)
		}
		texts[column] = cell
	}
	return texts, nil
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
		return nil, NoOperatorKeyError{fmt.Errorf("line %d has no opc or op", row.Line)}
	default:
		return &keys, nil
	}
}

// mncLength returns the number of digits in the MNC. The
// IMSI shows it even if a spreadsheet has taken the leading zeros (TS 23.003 2.2).
func mncLength(imsi, mnc string) (int, error) {
	switch {
	case !text.IsDigits(mnc, 1, 3):
		return 0, errors.New("the mnc is not a number of 2 or 3 digits")
	case imsi == "":
		return 0, errors.New("there is an mnc, but no imsi")
	case len(mnc) > 1 && strings.HasPrefix(imsi[plmn.MCCLength:], mnc):
		return len(mnc), nil
	}
	var fits []int
	for _, length := range []int{2, 3} {
		if length > len(mnc) && strings.HasPrefix(imsi[plmn.MCCLength:], strings.Repeat("0", length-len(mnc))+mnc) {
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

// readACC returns the classes whose bits are set in the two bytes of EF_ACC (TS 31.102 4.2.15), or nil.
func readACC(row sheet.Row) ([]int, error) {
	cell, err := row.Text(sheet.ACC)
	if err != nil || cell == "" {
		return nil, err
	}
	acc, _ := text.ParseHex(cell)
	if len(acc) != 2 {
		return nil, fmt.Errorf("the acc is not four hex digits; if it has lost its leading zeros, %s", sheet.Cure)
	}
	const class10 = 1 << 10
	bits := binary.BigEndian.Uint16(acc)
	if bits&class10 != 0 {
		return nil, fmt.Errorf("the acc has class 10, which is for emergency calls and is no card's; without it, the acc is %04x", bits&^class10)
	}
	classes := []int{}
	for class := range 16 {
		if bits&(1<<class) != 0 {
			classes = append(classes, class)
		}
	}
	return classes, nil
}
