package cli

import (
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/apdu"
)

// openSheet opens the sheet of --expect, and refuses the flags that cannot work with it or without it.
func (c *checkFlags) openSheet() (*sheet.Sheet, error) {
	switch {
	case c.expect == "" && (c.pinFromSheet || len(c.columns) > 0):
		return nil, errors.New("--pin-from-sheet and --column need a sheet; give --expect")
	case c.expect == "":
		return nil, nil
	case c.pinFromSheet && c.pinFile != "":
		return nil, errors.New("give only one of --pin-file and --pin-from-sheet")
	}
	opened, err := c.sheetFlags.open(c.expect, c.watch)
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

// presentRowPIN unlocks a card with the PIN of its own row, and returns the options with what the search gave.
// Without a sound row and PIN it sends nothing, and the report says why.
func (c *checkFlags) presentRowPIN(card *cardio.Card) (check.Options, error) {
	options := c.options
	if !c.pinFromSheet {
		return options, nil
	}
	row, err := options.Sheet.Find(sheet.Key{ICCID: card.ICCID()})
	var pin *apdu.Secret
	if err == nil {
		pin, err = row.PIN()
	}
	if err != nil {
		options.RowFault = err
		return options, nil
	}
	options.Row = &row
	if pin == nil {
		return options, nil
	}
	err = card.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: apdu.PIN1, Secret: *pin, Force: c.forceSecrets})
	if err != nil {
		return options, fmt.Errorf("the PIN on line %d of the sheet: %w", row.Line, err)
	}
	return options, nil
}
