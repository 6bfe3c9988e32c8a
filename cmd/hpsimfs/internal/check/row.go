package check

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

const sheetClause = "sheet"

// shortestIMSI has an MCC, an MNC of two digits, and one digit more (TS 23.003 2.2).
const shortestIMSI = 6

// identityColumns identify a subscriber. The ICCID only identifies a card.
var identityColumns = []sheet.Column{sheet.IMSI, sheet.MCC, sheet.MNC, sheet.K, sheet.OPc, sheet.OP}

func (c *checker) checkRow() {
	c.Columns = &Columns{}
	imsi, imsiErr := c.readIMSI()
	row, found := c.findRow(imsi, imsiErr)
	if !found {
		c.Columns.Compared, c.Columns.Ignored = c.Sheet.Columns(c.compared...)
		return
	}
	c.about(sheetClause, "row").record(Pass, "", fmt.Sprintf("line %d", row.Line), "")
	if err := row.Unread(); err != nil {
		c.about(sheetClause, "worksheets").warn(err)
	}
	if err := row.SharedIMSI(); err != nil {
		c.about(sheetClause, "shared IMSI").warn(err)
	}
	// A row that the caller chose may be meant for any card.
	if doubt, found := row.OtherICCID(c.ICCID); found && c.Row == nil {
		c.about(sheetClause, sheet.ICCID.Name()).recordReason(NotChecked, "", "", doubt)
	}
	c.locked = isLocked(imsiErr)
	c.rowGivesMNC = row.Cells[sheet.MNC] != "" || row.Cells[sheet.MNCLength] != ""
	given := subscriber.FromRow(row)
	c.compare(row, sheet.IMSI, imsi, imsiErr)
	c.compare(row, sheet.MCC, imsi[:min(len(imsi), subscriber.MCCLength)], imsiErr)
	mnc, mncErr := "", imsiErr
	if imsiErr == nil {
		mnc, mncErr = c.readMNC(imsi)
	}
	c.compare(row, sheet.MNC, mnc, mncErr)
	c.compareMNCLength(given, mnc, mncErr)
	if !c.Programmed {
		c.compareValues(given, row.Line)
	}
	c.checkDoubts(row)
	c.checkNotEmpty(row)
	c.Columns.Compared, _ = row.Columns(c.compared...)
	c.Columns.Used, c.Columns.Ignored = row.Columns(slices.Concat(c.compared, c.Used)...)
	c.Columns.Used = slices.DeleteFunc(c.Columns.Used, func(header string) bool { return slices.Contains(c.Columns.Compared, header) })
}

// checkNotEmpty keeps a card from passing by a row that says nothing about it.
func (c *checker) checkNotEmpty(row sheet.Row) {
	inRow := func(column sheet.Column) bool {
		_, found := row.Cells[column]
		return found
	}
	isAboutCard := func(column sheet.Column) bool { return column != sheet.ICCID }
	if !slices.ContainsFunc(identityColumns, inRow) && !slices.ContainsFunc(c.compared, isAboutCard) && !c.OthersCompared {
		c.about(sheetClause, "columns").record(NotChecked, "", "", "the sheet has none of the columns imsi, mcc, mnc, ki, k, opc and op")
	}
}

// compareMNCLength adds a line only for a row that has an mnc_length and no mnc.
func (c *checker) compareMNCLength(given subscriber.Subscriber, mnc string, readErr error) {
	s := c.about(sheetClause, "length of the MNC")
	length, fault := given.Texts[sheet.MNCLength], given.Faults[sheet.MNCLength]
	switch {
	case fault != nil:
		c.blameSheet(s, fault)
	case length == "":
	case readErr != nil:
		s.unreadable(readErr)
	default:
		c.compared = append(c.compared, sheet.MNCLength)
		s.expect(length == strconv.Itoa(len(mnc)), length, strconv.Itoa(len(mnc)))
	}
}

