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
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// subscriber is a row whose values have been checked. What the row lacks is empty.
type subscriber struct {
	number      int // from 1
	iccid, imsi string
	keys        aka.Keys

	msisdn          string
	hasMSISDNColumn bool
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
// It returns the headers of the columns that it has left out.
func (l List) Write(w io.Writer) (leftOut []string, err error) {
	if l.Once {
		var held bytes.Buffer
		leftOut, err = l.pass(&held)
		if err != nil {
			return nil, err
		}
		_, err = held.WriteTo(w)
		return leftOut, err
	}
	if _, err := l.pass(io.Discard); err != nil {
		return nil, err
	}
	buffered := bufio.NewWriter(w)
	leftOut, err = l.pass(buffered)
	if err != nil {
		return nil, err
	}
	return leftOut, buffered.Flush()
}

func (l List) pass(w io.Writer) (leftOut []string, _ error) {
	seen := census{msisdnIsUnique: l.Format.msisdn == uniqueValue}
	for row, err := range l.Sheet.Rows() {
		if err != nil {
			return nil, err
		}
		s, err := l.read(row)
		if err != nil {
			return nil, err
		}
		seen.add(s, row)
		s.number = seen.rows
		if s.number == 1 {
			_, leftOut = row.Columns(l.Format.columns()...)
		}
		if _, err := io.WriteString(w, l.Format.line(s)); err != nil {
			return nil, err
		}
	}
	return leftOut, seen.fault()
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
	if l.Format.msisdn != noPlace {
		_, s.hasMSISDNColumn = row.Cells[sheet.MSISDN]
		s.msisdn, err = row.MSISDN()
		if err != nil {
			return s, fmt.Errorf("%w; --column msisdn=- leaves that column out", err)
		}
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
	rows           int
	imsis, msisdns numbers
	msisdnIsUnique bool
	// rounded is the fault of the first ICCID that ends in zeros and fails its check digit.
	rounded error
	// ignoresLuhn says that other ICCIDs fail it too, so that it proves nothing in this sheet.
	ignoresLuhn bool
}

func (c *census) add(s subscriber, row sheet.Row) {
	c.rows++
	c.imsis.add(s.imsi)
	if c.msisdnIsUnique {
		c.msisdns.add(strings.TrimPrefix(s.msisdn, "+"))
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
	if imsi := c.imsis.duplicate(); imsi != "" {
		return fmt.Errorf("it has duplicate rows for IMSI %s; remove one", imsi)
	}
	if msisdn := c.msisdns.duplicate(); msisdn != "" {
		return fmt.Errorf("two rows have the MSISDN %s, which the database takes only once; --column msisdn=- leaves that column out", sheet.Shown(msisdn))
	}
	return nil
}

// numbers holds numbers of up to 15 digits, each after a 1 that keeps its leading zeros. A million take 8 MB.
// They are kept by their remainder, since one long list would take twice that while it grows.
type numbers [61][]uint64

func (n *numbers) add(digits string) {
	if digits != "" {
		number, _ := strconv.ParseUint("1"+digits, 10, 64)
		list := &n[number%uint64(len(n))]
		*list = append(*list, number)
	}
}

// duplicate returns a number that is there twice, or nothing.
func (n *numbers) duplicate() string {
	for _, list := range n {
		slices.Sort(list)
		for i := 1; i < len(list); i++ {
			if list[i] == list[i-1] {
				return strconv.FormatUint(list[i], 10)[1:]
			}
		}
	}
	return ""
}
