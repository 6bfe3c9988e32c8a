package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"hpsimfs/codec/text"
)

// Key says which card's row is wanted.
type Key struct{ ICCID, IMSI string }

// Find returns a card's one row: by ICCID if both the sheet and the key have one, and otherwise by IMSI.
func (s *Sheet) Find(key Key) (Row, error) {
	t, err := s.start()
	if err != nil {
		return Row{}, err
	}
	defer t.close()
	t.stop = s.stop
	switch {
	case key.ICCID != "" && t.has(ICCID):
		return t.find(search{ICCID, key.ICCID, sameICCID, damagedICCID})
	case key.IMSI == "":
		return Row{}, ErrNoRow
	case t.has(IMSI):
		return t.find(search{IMSI, key.IMSI, strings.EqualFold, damagedIMSI})
	default:
		return Row{}, errors.New("it has no imsi column to find the row by")
	}
}

// search is a way to find a row.
type search struct {
	column Column
	wanted string
	same   func(cell, wanted string) bool
	// damaged returns an error if the cell may be the wanted value after a spreadsheet or a card maker changed it.
	damaged func(cell, wanted string) error
}

// find reads to the end, so that a duplicate row is noticed.
func (t *table) find(s search) (Row, error) {
	var found *Row
	var damaged error
	var others imsiLog
	for {
		record, line, err := t.read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Row{}, err
		}
		cell := t.cell(record, s.column)
		if !s.same(cell, s.wanted) {
			if damage := s.damaged(cell, s.wanted); damage != nil && damaged == nil {
				damaged = fmt.Errorf("line %d: %w", line, damage)
			}
			others.add(t.cell(record, IMSI), line)
			continue
		}
		if found != nil {
			return Row{}, fmt.Errorf("lines %d and %d are duplicate rows for %s %s; remove one", found.Line, line, s.column.Name(), s.wanted)
		}
		row, err := t.row(record, line)
		if err != nil {
			return Row{}, err
		}
		found = &row
	}
	if found == nil {
		return Row{}, cmp.Or(damaged, t.otherHeader, t.unread, ErrNoRow)
	}
	found.header.markEncrypted(t.remarks) // a footnote comes after the row
	row := newRow(found.header, found.record, found.Line)
	row.unread, row.sameIMSI = t.unread, others.lineOf(row.Cells[IMSI])
	return row, row.uncalculated(ICCID, IMSI, MCC, MNC, K, OPc, OP)
}

func damagedICCID(cell, iccid string) error {
	switch {
	case cell == noResult:
		return errNoResult
	case mayBeRounded(cell, iccid):
		return lostDigits(ICCID, cell)
	case strings.HasPrefix(cell, "98") && sameICCID(swapPairs(cell), iccid):
		return fmt.Errorf("the ICCID %s has its digits swapped in pairs, as in EF_ICCID; ask for a sheet with plain numbers", cell)
	default:
		return nil
	}
}

func damagedIMSI(cell, imsi string) error {
	switch {
	case cell == noResult:
		return errNoResult
	case IsScientific(cell) && roundsTo(imsi, cell):
		return lostDigits(IMSI, cell)
	case cell != "" && cell == strings.TrimLeft(imsi, "0"):
		return lostZeros(cell)
	default:
		return nil
	}
}

func lostDigits(column Column, cell string) error {
	return fmt.Errorf("a spreadsheet turned the %s into %s, and digits are lost; %s", column.Name(), cell, Cure)
}

// Shown returns a cell of digits for a message. Shifted columns put a PIN or an ADM key anywhere, so 4 to 8 digits are hidden.
func Shown(digits string) string {
	if text.IsDigits(digits, 4, 8) {
		return fmt.Sprintf("(%d digits)", len(digits))
	}
	return digits
}

func lostZeros(imsi string) error {
	return fmt.Errorf("the IMSI %s has lost its leading zeros; %s", Shown(imsi), Cure)
}
