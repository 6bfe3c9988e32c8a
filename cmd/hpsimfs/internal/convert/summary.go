package convert

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// summary is what one pass has seen of a sheet. It finds the faults that no row shows by itself.
type summary struct {
	format         Format
	rows           int
	first          sheet.Row
	imsis, msisdns numbers
	// rounded is the fault of the first ICCID that ends in zeros and fails its check digit.
	rounded error
	// ignoresLuhn says that other ICCIDs have a wrong check digit too, so that one is no sign of rounding in this sheet.
	ignoresLuhn bool

	// For the csv format: the columns that any row has, the line of each ICCID, and the fault of the first that comes again.
	columns  map[sheet.Column]bool
	iccids   map[string]int
	repeated error
}

func (c *summary) add(s entry, row sheet.Row) {
	c.rows++
	if c.rows == 1 {
		c.first = row
	}
	c.imsis.add(s.imsi)
	if c.format.uniqueMSISDN {
		c.msisdns.add(s.msisdn)
	}
	if err := row.RoundedICCID(); err != nil && s.iccid != "" {
		c.rounded = cmp.Or(c.rounded, err)
	} else if text.IsDigits(s.iccid, 1, 20) && !codec.LuhnValid(s.iccid) {
		c.ignoresLuhn = true
	}
	for column := range s.cells {
		c.columns[column] = true
	}
	if c.format.Name == CSV && s.iccid != "" {
		iccid := strings.Clone(strings.ToLower(s.iccid)) // so that its whole line is not kept
		if line, isRepeated := c.iccids[iccid]; isRepeated && c.repeated == nil {
			c.repeated = fmt.Errorf("lines %d and %d are duplicate rows for ICCID %s; remove one", line, s.line, s.iccid)
		}
		c.iccids[iccid] = s.line
	}
}

func (c *summary) fault() error {
	if c.rows == 0 {
		return errors.New("it has a header, but no rows")
	}
	if c.rounded != nil && !c.ignoresLuhn {
		return c.rounded
	}
	if imsis := c.imsis.duplicates(); imsis != nil {
		return fmt.Errorf("it has duplicate rows for IMSI %s; remove one", strconv.FormatUint(imsis[0], 10)[1:])
	}
	return c.repeated
}

// numbers holds numbers of up to 15 digits, each after a 1 that keeps its leading zeros. A million take 8 MB.
// They are spread over many lists, since one long list would take twice that memory while it grows.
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
