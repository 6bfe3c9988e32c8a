package program

import (
	"cmp"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

func blameSheet(err error) error { return cardio.BadRequest.Errorf("the sheet: %w", err) }

func (j *job) findRow(c *cardio.Card) error {
	key, wanted := sheet.Key{ICCID: c.ICCID()}, "the ICCID "+cmp.Or(c.ICCID(), "(none)")
	switch {
	case j.options.IMSI != "":
		key, wanted = sheet.Key{IMSI: j.options.IMSI}, "the IMSI "+j.options.IMSI
	case !j.options.Sheet.Has(sheet.ICCID):
		imsi, err := j.currentIMSI(c)
		if err != nil {
			return fmt.Errorf("%w: %w", UnidentifiedError{errors.New("the sheet has no iccid, and the card's IMSI cannot be read")}, err)
		}
		key, wanted = sheet.Key{IMSI: imsi}, "the card's IMSI, "+imsi
	}
	var err error
	j.row, err = j.options.Sheet.Find(key)
	switch {
	case errors.Is(err, sheet.ErrNoRow) && j.options.IMSI == "":
		return NoRowError{fmt.Errorf("the sheet has no row for %s", wanted)}
	case errors.Is(err, sheet.ErrNoRow):
		return fmt.Errorf("the sheet has no row for %s", wanted)
	case err != nil:
		return blameSheet(err)
	}
	// Cards of a tray may all come with one IMSI, so that alone does not make a row this card's.
	if doubt, found := j.row.OtherICCID(c.ICCID()); found && j.options.IMSI == "" {
		return cardio.BadRequest.Errorf("line %d: %w", j.row.Line, doubt)
	}
	return nil
}

// readRow refuses whatever is doubtful, since a card with a new IMSI and old keys is of no use.
func (j *job) readRow() error {
	if doubts := j.row.Doubts(); len(doubts) > 0 {
		return doubts[0]
	}
	var keysErr error
	j.subscriber = subscriber.FromRow(j.row)
	j.keys, keysErr = subscriber.Keys(j.row, j.options.Keys)
	if err := cmp.Or(j.subscriber.Err(), j.row.SharedIMSI(), keysErr); err != nil {
		return err
	}
	if j.keys != nil && j.row.GuessesXOR(j.options.Keys) {
		return NoOperatorKeyError{fmt.Errorf("line %d has no opc or op", j.row.Line)}
	}
	return nil
}

func (j *job) currentIMSI(c *cardio.Card) (string, error) {
	if err := j.ring.OpenPIN(c); err != nil {
		return "", err
	}
	content, err := c.Read(c.Application().Path.Child(codec.FIDIMSI), 0)
	if err != nil {
		return "", err
	}
	return codec.DecodeIMSI(content)
}
