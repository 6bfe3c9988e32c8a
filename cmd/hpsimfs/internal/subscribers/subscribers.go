// Package subscribers prints the rows of a sheet for a network's database.
// What it prints of a row is digits and hex that it has checked, so no cell's text can become a command.
package subscribers

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// subscriber is a row whose values have been checked. What the row lacks is empty.
type subscriber struct {
	number      int // from 1
	iccid, imsi string
	keys        aka.Keys
}

// List is the subscribers of a sheet, in one format.
type List struct {
	Sheet  *sheet.Sheet
	Format Format
	// Keys gives the algorithm, if the user did.
	Keys aka.Keys
	// Once says that the sheet cannot be read twice, as a pipe cannot. The output is then held in memory.
	Once bool
}

// Write writes nothing unless every row is sound, since half a list looks like a whole one.
func (l List) Write(w io.Writer) error {
	if l.Once {
		var held bytes.Buffer
		if err := l.pass(&held); err != nil {
			return err
		}
		_, err := held.WriteTo(w)
		return err
	}
	if err := l.pass(io.Discard); err != nil {
		return err
	}
	buffered := bufio.NewWriter(w)
	if err := l.pass(buffered); err != nil {
		return err
	}
	return buffered.Flush()
}

func (l List) pass(w io.Writer) error {
	var seen census
	for row, err := range l.Sheet.Rows() {
		if err != nil {
			return err
		}
		s, err := l.read(row)
		if err != nil {
			return err
		}
		seen.add(s, row)
		s.number = seen.rows
		if _, err := io.WriteString(w, l.Format.line(s)); err != nil {
			return err
		}
	}
	return seen.fault()
}

func (l List) read(row sheet.Row) (s subscriber, err error) {
	if doubts := row.Doubts(); len(doubts) > 0 {
		return s, fmt.Errorf("line %d: %s", row.Line, doubts[0])
	}
	s.imsi, err = row.IMSI()
	if err != nil {
		return s, err
	}
	keys, given, err := row.Keys(l.Keys)
	if err != nil {
		return s, err
	}
	if given {
		s.keys = keys
	}
	if l.Format.algorithms == nil {
		s.iccid, err = row.ICCID()
		isBlank := s.iccid == "" && s.imsi == "" && !given
		if err == nil && isBlank {
			return s, fmt.Errorf("line %d has no iccid, imsi or ki", row.Line)
		}
		return s, err
	}
	switch {
	case s.imsi == "":
		return s, fmt.Errorf("line %d has no imsi", row.Line)
	case !given:
		return s, fmt.Errorf("line %d has no ki", row.Line)
	case row.GuessesXOR(l.Keys):
		return s, fmt.Errorf("line %d has no opc or op; if the cards use the XOR test algorithm, give --algorithm xor", row.Line)
	case !slices.Contains(l.Format.algorithms, keys.Algorithm):
		return s, fmt.Errorf("line %d has keys for %s, which the %s format cannot hold", row.Line, keys.Algorithm, l.Format.Name)
	default:
		return s, nil
	}
}

// census finds the faults that no row shows by itself.
type census struct {
	rows  int
	imsis []uint64 // after a 1, which keeps the leading zeros; a million take 8 MB
	// rounded is the fault of the first ICCID that ends in zeros and fails its check digit.
	rounded error
	// ignoresLuhn says that other ICCIDs fail it too, so that it proves nothing in this sheet.
	ignoresLuhn bool
}

func (c *census) add(s subscriber, row sheet.Row) {
	c.rows++
	if s.imsi != "" {
		number, _ := strconv.ParseUint("1"+s.imsi, 10, 64) // it has at most 15 digits
		c.imsis = append(c.imsis, number)
	}
	if err := row.RoundedICCID(); err != nil && s.iccid != "" {
		c.rounded = cmp.Or(c.rounded, err)
	} else if s.iccid != "" && !codec.LuhnValid(s.iccid) {
		c.ignoresLuhn = true
	}
}

func (c *census) fault() error {
	if c.rows == 0 {
		return errors.New("it has a header, but no rows")
	}
	if c.rounded != nil && !c.ignoresLuhn {
		return c.rounded
	}
	slices.Sort(c.imsis)
	for i := 1; i < len(c.imsis); i++ {
		if c.imsis[i] == c.imsis[i-1] {
			return fmt.Errorf("it has duplicate rows for IMSI %s; remove one", strconv.FormatUint(c.imsis[i], 10)[1:])
		}
	}
	return nil
}
