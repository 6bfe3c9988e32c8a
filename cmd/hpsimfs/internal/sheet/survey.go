package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// survey goes through a worksheet's XML in step with excelize's stream of rows, which gives only the stored values. That stream
// tells neither a cell's kind nor the merged ranges, and it takes a fault for the end. Excelize's other calls load the whole
// worksheet, in memory that a far cell can blow up, and in time that grows with the square of the merged ranges.
type survey struct {
	*workbook

	stream   *excelize.Rows
	streamed int // the number of the stream's latest row
	grid     grid
	merged   []area
	// isMisnumbered says that a cell names another row than its own, so that a merged range may mean either.
	isMisnumbered bool
}

// xmlCell is an element c (ECMA-376 part 1, 18.3.1.4).
type xmlCell struct {
	Reference string    `xml:"r,attr"`
	Style     int       `xml:"s,attr"`
	Type      string    `xml:"t,attr"`
	Formula   *struct{} `xml:"f"`
	Value     *string   `xml:"v"`

	column int // from 0
}

func (c xmlCell) hasValue() bool { return c.Value != nil && *c.Value != "" }

func (c xmlCell) isNumber() bool { return c.hasValue() && (c.Type == "" || c.Type == "n") }

func (c xmlCell) isUncalculated() bool {
	gaveEmptyText := c.Type == "str" && c.Value != nil
	return c.Formula != nil && !c.hasValue() && !gaveEmptyText && c.Type != "inlineStr"
}

const maxElement = 1 << 20

var (
	errLongElement = fmt.Errorf("a row of the workbook unpacks to more than the limit of %d MiB", maxElement>>20)
	errNoString    = damagedWorkbook(errors.New("a cell names a shared string that does not exist"))
	// errOrder is for rows or cells that excelize would put into other places than their own.
	errOrder = errors.New("out of order")
)

func (s *survey) walk(name string) error {
	limited := &io.LimitedReader{R: bytes.NewReader(s.part(s.parts[name])), N: maxElement}
	decoder := xml.NewDecoder(bufio.NewReader(limited))
	decoder.CharsetReader = s.CharsetReader
	for depth := 0; ; {
		token, err := decoder.Token()
		switch element := token.(type) {
		case xml.EndElement:
			depth--
			if depth == 0 {
				return nil
			}
		case xml.StartElement:
			limited.N = maxElement
			if depth < 2 { // worksheet, and then such as sheetData
				depth++
			} else {
				err = s.see(decoder, element)
			}
		}
		switch {
		case limited.N == 0:
			return errLongElement
		case errors.Is(err, errLargeWorkbook), errors.Is(err, errNoString):
			return err
		case err != nil: // it may repeat a cell
			return damagedWorkbook(fmt.Errorf("the worksheet %q cannot be read beyond row %d", name, len(s.grid)))
		}
	}
}

// see takes a whole element.
func (s *survey) see(decoder *xml.Decoder, start xml.StartElement) error {
	var element struct {
		Number int       `xml:"r,attr"`
		Cells  []xmlCell `xml:"c"`
		Range  string    `xml:"ref,attr"`
	}
	if start.Name.Local != "row" && start.Name.Local != "mergeCell" {
		return decoder.Skip()
	}
	if err := decoder.DecodeElement(&element, &start); err != nil {
		return err
	}
	if start.Name.Local == "mergeCell" {
		return s.seeMerged(element.Range)
	}
	// A row without a number is the next for excelize, but a spreadsheet puts it where its cells say.
	number, inStream := element.Number, cmp.Or(element.Number, s.streamed+1)
	if number == 0 && len(element.Cells) > 0 {
		_, number, _ = excelize.CellNameToCoordinates(element.Cells[0].Reference)
	}
	if element.Number == 0 {
		number = max(number, len(s.grid)+1)
	}
	if err := s.place(number, element.Cells); err != nil {
		return err
	}
	return s.takeRow(number, inStream, element.Cells)
}

// place gives each cell its column, and refuses a row that excelize would misread.
func (s *survey) place(number int, cells []xmlCell) (err error) {
	if number <= len(s.grid) || number > excelize.TotalRows {
		return errOrder
	}
	previous := 0
	for i, cell := range cells {
		column, row := previous+1, number
		if cell.Reference != "" {
			column, row, err = excelize.CellNameToCoordinates(cell.Reference)
		}
		if err != nil || column <= previous || column > excelize.MaxColumns {
			return errOrder
		}
		previous, cells[i].column = column, column-1
		s.isMisnumbered = s.isMisnumbered || row != number
		if cell.Type == "s" && cell.hasValue() {
			index, err := strconv.Atoi(strings.TrimSpace(*cell.Value))
			if err != nil || index < 0 || index >= len(s.SharedStrings.SI) {
				return errNoString
			}
			if err := s.spend(1, len(s.SharedStrings.SI[index].String())); err != nil {
				return err
			}
		}
	}
	return nil
}

// takeRow adds a row to the grid, after any empty ones that the XML leaves out.
func (s *survey) takeRow(number, inStream int, cells []xmlCell) (err error) {
	var row []string
	for ; s.streamed < inStream; s.streamed++ {
		exists := s.stream.Next()
		row, err = s.stream.Columns()
		if !exists || err != nil {
			return errOrder
		}
	}
	if err := s.spend(int64(number-len(s.grid)+len(row)), cellSize); err != nil {
		return err
	}
	s.grid = append(s.grid, make(grid, number-len(s.grid))...)
	s.grid[number-1] = row
	for _, cell := range cells {
		stored := at(row, cell.column)
		if shown := s.formats.meaning(stored, cell); shown != stored {
			s.grid.set(number-1, cell.column, shown)
			if err := s.spend(1, len(shown)); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *survey) seeMerged(reference string) error {
	if s.isMisnumbered {
		return errOrder
	}
	first, last, _ := strings.Cut(reference, ":")
	x1, y1, err1 := excelize.CellNameToCoordinates(first)
	x2, y2, err2 := excelize.CellNameToCoordinates(cmp.Or(last, first))
	s.merged = append(s.merged, area{min(x1, x2) - 1, min(y1, y2) - 1, max(x1, x2) - 1, max(y1, y2) - 1})
	return cmp.Or(err1, err2)
}
