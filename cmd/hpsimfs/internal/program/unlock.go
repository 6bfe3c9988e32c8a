package program

import (
	"cmp"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/apdu"
)

// unlock presents the PIN and the ADM key: those of the options, or else the row's.
func (j *job) unlock(c *cardio.Card) error {
	pin, adm := j.options.PIN, j.options.ADM
	pinSource, admSource := "--pin-file", "--adm-file"
	// With --imsi a row may go onto any card, but its secrets are those of the card that it names.
	_, ignoredICCID := j.row.OtherICCID(c.ICCID())
	otherICCID := j.row.Cells[sheet.ICCID] != "" && !j.row.HasICCID(c.ICCID())
	rowIsCards := !otherICCID && !ignoredICCID
	if !rowIsCards {
		j.note("line %d has another ICCID, so its PIN and ADM key are not sent to this card", j.row.Line)
	}
	var pinErr, admErr error
	if rowIsCards && pin == nil {
		pin, pinErr = j.row.PIN()
		pinSource = "the row's PIN"
	}
	if rowIsCards && adm == nil {
		adm, admErr = j.row.ADM()
		admSource = "the row's ADM key"
	}
	if err := cmp.Or(pinErr, admErr); err != nil {
		return blameSheet(err)
	}
	if err := j.present(c, apdu.PIN1, pin, pinSource); err != nil {
		return err
	}
	return j.present(c, j.options.ADMKey, adm, admSource)
}

// present sends a secret, if there is one, at most once to each card that does not take it.
func (j *job) present(c *cardio.Card, key apdu.KeyRef, secret *apdu.Secret, source string) error {
	if secret == nil || j.presented[key] {
		return nil
	}
	if j.refused[c.ICCID()] {
		return errors.New("this card did not take the PIN or ADM key before, so it was not sent again")
	}
	j.presented[key] = true
	err := c.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: key, Secret: *secret, Force: j.options.Force})
	if err == nil {
		return nil
	}
	neverSent := errors.Is(err, cardio.NoCard) && !errors.Is(err, cardio.OutcomeUnknown)
	j.refused[c.ICCID()] = !neverSent
	return fmt.Errorf("%s: %w", source, err)
}
