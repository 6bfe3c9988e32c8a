package sheet

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// Row is the cells of one line, for the columns that the sheet has. The errors of its methods name the line.
type Row struct {
	Line  int
	Cells map[Column]string

	header *header
	record []string
	unread error
	// sameIMSI is the line of another row with this IMSI, or 0.
	sameIMSI int
}

// SharedIMSI returns a fault if another row has this one's IMSI. Only a row from [Sheet.Find] knows.
func (r Row) SharedIMSI() error {
	if r.sameIMSI == 0 {
		return nil
	}
	return fmt.Errorf("lines %d and %d have the same IMSI, %s; give each card its own", min(r.Line, r.sameIMSI), max(r.Line, r.sameIMSI), Shown(r.Cells[IMSI]))
}

// Unread returns an error that names another worksheet which lists cards, and was not searched for this card.
func (r Row) Unread() error { return r.unread }

// Format prints the line's number alone, so that no log or error shows a key.
func (r Row) Format(f fmt.State, _ rune) { _, _ = fmt.Fprintf(f, "line %d", r.Line) }

func newRow(h *header, record []string, line int) Row {
	r := Row{Line: line, Cells: map[Column]string{}, header: h, record: slices.Clone(record)}
	for column := range h.columns {
		r.Cells[column] = h.cell(record, column)
	}
	if column := r.kindOfOP(); column != "" {
		r.Cells[column] = cmp.Or(r.Cells[column], r.Cells[opValue])
	}
	return r
}

// kindOfOP returns the column that the row's op/opc stands for, if its op type says so.
func (r Row) kindOfOP() Column {
	column := names[normalise(r.Cells[opType])]
	if column == OP || column == OPc {
		return column
	}
	return ""
}

func (r Row) fault(err error) error { return fmt.Errorf("line %d: %w", r.Line, err) }

// uncalculated returns a fault if one of the columns has a formula without a result.
func (r Row) uncalculated(columns ...Column) error {
	for _, column := range columns {
		if r.Cells[column] == noResult {
			return r.fault(fmt.Errorf("in the column %s, %w", column, errNoResult))
		}
	}
	return nil
}

// Columns returns the headers of the columns that were used, and those of all others, as they may be shown.
func (r Row) Columns(used ...Column) (named, others []string) {
	if slices.Contains(used, r.OperatorKey()) && r.operator(OP) != nil && r.operator(OPc) != nil {
		used = slices.Concat(used, []Column{OP, OPc}) // one has confirmed the other
	}
	if slices.Contains(used, r.kindOfOP()) {
		used = slices.Concat(used, []Column{opValue, opType})
	}
	if slices.Contains(used, K) && r.algorithm() != "" {
		used = slices.Concat(used, []Column{Algorithm})
	}
	if slices.Contains(used, ADM) && r.Cells[admHex] != "" {
		used = slices.Concat(used, []Column{admHex})
	}
	return r.header.splitLabels(used, r.record)
}

var failedFormula = Pattern(`^#(N/A|(REF|VALUE|NUM|NULL|DIV/0|SPILL|CALC|BLOCKED|BUSY|CONNECT|FIELD|UNKNOWN)!|GETTING_DATA|NAME\?)$`)

// Text returns a cell whose every character counts. It is empty if the sheet lacks the column.
func (r Row) Text(column Column) (string, error) {
	cell := r.Cells[column]
	duplicate, isDuplicate := r.header.duplicates[column]
	switch {
	case r.header.isEncrypted(column) && clean(at(r.record, r.header.encrypted[column])) != "":
		return "", r.fault(r.header.encryptedError(column))
	case cell == noResult:
		return "", r.uncalculated(column)
	case failedFormula().MatchString(cell):
		return "", r.fault(fmt.Errorf("the %s is a formula's error, %s", column.Name(), cell))
	case isDuplicate && value(column, at(r.record, duplicate)) != cell:
		return "", r.fault(twoColumns(column))
	case strings.ContainsRune(cell, unicode.ReplacementChar): // which also finds bytes that are not UTF-8
		return "", r.fault(fmt.Errorf("the %s is in a code page, which the file does not name; save the sheet as UTF-8", column.Name()))
	default:
		return cell, nil
	}
}

// MSISDN returns the row's telephone number as digits, after its + if it has one. A cell such as n/a or 0 holds none.
func (r Row) MSISDN() (string, error) {
	cell, err := r.Text(MSISDN)
	if err != nil || !strings.ContainsAny(cell, "123456789") {
		return "", err
	}
	number := strings.Map(dropDash, brackets.Replace(cell))
	switch {
	case IsScientific(cell):
		return "", r.fault(lostDigits(MSISDN, cell))
	case !text.IsDigits(strings.TrimPrefix(number, "+"), 1, 15) || strings.Contains(cell, "(0)"): // TS 23.003 3.3; (0) is not dialled
		return "", r.fault(errors.New("the MSISDN is not a number of up to 15 digits"))
	default:
		return number, nil
	}
}

var brackets = strings.NewReplacer("(", "", ")", "")

// HasICCID reports whether the row is for the card with this ICCID.
func (r Row) HasICCID(iccid string) bool { return sameICCID(r.Cells[ICCID], iccid) }

// ICCID returns the row's ICCID without its padding, or nothing if it has none.
func (r Row) ICCID() (string, error) {
	iccid := strings.TrimRight(r.Cells[ICCID], "fF")
	switch {
	case iccid == "", iccid == noResult:
		return "", r.uncalculated(ICCID)
	case IsScientific(iccid):
		return "", r.fault(lostDigits(ICCID, iccid))
	case !text.IsDigits(iccid, 10, 20) && !iccidShape().MatchString(iccid):
		return "", r.fault(errors.New("the ICCID is neither 10 to 20 digits, nor 18 to 20 hex digits that start with 89"))
	default:
		return iccid, nil
	}
}

