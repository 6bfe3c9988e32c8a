package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// survey is what excelize's stream of rows does not tell of a worksheet: the kind of each cell, the merged ranges,
// and whether the XML is sound, since it takes a fault for the end. Its other calls load the whole worksheet,
// in memory that a far cell can blow up, and in time that grows with the square of the merged ranges.
type survey struct {
	rows    int
	cells   []cellNote // in the order of the rows
	strings []int      // each use of a shared string
	merged  []area
	// isMisnumbered says that a cell names another row than its own, so that a merged range may mean either.
	isMisnumbered bool
}

// cellNote marks a cell that is no plain text. Rows and columns count from 0.
type cellNote struct {
	row, column, style       int32
	isNumber, isUncalculated bool
}

// area is a range of cells, from 0 and with its ends.
type area struct{ left, top, right, bottom int }

// xmlCell is an element c (ECMA-376 part 1, 18.3.1.4).
type xmlCell struct {
	Reference string    `xml:"r,attr"`
	Style     int32     `xml:"s,attr"`
	Type      string    `xml:"t,attr"`
	Formula   *struct{} `xml:"f"`
	Value     *string   `xml:"v"`
}

const maxElement = 1 << 20

var errLongElement = fmt.Errorf("a row of the workbook unpacks to more than the limit of %d MiB", maxElement>>20)

// part returns the content of a file in the workbook's archive.
func (b *workbook) part(name string) []byte {
	stored, _ := b.Pkg.Load(name)
	content, _ := stored.([]byte)
	return content
}

// worksheetParts returns the file of each worksheet, by its name.
func (b *workbook) worksheetParts() map[string]string {
	var relations struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	_ = xml.Unmarshal(b.part("xl/_rels/workbook.xml.rels"), &relations) // without them, no worksheet can be read
	targets, parts := map[string]string{}, map[string]string{}
	for _, relation := range relations.List {
		target, isAbsolute := strings.CutPrefix(relation.Target, "/")
		if !isAbsolute {
			target = path.Join("xl", target)
		}
		targets[relation.ID] = target
	}
	for _, tab := range b.WorkBook.Sheets.Sheet {
		parts[tab.Name] = targets[tab.ID]
	}
	return parts
}

func (b *workbook) survey(name string) (*survey, error) {
	limited := &io.LimitedReader{R: bytes.NewReader(b.part(b.parts[name])), N: maxElement}
	decoder := xml.NewDecoder(bufio.NewReader(limited))
	decoder.CharsetReader = b.CharsetReader
	s := &survey{}
	for depth := 0; ; {
		token, err := decoder.Token()
		switch element := token.(type) {
		case xml.EndElement:
			depth--
			if depth == 0 {
				return s, nil
			}
		case xml.StartElement:
			limited.N = maxElement
			if depth < 2 { // worksheet, and then such as sheetData
				depth++
			} else {
				err = s.see(decoder, element, b.formats)
			}
		}
		switch {
		case limited.N == 0:
			return nil, errLongElement
		case err != nil: // it may repeat a cell
			return nil, damagedWorkbook(fmt.Errorf("the worksheet %q cannot be read beyond row %d", name, s.rows))
		}
	}
}

// see takes a whole element.
func (s *survey) see(decoder *xml.Decoder, start xml.StartElement, formats *formats) error {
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
	return s.seeRow(cmp.Or(element.Number, s.rows+1), element.Cells, formats)
}

// errOrder is for rows or cells that excelize would put into other places than their own.
var errOrder = errors.New("out of order")

func (s *survey) seeRow(number int, cells []xmlCell, formats *formats) (err error) {
	if number <= s.rows || number > excelize.TotalRows {
		return errOrder
	}
	previous := 0
	for _, cell := range cells {
		column, row := previous+1, number
		if cell.Reference != "" {
			column, row, err = excelize.CellNameToCoordinates(cell.Reference)
		}
		if err != nil || column <= previous || column > excelize.MaxColumns {
			return errOrder
		}
		previous = column
		s.isMisnumbered = s.isMisnumbered || row != number
		hasValue := cell.Value != nil && *cell.Value != ""
		if hasValue && cell.Type == "s" {
			index, err := strconv.Atoi(strings.TrimSpace(*cell.Value))
			if err != nil {
				return err
			}
			s.strings = append(s.strings, index)
		}
		gaveEmptyText := cell.Type == "str" && cell.Value != nil
		note := cellNote{
			row: int32(number - 1), column: int32(column - 1), style: cell.Style,
			isNumber:       hasValue && (cell.Type == "" || cell.Type == "n"),
			isUncalculated: cell.Formula != nil && !hasValue && !gaveEmptyText && cell.Type != "inlineStr",
		}
		if note.isNumber || note.isUncalculated || formats.addsToText(cell.Style) {
			s.cells = append(s.cells, note)
		}
	}
	s.rows = number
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
