package convert

import (
	"encoding/csv"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// csvColumns are all that a clean sheet can have. A column that the source lacks is left out, since an empty imsi or ki is a fault.
var csvColumns = []sheet.Column{
	sheet.ICCID, sheet.IMSI, sheet.MCC, sheet.MNC, sheet.MNCLength, sheet.K, sheet.OPc, sheet.Algorithm, sheet.ADM, sheet.PIN, sheet.PIN2,
	sheet.ACC, sheet.SPN, sheet.MSISDN, sheet.SMSC, sheet.IMPI, sheet.IMPU, sheet.IMSDomain, sheet.PCSCF,
}

// csvCells returns a row's cells for a clean sheet. It refuses what the program command would, since the copy may hide the fault.
func (l List) csvCells(s entry, row sheet.Row) (map[sheet.Column]string, error) {
	_, hasICCID := row.Cells[sheet.ICCID]
	doubt, hasIgnoredICCID := row.OtherICCID("")
	switch {
	case hasIgnoredICCID:
		return nil, fmt.Errorf("line %d: %w", row.Line, doubt)
	case s.iccid == "" && (s.imsi == "" || (hasICCID && l.Batch.FirstIMSI != "")):
		return nil, fmt.Errorf("line %d has no iccid", row.Line)
	case s.keys.K == nil && row.OperatorKey() != "":
		return nil, fmt.Errorf("line %d has no ki", row.Line)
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
		case cell != "" || inSource:
			cells[column] = cell
		}
	}
	return cells, subscriber.FromRow(row).Err()
}

func (l List) csvValue(s entry, row sheet.Row, column sheet.Column) (string, error) {
	switch column {
	case sheet.ICCID:
		return s.iccid, nil
	case sheet.K:
		return hex.EncodeToString(s.keys.K), nil
	case sheet.OPc:
		return hex.EncodeToString(s.keys.OPc), nil
	case sheet.Algorithm: // the length of OPc tells the others apart
		isNamed := row.Cells[column] != "" || s.keys.Algorithm == aka.XOR
		if !isNamed || row.GuessesXOR(l.Keys) {
			return "", nil
		}
		return string(s.keys.Algorithm), nil
	case sheet.ADM:
		return secretValue(row, column, row.ADM)
	case sheet.PIN:
		return secretValue(row, column, row.PIN)
	case sheet.PIN2:
		return secretValue(row, column, row.PIN2)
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
