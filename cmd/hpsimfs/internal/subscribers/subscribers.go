// Package subscribers prints the rows of a sheet for a network's database.
// What it prints of a row is digits and hex that it has checked, so no cell's text can become a command.
package subscribers

import (
	"bufio"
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
	line        int
	iccid, imsi string
	keys        aka.Keys

	msisdn          string
	hasMSISDNColumn bool
	// msisdnFault says why the MSISDN is left out. A subscriber works without one, so that is no reason to refuse the sheet.
	msisdnFault error
}

// List is the subscribers of a sheet, in one format.
type List struct {
	Sheet  *sheet.Sheet
	Format Format
	// Keys gives the algorithm, if the user did.
	Keys aka.Keys
	// Once says that the sheet cannot be read twice, as a pipe cannot. The subscribers are then held in memory.
	Once bool
}

// Write writes nothing unless every row is sound, since half a list looks like a whole one.
// It returns notices of what it has left out.
func (l List) Write(w io.Writer) (notices []string, _ error) {
	var held []subscriber
	seen, err := l.pass(func(s subscriber) {
		if l.Once {
			held = append(held, s)
		}
	})
	if err != nil {
		return nil, err
	}
	if len(seen.leftOut) > 0 {
		notices = append(notices, fmt.Sprintf("the %s format leaves out the columns %s", l.Format.Name, strings.Join(seen.leftOut, ", ")))
	}
	const mostNamed = 10
	faults, shared, buffered := 0, seen.msisdns.duplicates(), bufio.NewWriter(w)
	write := func(s subscriber) {
		if _, isShared := slices.BinarySearch(shared, numberOf(s.msisdn)); isShared {
			s.msisdn, s.msisdnFault = "", fmt.Errorf("line %d: another row has the same MSISDN, which the database takes only once", s.line)
		}
		if s.msisdnFault != nil {
			faults++
			if faults <= mostNamed {
				notices = append(notices, fmt.Sprintf("an MSISDN is left out: %v", s.msisdnFault))
			}
		}
		_, _ = buffered.WriteString(l.Format.line(s)) // Flush returns any error
	}
	for _, s := range held {
		write(s)
	}
	if !l.Once {
		if _, err := l.pass(write); err != nil {
			return nil, err
		}
	}
	if faults > mostNamed {
		notices = append(notices, fmt.Sprintf("%d more MSISDNs are left out", faults-mostNamed))
	}
	return notices, buffered.Flush()
}

func (l List) pass(take func(subscriber)) (*census, error) {
	seen := &census{msisdnIsUnique: l.Format.msisdn == uniqueValue}
	for row, err := range l.Sheet.Rows() {
		if err != nil {
			return nil, err
		}
		s, err := l.read(row)
		if err != nil {
			return nil, err
		}
		seen.add(s, row)
		s.number, s.line = seen.rows, row.Line
		if s.number == 1 {
			_, seen.leftOut = row.Columns(l.Format.columns()...)
		}
		take(s)
	}
	return seen, seen.fault()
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
		s.msisdn, s.msisdnFault = row.MSISDN()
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
	leftOut        []string // the headers of the columns that the format has no place for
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
		c.msisdns.add(s.msisdn)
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
	if imsis := c.imsis.duplicates(); imsis != nil {
		return fmt.Errorf("it has duplicate rows for IMSI %s; remove one", strconv.FormatUint(imsis[0], 10)[1:])
	}
	return nil
}

// numbers holds numbers of up to 15 digits, each after a 1 that keeps its leading zeros. A million take 8 MB.
// They are kept by their remainder, since one long list would take twice that while it grows.
type numbers [61][]uint64

func numberOf(digits string) uint64 {
	number, _ := strconv.ParseUint("1"+strings.TrimPrefix(digits, "+"), 10, 64)
	return number
}

func (n *numbers) add(digits string) {
	if digits != "" {
		number := numberOf(digits)
		list := &n[number%uint64(len(n))]
		*list = append(*list, number)
	}
}

// duplicates returns the numbers that are there more than once, in rising order.
func (n *numbers) duplicates() (twice []uint64) {
	for _, list := range n {
		slices.Sort(list)
		for i := 1; i < len(list); i++ {
			if list[i] == list[i-1] && (i == 1 || list[i] != list[i-2]) {
				twice = append(twice, list[i])
			}
		}
	}
	slices.Sort(twice)
	return twice
}
