package program

import (
	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/apdu"
)

// unlock gives the keyring those of the row's secrets that no flag gave, and opens the card.
func (j *job) unlock(c *cardio.Card) error {
	// A chosen row may go onto any card, but its secrets are those of the card that it names.
	_, ignoredICCID := j.row.OtherICCID(c.ICCID())
	otherICCID := j.row.Cells[sheet.ICCID] != "" && !j.row.HasICCID(c.ICCID())
	if otherICCID || ignoredICCID {
		j.note("line %d has another ICCID, so its PIN and ADM key are not sent to this card", j.row.Line)
		return j.ring.Open(c)
	}
	j.takeFromRow(&j.ring.PIN, sheet.PIN, "the row's PIN", j.row.PIN)
	j.takeFromRow(&j.ring.PIN2, sheet.PIN2, "the row's PIN2", j.row.PIN2)
	j.takeFromRow(&j.ring.ADM, sheet.ADM, "the row's ADM key", j.row.ADM)
	return j.ring.Open(c)
}

func (j *job) takeFromRow(secret *keyring.Secret, column sheet.Column, source string, read func() (*apdu.Secret, error)) {
	if secret.Given() {
		return
	}
	value, err := read()
	*secret = keyring.Secret{Source: source, Value: value}
	if err != nil {
		secret.Fault = blameSheet(err)
	}
	if value != nil {
		j.used = append(j.used, column)
	}
}
