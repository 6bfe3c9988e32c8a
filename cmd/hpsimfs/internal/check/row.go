package check

import (
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

const sheetClause = "sheet"

// The digits at the start of an IMSI (TS 23.003 2.2).
const (
	mccLength   = 3
	shortestMNC = 2
)

func (c *checker) checkRow() {
	s := c.about(sheetClause, "row")
	row, err := c.Sheet.Find(c.ICCID)
	switch {
	case errors.Is(err, sheet.ErrNoRow):
		s.expect(false, "a row for ICCID "+c.ICCID, "none")
		return
	case err != nil:
		c.blameSheet(s, err)
		return
	}
	s.record(Pass, "", fmt.Sprintf("line %d", row.Line), "")
	if len(row.Cells) == 1 {
		c.about(sheetClause, "columns").record(NotChecked, "", "", "the sheet has none of the columns imsi, mcc, mnc, ki, k, opc and op")
	}
	imsi, err := c.readIMSI()
	c.compare(row, sheet.IMSI, imsi, err)
	c.compare(row, sheet.MCC, imsi[:min(len(imsi), mccLength)], err)
	if err != nil {
		c.compare(row, sheet.MNC, "", err)
	} else {
		mnc, err := c.readMNC(imsi)
		c.compare(row, sheet.MNC, mnc, err)
	}
	c.checkKeys(row)
}

func (c *checker) blameSheet(s subject, err error) {
	s.record(Fail, "", "", err.Error())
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
	return imsi[mccLength : mccLength+length], nil
}

// fewestDigits returns how many digits a cell has at least, unless it has lost its leading zeros.
func fewestDigits(column sheet.Column, found string) int {
	switch column {
	case sheet.MCC:
		return mccLength
	case sheet.MNC:
		return shortestMNC
	default:
		return len(found)
	}
}

// compare never shows a cell that is not what its column holds, since shifted columns put keys anywhere.
func (c *checker) compare(row sheet.Row, column sheet.Column, found string, err error) {
	expected, inSheet := row.Cells[column]
	if !inSheet {
		return
	}
	s := c.about(sheetClause, strings.ToUpper(string(column)))
	sameNumber := strings.TrimLeft(expected, "0") == strings.TrimLeft(found, "0")
	lostZeros := sameNumber && len(expected) < fewestDigits(column, found)
	switch {
	case expected == "" && column == sheet.IMSI:
		s.record(NotChecked, "", "", fmt.Sprintf("line %d has no imsi", row.Line))
	case expected == "": // the IMSI holds the MCC and the MNC too
		s.record(Warn, "", "", fmt.Sprintf("not compared: the cell on line %d is empty", row.Line))
	case sheet.IsScientific(expected):
		c.blameSheet(s, fmt.Errorf("line %d: a spreadsheet turned the %s into %s, and digits are lost; %s", row.Line, s.name, expected, sheet.Cure))
	case !text.IsDigits(expected, 1, 15):
		c.blameSheet(s, fmt.Errorf("line %d: the %s is not a number of up to 15 digits", row.Line, s.name))
	case err != nil:
		s.unreadable(err)
	case lostZeros && column == sheet.IMSI:
		c.blameSheet(s, fmt.Errorf("line %d: the IMSI %s has lost its leading zeros, and the card has %s; %s", row.Line, expected, found, sheet.Cure))
	case lostZeros:
		s.record(Warn, expected, found, "the sheet has lost the leading zeros")
	default:
		s.expect(expected == found, expected, found)
	}
}