// RoundedICCID returns a fault if the ICCID looks rounded to 15 digits. A true ICCID may look so too, if its maker sets no check digit.
func (r Row) RoundedICCID() error {
	iccid := strings.TrimRight(r.Cells[ICCID], "fF")
	if len(iccid) > 18 && mayBeRounded(iccid, iccid) {
		return r.fault(lostDigits(ICCID, iccid))
	}
	return nil
}

// IMSI returns the row's IMSI, or nothing if it has none. It refuses one that the row shows to be damaged.
func (r Row) IMSI() (string, error) {
	imsi := r.Cells[IMSI]
	switch {
	case imsi == "", imsi == noResult:
		return "", r.uncalculated(IMSI)
	case IsScientific(imsi):
		return "", r.fault(lostDigits(IMSI, imsi))
	case !text.IsDigits(imsi, 6, 15): // TS 23.003 2.2
		return "", r.fault(errors.New("the IMSI is not a number of 6 to 15 digits"))
	}
	mayLackZeros := len(imsi) < 15 && imsi[0] != '0'
	if !text.IsDigits(r.Cells[MCC], 1, 3) {
		// No country's MCC starts with 1, and no network's IMSIs are shorter than 14 digits.
		if mayLackZeros && (imsi[0] == '1' || len(imsi) < 14) {
			return "", r.fault(lostZeros(imsi))
		}
		return imsi, nil
	}
	mcc := fmt.Sprintf("%03s", r.Cells[MCC])
	switch {
	case strings.HasPrefix(imsi, mcc):
		return imsi, nil
	case mayLackZeros && strings.HasPrefix(imsi, strings.TrimLeft(mcc, "0")):
		return "", r.fault(lostZeros(imsi))
	default:
		return "", r.fault(fmt.Errorf("the IMSI %s does not start with the row's MCC, %s", Shown(imsi), mcc))
	}
}

// algorithm returns the algorithm that the row names, if it names one.
func (r Row) algorithm() aka.Algorithm {
	switch named := aka.Algorithm(normalise(r.Cells[Algorithm])); named {
	case "mil":
		return aka.Milenage
	case aka.Milenage, aka.TUAK, aka.XOR:
		return named
	default:
		return ""
	}
}

// OperatorKey returns the column that the row's OPc comes from: OPc or OP. It is empty if the row has neither.
func (r Row) OperatorKey() Column {
	switch {
	case r.Cells[OPc] != "":
		return OPc
	case r.Cells[OP] != "":
		return OP
	default:
		return ""
	}
}

// GuessesXOR reports whether [Row.Keys] takes the row for XOR only because it has no OP or OPc, which may be an oversight.
func (r Row) GuessesXOR(chosen aka.Keys) bool {
	return chosen.Algorithm == "" && r.algorithm() == "" && r.OperatorKey() == ""
}

// Keys returns the row's keys, with OPc derived from an OP. Given is false if the row has no K.
// The algorithm is the chosen one, or else the row's, or else the one that the length of OPc implies.
func (r Row) Keys(chosen aka.Keys) (keys aka.Keys, given bool, err error) {
	if r.Cells[K] == "" {
		return chosen, false, nil
	}
	if err := r.uncalculated(K, OPc, OP, Algorithm); err != nil {
		return chosen, true, err
	}
	keys, err = r.readKeys(chosen)
	if err != nil {
		return chosen, true, r.fault(err)
	}
	return keys, true, nil
}

func (r Row) readKeys(keys aka.Keys) (aka.Keys, error) {
	if r.Cells[opValue] != "" && r.kindOfOP() == "" {
		return keys, errors.New("the op type is neither op nor opc")
	}
	values := map[Column][]byte{}
	for _, column := range []Column{K, OPc, OP} {
		if IsScientific(r.Cells[column]) {
			return keys, fmt.Errorf("a spreadsheet turned %s into a number, and digits are lost; %s", column, Cure)
		}
		value, err := text.ParseHex(r.Cells[column])
		if err != nil {
			return keys, fmt.Errorf("%s: %w", column, err)
		}
		values[column] = value
	}
	keys.K = values[K]
	keys.OPc = values[r.OperatorKey()]
	keys.Algorithm = cmp.Or(keys.Algorithm, r.algorithm(), algorithmFor(keys.OPc))
	if keys.Algorithm == aka.XOR {
		keys.OPc = nil // srsRAN wants the cell filled all the same
	}
	if _, err := aka.New(keys); err != nil || keys.Algorithm == aka.XOR {
		return keys, err
	}
	op, opc := r.operator(OP), r.operator(OPc)
	if op == nil {
		return keys, nil
	}
	derived, err := keys.WithOP(op)
	if opc != nil && (err != nil || !bytes.Equal(derived.OPc, opc)) {
		return keys, Fault{error: errors.New("the opc is not the one that ki and op give, so a column may be shifted"), Kind: OtherOPc}
	}
	return derived, err
}

// operator returns the row's OP or OPc, even from an outranked column, or nil.
func (r Row) operator(column Column) []byte {
	cell := r.Cells[column]
	if index, found := r.header.outranked[column]; found && r.OperatorKey() != "" && isKey(at(r.record, index)) {
		cell = clean(at(r.record, index))
	}
	key, _ := text.ParseHex(cell)
	if len(key) == 0 {
		return nil
	}
	return key
}

// algorithmFor tells the algorithm by the length of its OPc or OP.
func algorithmFor(opc []byte) aka.Algorithm {
	switch len(opc) {
	case 0:
		return aka.XOR
	case 32:
		return aka.TUAK
	default:
		return aka.Milenage
	}
}
