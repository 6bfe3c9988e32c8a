package sheet

import (
	"errors"
	"slices"
	"strings"
	"unicode"
)

// Column is one of the columns that are understood.
type Column string

// The columns.
const (
	ICCID  Column = "iccid"
	IMSI   Column = "imsi"
	MCC    Column = "mcc"
	MNC    Column = "mnc"
	K      Column = "ki"
	OPc    Column = "opc"
	OP     Column = "op"
	ADM    Column = "adm"
	PIN    Column = "pin"
	ACC    Column = "acc"
	SPN    Column = "spn"
	MSISDN Column = "msisdn"

	MNCLength Column = "mnc_length"
	IMPI      Column = "impi"
	IMPU      Column = "impu"
	IMSDomain Column = "ims_domain"
	PCSCF     Column = "pcscf"
	SMSC      Column = "smsc"
	PIN2      Column = "pin2"
	Algorithm Column = "algorithm"

	// admHex is pySim's column, which may stand beside its pin_adm.
	admHex Column = "pin adm hex"

	// srsRAN's columns, which say how to read the keys.
	opValue Column = "op/opc"
	opType  Column = "op type"
)

// isExtra reports whether a column is ignored in the search for the header. A fault in it fails only a command that uses it.
func (c Column) isExtra() bool {
	return slices.Contains([]Column{MNCLength, IMPI, IMPU, IMSDomain, PCSCF, SMSC, PIN2, admHex}, c)
}

// Name returns the column's name as a sentence has it.
func (c Column) Name() string { return strings.ToUpper(string(c)) }

// rank decides between two headers for one column. The higher wins.
type rank int

const (
	byNoteOrAlias rank = iota + 1
	byName
	byChoice
)

// Headers, in lower case and without punctuation.
var (
	names = map[string]Column{
		"iccid": ICCID, "imsi": IMSI, "mcc": MCC, "mnc": MNC,
		"ki": K, "k": K, "opc": OPc, "topc": OPc, "op": OP, "top": OP,
		"adm": ADM, "pin": PIN, "acc": ACC, "spn": SPN, "msisdn": MSISDN,
		"mnclength": MNCLength, "impi": IMPI, "impu": IMPU, "imsdomain": IMSDomain, "pcscf": PCSCF, "smsc": SMSC, "pin2": PIN2,
	}
	aliases = map[string]Column{
		"simserial": ICCID, "imsi1": IMSI, "key": K, "authkey": K, "authopc": OPc,
		"adm1": ADM, "pinadm": ADM, "pin1": PIN, "imshdomain": IMSDomain,
		"opopc": opValue, "opcop": opValue, "optype": opType, "auth": Algorithm, "algorithm": Algorithm,
	}
)

// note is a remark in brackets, as in "Ki (hex)".
var note = Pattern(`[(\[{<（][^)\]}>）]*[)\]}>）]`)

// otherKey is a header such as "Key (OTA)" or "ADM (2)", whose note says that it is another value than its name.
var otherKey = Pattern(`^(k(ey|i)?(ota|ki[cdk]|adm|pin|puk|t?opc?)\d*|(adm|imsi)[2-9]|pin[12]?(puk|unblock(ing)?)\d*)$`)

// recognise returns the column that a header names. The rank is 0 if it names none.
func recognise(heading string) (Column, rank) {
	plain := normalise(heading)
	if column, known := names[plain]; known {
		return column, byName
	}
	if otherKey().MatchString(plain) {
		return "", 0
	}
	bare := normalise(note().ReplaceAllString(heading, ""))
	if bare == "pinadmhex" {
		return admHex, byNoteOrAlias
	}
	for _, column := range []Column{aliases[plain], names[bare], aliases[bare]} {
		if column != "" {
			return column, byNoteOrAlias
		}
	}
	return "", 0
}

func normalise(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, heading)
}

// Choices are the headers that the user has named, by column.
type Choices map[Column]string

// none is the choice which says that a sheet has no such column.
const none = "-"

// ParseChoices reads settings of the form FIELD=HEADER. Its errors repeat no setting, which may hold a key.
// Whatever the settings say, the sheet is then read as if it lacked the ignored columns.
func ParseChoices(settings []string, ignored ...Column) (Choices, error) {
	choices := Choices{}
	for _, setting := range settings {
		field, heading, _ := strings.Cut(setting, "=")
		heading = strings.TrimSpace(heading)
		column, _ := recognise(field)
		_, repeated := choices[column]
		switch {
		case column == "" || heading == "":
			return nil, errors.New("give FIELD=HEADER or FIELD=-, where FIELD is iccid, imsi, mcc, mnc, ki, opc, op, adm, pin, pin2, " +
				"acc, spn, msisdn, smsc, mnc_length, impi, impu, ims_domain or pcscf")
		case repeated:
			return nil, errors.New(string(column) + " is given twice")
		}
		choices[column] = heading
	}
	for _, column := range ignored {
		choices[column] = none
	}
	return choices, nil
}

// excludes reports whether the user has given FIELD=- for one of the columns.
func (c Choices) excludes(columns ...Column) bool {
	return slices.ContainsFunc(columns, func(column Column) bool { return c[column] == none })
}