// findRow returns the card's row. If there is none, it adds a line that says why.
func (c *checker) findRow(imsi string, imsiErr error) (_ sheet.Row, found bool) {
	if c.Row != nil {
		if c.Row.HasICCID(c.ICCID) {
			c.compared = append(c.compared, sheet.ICCID)
		}
		return *c.Row, true
	}
	s := c.about(sheetClause, "row")
	by, wanted := sheet.ICCID, c.ICCID
	key := sheet.Key{ICCID: c.ICCID}
	if !c.Sheet.Has(sheet.ICCID) {
		if imsiErr != nil {
			s.unreadable(imsiErr)
			return sheet.Row{}, false
		}
		by, wanted = sheet.IMSI, imsi
		key = sheet.Key{IMSI: imsi}
	}
	c.compared = append(c.compared, by)
	row, err := sheet.Row{}, c.RowFault
	if err == nil {
		row, err = c.Sheet.Find(key)
	}
	switch {
	case errors.Is(err, sheet.ErrNoRow):
		s.expect(false, fmt.Sprintf("a row for %s %s", by.Name(), wanted), "none")
	case err != nil:
		c.blameSheet(s, err)
	}
	return row, err == nil
}

// checkDoubts reports each ignored column that may be the IMSI or a key. Unless one may be a key, it then proves the keys.
func (c *checker) checkDoubts(row sheet.Row) {
	keysInDoubt := false
	for _, doubt := range row.Doubts() {
		s := c.about(sheetClause, doubt.Missing.Name())
		if doubt.Missing != sheet.IMSI {
			s = c.about(keysClause, "keys")
			keysInDoubt = true
		}
		s.recordReason(NotChecked, "", "", doubt)
	}
	if !keysInDoubt {
		c.checkKeys(row)
	}
}

func (c *checker) blameSheet(s subject, err error) {
	s.recordReason(Fail, "", "", err)
	if c.SheetFault == nil {
		c.SheetFault = err
	}
}

func (c *checker) readMNC(imsi string) (string, error) {
	ad, err := c.card.Read(c.adf.Child(codec.FIDAD), 0)
	if err != nil {
		return "", err
	}
	length := codec.MNCLength(ad)
	if length == 0 {
		return "", errors.New("EF_AD does not give the length of the MNC")
	}
	return subscriber.Identity{IMSI: imsi, MNCLength: length}.Home().MNC, nil
}

var digitsOf = map[sheet.Column]string{sheet.IMSI: "up to 15", sheet.MCC: "3", sheet.MNC: "2 or 3"}

// compare adds the line for the IMSI, the MCC or the MNC. It never shows a cell
// that may be a secret, since a sheet with shifted columns has keys in any column.
func (c *checker) compare(row sheet.Row, column sheet.Column, found string, err error) {
	expected, inSheet := row.Cells[column]
	if !inSheet {
		return
	}
	s := c.about(sheetClause, column.Name())
	sameNumber := strings.TrimLeft(expected, "0") == strings.TrimLeft(found, "0")
	isWholeMNC := column == sheet.MNC && len(expected) > 1 // 01 and 001 are two networks
	lostZeros := sameNumber && len(expected) < len(found) && !isWholeMNC
	switch {
	case expected == "" && column == sheet.IMSI:
		s.record(NotChecked, "", "", fmt.Sprintf("line %d has no imsi", row.Line))
	case expected == "" && column == sheet.MNC && c.rowGivesMNC: // its length has a line of its own
	case expected == "": // the IMSI holds the MCC and the MNC too
		s.record(Warn, "", "", fmt.Sprintf("not compared: the cell on line %d is empty", row.Line))
	case sheet.IsScientific(expected):
		c.blameSheet(s, fmt.Errorf("line %d: a spreadsheet turned the %s into %s, and digits are lost; %s", row.Line, s.name, expected, sheet.Cure))
	case !text.IsDigits(expected, 1, 15):
		c.blameSheet(s, fmt.Errorf("line %d: the %s is not a number of %s digits", row.Line, s.name, digitsOf[column]))
	case column == sheet.IMSI && len(expected) < shortestIMSI:
		c.blameSheet(s, fmt.Errorf("line %d: the IMSI has fewer than %d digits", row.Line, shortestIMSI))
	case err != nil:
		s.unreadable(err)
	case lostZeros && column == sheet.IMSI:
		c.blameSheet(s, fmt.Errorf("line %d: the IMSI %s has lost its leading zeros, and the card has %s; %s", row.Line, expected, found, sheet.Cure))
	case lostZeros:
		s.record(Warn, expected, found, "the sheet has lost the leading zeros")
		c.compared = append(c.compared, column)
	case expected == found:
		s.record(Pass, expected, found, "")
		c.compared = append(c.compared, column)
	default:
		s.record(Fail, sheet.Shown(expected), found, "")
		c.compared = append(c.compared, column)
	}
}
