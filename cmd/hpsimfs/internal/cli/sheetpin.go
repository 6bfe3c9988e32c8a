package cli

import (
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// openSheet opens the sheet of --sheet, and refuses the flags that cannot work with it or without it.
func (c *checkFlags) openSheet() (*sheet.Sheet, error) {
	switch {
	case c.expect == "" && (c.pinFromSheet || c.given()):
		return nil, errors.New("--pin-from-sheet, --column and --worksheet need a sheet; give --sheet")
	case c.expect == "":
		return nil, nil
	case c.pinFromSheet && c.pinFile != "":
		return nil, errors.New("give only one of --pin-file and --pin-from-sheet")
	}
	opened, err := c.open(c.expect, c.watch)
	switch {
	case err != nil || !c.pinFromSheet:
		return opened, err
	case !opened.Has(sheet.PIN):
		return nil, sheetFault(c.expect, errors.New("--pin-from-sheet needs a pin column; name one with --column pin=HEADER"))
	case !opened.Has(sheet.ICCID):
		return nil, sheetFault(c.expect, errors.New("--pin-from-sheet needs an iccid column, since a locked card hides its IMSI"))
	default:
		return opened, nil
	}
}

// presentRowPIN unlocks a card with the PIN of its own row, and returns the check's options with that row, or with its fault.
// Without a sound row and PIN it sends nothing, and the report says why.
func (c *checkFlags) presentRowPIN(card *cardio.Card, ring *keyring.Ring) (check.Options, error) {
	options := c.options
	if !c.pinFromSheet {
		return options, nil
	}
	row, err := options.Sheet.Find(sheet.Key{ICCID: card.ICCID()})
	if err != nil {
		options.RowFault = err
		return options, nil
	}
	pin, fault := row.PIN()
	rowsRing := ring.ForCard()
	rowsRing.PIN = keyring.Secret{Source: fmt.Sprintf("the PIN on line %d of the sheet", row.Line), Value: pin, Fault: fault}
	err = rowsRing.OpenPIN(card)
	switch {
	case errors.Is(err, sheet.ErrEncrypted): // the card stays locked, which the report tells
		notice("%s", reword(err))
	case fault != nil && err != nil:
		options.RowFault = err
		return options, nil
	case err != nil:
		return options, err
	case pin != nil:
		options.Used = []sheet.Column{sheet.PIN}
	}
	options.Row = &row
	return options, nil
}
