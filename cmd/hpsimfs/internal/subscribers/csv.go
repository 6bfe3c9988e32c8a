package subscribers

import (
	"cmp"
	"crypto/rand"
	"encoding/csv"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// csvColumns are all that a clean sheet can have. It has only those of its source, since an empty imsi or ki is a fault.
var csvColumns = []sheet.Column{
	sheet.ICCID, sheet.IMSI, sheet.MCC, sheet.MNC, sheet.MNCLength, sheet.K, sheet.OPc, sheet.Algorithm, sheet.ADM, sheet.PIN, sheet.PIN2,
	sheet.ACC, sheet.SPN, sheet.MSISDN, sheet.SMSC, sheet.IMPI, sheet.IMPU, sheet.IMSDomain, sheet.PCSCF,
}

// followIMSI are the columns that hold a part of the IMSI, or are usually made of it (TS 23.003 2.2, 13.2 to 13.4B).
var followIMSI = []sheet.Column{sheet.MCC, sheet.MNC, sheet.MNCLength, sheet.IMPI, sheet.IMPU, sheet.IMSDomain}

// Batch is what the rows get in place of their own values. The zero value changes nothing.
type Batch struct {
	FirstIMSI string
	MNCLength int
	NewKeys   bool
}

func (b Batch) replaces(column sheet.Column) bool {
	switch column {
	case sheet.K, sheet.OPc:
		return b.NewKeys
	default:
		return b.FirstIMSI != "" && (column == sheet.IMSI || slices.Contains(followIMSI, column))
	}
}

func (b Batch) imsi(row sheet.Row, number int) (string, error) {
	if b.FirstIMSI == "" {
		return row.IMSI()
	}
	first, _ := strconv.ParseInt(b.FirstIMSI, 10, 64)
	imsi := fmt.Sprintf("%0*d", len(b.FirstIMSI), first+int64(number)-1)
	network := b.FirstIMSI[:subscriber.MCCLength+cmp.Or(b.MNCLength, subscriber.UsualMNCLength(b.FirstIMSI))]
	if !strings.HasPrefix(imsi, network) {
		return "", fmt.Errorf("line %d would get the IMSI %s, which is outside the network %s; start from a lower one", row.Line, imsi, network)
	}
	return imsi, nil
}

func (b Batch) keys(row sheet.Row, chosen aka.Keys) (_ aka.Keys, given bool, _ error) {
	if !b.NewKeys {
		return row.Keys(chosen)
	}
	keys := aka.Keys{Algorithm: aka.Milenage, K: make([]byte, 16), OPc: make([]byte, 16)}
	_, _ = rand.Read(keys.K) // it never fails
	_, _ = rand.Read(keys.OPc)
	return keys, true, nil
}

// csvCells returns a row's cells for a clean sheet. It refuses what program would refuse in the source, but not notice in the copy.
func (l List) csvCells(s entry, row sheet.Row) (map[sheet.Column]string, error) {
	_, hasICCID := row.Cells[sheet.ICCID]
	mnc := row.Cells[sheet.MNC]
	doubt, hasIgnoredICCID := row.OtherICCID("")
	switch {
	case hasIgnoredICCID:
		return nil, fmt.Errorf("line %d: %w", row.Line, doubt)
	case s.iccid == "" && (s.imsi == "" || (hasICCID && l.Batch.FirstIMSI != "")):
		return nil, fmt.Errorf("line %d has no iccid", row.Line)
	case s.keys.K == nil && row.OperatorKey() != "":
		return nil, fmt.Errorf("line %d has no ki", row.Line)
	case l.Batch.MNCLength != 0 && !l.Batch.replaces(sheet.MNC) && len(mnc) > 1 && len(mnc) != l.Batch.MNCLength:
		return nil, fmt.Errorf("line %d has an mnc of %d digits, and not %d", row.Line, len(mnc), l.Batch.MNCLength)
	}
	cells := map[sheet.Column]string{}
	for _, column := range csvColumns {
		value, err := l.csvValue(s, row, column)
		cell, ok := column.Cell(value)
		_, inSource := row.Cells[column]
		switch {
		case errors.Is(err, sheet.ErrEncrypted): // the notice names it with the other ignored columns
		case err != nil:
			return nil, err
		case !ok:
			return nil, fmt.Errorf("line %d: the %s has a control character or an outer space, which a clean sheet cannot hold", row.Line, column)
		case cell != "" || (inSource && !l.Batch.replaces(column)):
			cells[column] = cell
		}
	}
	return cells, nil
}

func (l List) csvValue(s entry, row sheet.Row, column sheet.Column) (string, error) {
	switch column {
	case sheet.ICCID:
		return s.iccid, nil
	case sheet.IMSI:
		return s.imsi, nil
	case sheet.K:
		return hex.EncodeToString(s.keys.K), nil
	case sheet.OPc:
		return hex.EncodeToString(s.keys.OPc), nil
	case sheet.Algorithm: // the length of OPc tells the others apart
		isNamed := row.Cells[column] != "" || s.keys.Algorithm == aka.XOR
		if !isNamed || (row.GuessesXOR(l.Keys) && !l.Batch.NewKeys) {
			return "", nil
		}
		return string(s.keys.Algorithm), nil
	case sheet.ADM:
		return secretValue(row, column, row.ADM)
	case sheet.PIN:
		return secretValue(row, column, row.PIN)
	case sheet.PIN2:
		return secretValue(row, column, row.PIN2)
	}
	switch {
	case column == sheet.MNCLength && l.Batch.MNCLength != 0:
		return strconv.Itoa(l.Batch.MNCLength), nil
	case l.Batch.replaces(column):
		return "", nil
	default:
		return row.Text(column)
	}
}

// secretValue gives a PIN's digits, and an ADM key as 8 digits or in hex. A cell such as n/a or 0 stays as it is.
func secretValue(row sheet.Row, column sheet.Column, read func() (*apdu.Secret, error)) (string, error) {
	if cell := row.Cells[column]; cell != "" && !strings.ContainsAny(cell, "123456789") && len(cell) < 4 {
		return row.Text(column)
	}
	secret, err := read()
	switch {
	case secret == nil:
		return "", err
	case column == sheet.ADM && !text.IsDigits(string(secret[:]), 8, 8):
		return hex.EncodeToString(secret[:]), nil
	default:
		return strings.ReplaceAll(string(secret[:]), "\xFF", ""), nil
	}
}

// csvLines returns the writer of a sheet with some of the columns. The first row comes with the header.
func csvLines(present map[sheet.Column]bool) func(entry) string {
	var lines strings.Builder
	w := csv.NewWriter(&lines)
	return func(s entry) string {
		var header, record []string
		for _, column := range csvColumns {
			if present[column] {
				header, record = append(header, string(column)), append(record, s.cells[column])
			}
		}
		lines.Reset()
		if s.number == 1 {
			_ = w.Write(header) // a Builder takes any write
		}
		_ = w.WriteAll([][]string{record})
		return lines.String()
	}
}
