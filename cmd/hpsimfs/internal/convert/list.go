// Package convert prints the rows of a sheet for a network's database, or as a clean sheet.
// A database gets only digits and hex that have been checked, so no cell's text can become a command.
package convert

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
)

// entry is a row whose values have been checked. What the row lacks is empty.
type entry struct {
	number      int // from 1
	line        int
	iccid, imsi string
	keys        aka.Keys

	msisdn          string
	hasMSISDNColumn bool
	// msisdnFault says why the MSISDN is left out. A subscriber works without one, so that is no reason to refuse the sheet.
	msisdnFault error

	cells map[sheet.Column]string // for the csv format
}

// NoOPcError is for a row with K alone, which may be meant for XOR.
type NoOPcError struct{ error }

// List is the subscribers of a sheet, in one format.
type List struct {
	Sheet  *sheet.Sheet
	Format Format
	// Keys holds only the algorithm, if the user chose one.
	Keys aka.Keys
	// FromPipe says that the sheet cannot be read twice, so the subscribers are held in memory.
	FromPipe bool
	// Batch is for the csv format alone.
	Batch Batch
}

// Write writes nothing unless every row is sound, since half a list looks like a whole one.
// The notices name the columns and MSISDNs that are left out.
func (l List) Write(w io.Writer) (notices []string, _ error) {
	var held []entry
	seen, err := l.forEach(func(s entry) {
		if l.FromPipe {
			held = append(held, s)
		}
	})
	if err != nil {
		return nil, err
	}
	kept, leadIn := l.Format.columns(), "the "+l.Format.Name+" format leaves out the columns "
	if l.Batch.Outdated() != nil {
		kept = slices.DeleteFunc(kept, func(column sheet.Column) bool { return column == sheet.IMSI && l.Batch.FirstIMSI != "" })
		leadIn = "the batch replaces or leaves out the sheet's own columns "
	}
	if _, leftOut := seen.first.Columns(kept...); len(leftOut) > 0 {
		notices = append(notices, leadIn+strings.Join(leftOut, ", "))
	}
	const mostNamed = 10
	faults, shared, buffered := 0, seen.msisdns.duplicates(), bufio.NewWriter(w)
	line := l.Format.line
	if l.Format.Name == CSV {
		line = csvLines(seen.columns)
	}
	write := func(s entry) {
		if _, isShared := slices.BinarySearch(shared, numberOf(s.msisdn)); isShared {
			s.msisdn, s.msisdnFault = "", fmt.Errorf("line %d: another row has the same MSISDN, which the database takes only once", s.line)
		}
		if s.msisdnFault != nil {
			faults++
			if faults <= mostNamed {
				notices = append(notices, fmt.Sprintf("an MSISDN is left out: %v", s.msisdnFault))
			}
		}
		_, _ = buffered.WriteString(line(s)) // Flush returns any error
	}
	for _, s := range held {
		write(s)
	}
	if !l.FromPipe {
		if _, err := l.forEach(write); err != nil {
			return nil, err
		}
	}
	if faults > mostNamed {
		notices = append(notices, fmt.Sprintf("%d more MSISDNs are left out", faults-mostNamed))
	}
	return notices, buffered.Flush()
}

// forEach reads the whole sheet once, and stops at the first row with a fault.
func (l List) forEach(visit func(entry)) (*summary, error) {
	seen := &summary{format: l.Format, columns: map[sheet.Column]bool{}, iccids: map[string]int{}}
	for row, err := range l.Sheet.Rows(l.Format.columns()...) {
		if err != nil {
			return nil, err
		}
		s, err := l.read(row, seen.rows+1)
		if err != nil {
			return nil, err
		}
		seen.add(s, row)
		visit(s)
	}
	return seen, seen.fault()
}

// read checks a row, whose number counts from 1, against what the format needs.
func (l List) read(row sheet.Row, number int) (entry, error) {
	for _, doubt := range row.Doubts() {
		if doubt.Missing != sheet.IMSI || l.Batch.FirstIMSI == "" {
			return entry{}, fmt.Errorf("line %d: %w", row.Line, doubt)
		}
	}
	batchErr := l.Batch.fill(row, number)
	imsi, imsiErr := row.IMSI()
	keys, given, keysErr := row.Keys(l.Keys)
	s := entry{number: number, line: row.Line, imsi: imsi, keys: keys}
	err := cmp.Or(batchErr, imsiErr, keysErr)
	if err != nil {
		return s, err
	}
	if l.Format.hasMSISDN {
		_, s.hasMSISDNColumn = row.Cells[sheet.MSISDN]
		s.msisdn, s.msisdnFault = row.MSISDN()
	}
	if l.Format.algorithms == nil {
		s.iccid, err = row.ICCID()
		if err == nil && l.Format.Name == CSV {
			s.cells, err = l.csvCells(s, row)
		}
		if err == nil && s.iccid == "" && s.imsi == "" && !given {
			err = fmt.Errorf("line %d has no iccid, imsi or ki", row.Line)
		}
		return s, err
	}
	switch {
	case s.imsi == "":
		return s, fmt.Errorf("line %d has no imsi", row.Line)
	case !given:
		return s, fmt.Errorf("line %d has no ki", row.Line)
	case row.GuessesXOR(l.Keys):
		return s, NoOPcError{fmt.Errorf("line %d has no opc or op", row.Line)}
	case !slices.Contains(l.Format.algorithms, keys.Algorithm):
		return s, fmt.Errorf("line %d has keys for %s, which the %s format cannot hold", row.Line, keys.Algorithm, l.Format.Name)
	default:
		return s, nil
	}
}
