package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// PIN returns the row's PIN, or nil if it has none. Ask only for a card whose PIN is on: the cell of another may hold anything, such as 0.
func (r Row) PIN() (*apdu.Secret, error) { return r.pin(PIN) }

// PIN2 returns the row's second PIN, or nil if it has none. Ask only if a file needs it.
func (r Row) PIN2() (*apdu.Secret, error) { return r.pin(PIN2) }

func (r Row) pin(column Column) (*apdu.Secret, error) {
	cell, err := r.Text(column)
	if err != nil || cell == "" {
		return nil, err
	}
	if IsScientific(cell) || text.IsDigits(cell, 1, 3) {
		return nil, r.damagedSecret(column, column.Name()+" "+shortened, Cure)
	}
	if codedPIN().MatchString(cell) && strings.Contains(normalise(r.header.headings[r.header.columns[column]]), "hex") {
		return nil, r.damagedSecret(column, column.Name()+" seems to be the hex of 4 digits", "write its digits")
	}
	return r.secret(cell, apdu.ParsePIN)
}

// codedPIN is a PIN of 4 digits in hex (TS 102 221 9.5.1), which has the form of one of 8.
var codedPIN = Pattern(`^(3\d){4}$`)

// ADM returns the row's ADM key, or nil if it has none.
func (r Row) ADM() (*apdu.Secret, error) {
	plain, plainErr := r.plainADM()
	hex, hexErr := r.hexADM()
	if hex != nil && errors.Is(plainErr, ErrEncrypted) {
		return hex, nil
	}
	if err := cmp.Or(plainErr, hexErr); err != nil {
		return nil, err
	}
	if plain != nil && hex != nil && *plain != *hex {
		return nil, r.fault(twoColumns(ADM))
	}
	return cmp.Or(plain, hex), nil
}

func (r Row) plainADM() (*apdu.Secret, error) {
	cell, err := r.Text(ADM)
	if err != nil || cell == "" {
		return nil, err
	}
	number := clean(cell)
	switch {
	case text.IsDigits(number, 8, 8), len(number) == 16 && !IsScientific(number):
		return r.secret(number, apdu.ParseADM)
	case IsScientific(number), text.IsDigits(number, 1, 15):
		return nil, r.damagedSecret(ADM, "ADM key "+shortened, Cure)
	case len(cell) > len(apdu.Secret{}):
		return r.secret(strings.TrimPrefix(strings.TrimPrefix(cell, "'"), "0x"), apdu.ParseADM)
	default:
		return r.secret(cell, apdu.ParseADM)
	}
}

func (r Row) hexADM() (*apdu.Secret, error) {
	cell, err := r.Text(admHex)
	if err != nil || cell == "" {
		return nil, err
	}
	key, err := text.ParseHex(cell)
	if err != nil || len(key) != len(apdu.Secret{}) {
		return nil, r.damagedSecret(ADM, "pin adm hex is not 16 hex digits", "mend it")
	}
	return new(apdu.Secret(key)), nil
}

func (r Row) secret(cell string, parse func(string) (apdu.Secret, error)) (*apdu.Secret, error) {
	secret, err := parse(cell)
	if err != nil {
		return nil, r.fault(err)
	}
	return &secret, nil
}

const shortened = "seems to have lost digits or leading zeros in a spreadsheet"

func (r Row) damagedSecret(column Column, fault, advice string) error {
	return r.fault(Fault{error: fmt.Errorf("the %s, and a wrong one costs a try; %s", fault, advice), Kind: DamagedSecret, Column: column})
}
