package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// noResult is the text of a cell whose formula has no stored result, as libraries write them.
const noResult = "#FORMULA"

// The size of a worksheet in Excel.
const maxRows, maxColumns = 1 << 20, 1 << 14

var (
	errNoResult  = errors.New("a formula has never been calculated; open the workbook in a spreadsheet program, recalculate all of it, and save it")
	errReference = errors.New("a reference is out of order, or names nothing")
)

// area is a range of cells, from 0 and with its ends.
type area struct{ left, top, right, bottom int }

// coordinates reads a reference such as B7, and counts from 0.
func coordinates(reference string) (column, row int, _ error) {
	reference = strings.ToUpper(strings.ReplaceAll(reference, "$", ""))
	letters := strings.TrimRight(reference, "0123456789")
	for _, letter := range letters {
		column = column*26 + int(letter-'A') + 1
		if letter < 'A' || letter > 'Z' || column > maxColumns {
			return 0, 0, errReference
		}
	}
	row, _ = strconv.Atoi(reference[len(letters):])
	if column == 0 || row < 1 || row > maxRows {
		return 0, 0, errReference
	}
	return column - 1, row - 1, nil
}

func parseArea(reference string) (area, error) {
	first, last, _ := strings.Cut(reference, ":")
	x1, y1, err1 := coordinates(first)
	x2, y2, err2 := coordinates(cmp.Or(last, first))
	return area{min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)}, cmp.Or(err1, err2)
}

// storedCell is a cell's value before any format.
type storedCell struct {
	value                string
	hasValue, hasFormula bool
}

const cellPath = "/worksheet/sheetData/row/c" // ECMA-376 part 1, 18.3.1.4

// gridReader collects the cells of a worksheet, as a spreadsheet shows them.
type gridReader struct {
	*workbook

	grid   [][]string // a row ends with its last value
	merged []area
	// What has been read of the current cell and row. NamedRow is the number in the references of the row's cells, or 0.
	cell                 storedCell
	row                  []string
	nextColumn, namedRow int
	// arrayEnd has, for a column, the number of the last row that an array formula fills.
	arrayEnd map[int]int
	// isMisnumbered says that a cell names another row than its own, so that a merged range may mean either.
	isMisnumbered bool
}

// load gives a worksheet its lines.
func (b *workbook) load(w *worksheet) error {
	if b.parts[w.part] == nil {
		return damagedWorkbook(nil, fmt.Sprintf("the worksheet %q is missing", w.name))
	}
	r := gridReader{workbook: b, arrayEnd: map[int]int{}}
	if err := cmp.Or(b.read(w.part, r.visit), r.fillMerged()); err != nil {
		return damagedWorkbook(err, fmt.Sprintf("the worksheet %q cannot be read beyond row %d", w.name, len(r.grid)))
	}
	w.remarks.scan(w.name, "its worksheet's name")
	w.lines = make([][]byte, len(r.grid))
	for i, cells := range r.grid {
		w.lines[i] = tabbedLine(cells)
		w.size += int64(len(w.lines[i]))
		r.grid[i] = nil // so that the worksheet is not in memory twice
	}
	return nil
}

func (r *gridReader) visit(e element) error {
	switch e.path {
	case cellPath + "/v":
		r.cell.value, r.cell.hasValue = unescape(string(e.text)), true
	case cellPath + "/is":
		r.cell.value = r.takeString()
	case cellPath + "/f": // 18.3.1.40
		r.cell.hasFormula = true
		if filled, _ := parseArea(e.attribute("ref")); e.attribute("t") == "array" {
			for column := filled.left; column <= filled.right; column++ {
				r.arrayEnd[column] = filled.bottom + 1
			}
			return r.countMemory(filled.right-filled.left, cellSize)
		}
	case cellPath:
		return r.addCell(e)
	case "/worksheet/sheetData/row":
		number, _ := strconv.Atoi(e.attribute("r"))
		return r.addRow(number)
	case "/worksheet/mergeCells/mergeCell":
		a, err := parseArea(e.attribute("ref"))
		if err != nil || r.isMisnumbered {
			return errReference
		}
		r.merged = append(r.merged, a)
		return cmp.Or(r.countMemory(4, cellSize), r.countMemory(a.bottom-a.top+1, (a.right-a.left+1)*cellSize))
	}
	return r.workbook.visit(e)
}

func (r *gridReader) addCell(e element) (err error) {
	column, row := r.nextColumn, len(r.grid)
	if reference := e.attribute("r"); reference != "" {
		column, row, err = coordinates(reference)
		r.namedRow = cmp.Or(r.namedRow, row+1)
		r.isMisnumbered = r.isMisnumbered || r.namedRow != row+1
	}
	if err != nil || column < r.nextColumn || column >= maxColumns {
		return errReference
	}
	r.cell.hasFormula = r.cell.hasFormula || row < r.arrayEnd[column]
	shown, err := r.shown(r.cell, e)
	if shown != "" {
		r.row = append(r.row, make([]string, column-len(r.row))...)
		r.row = append(r.row, shown)
	}
	r.cell, r.nextColumn = storedCell{}, column+1
	return cmp.Or(err, r.countMemory(1, len(shown)+strings.Count(shown, `"`)))
}

func (b *workbook) shown(c storedCell, e element) (string, error) {
	kind := cmp.Or(e.attribute("t"), "n")
	if kind == "s" && c.value != "" {
		index, err := strconv.Atoi(strings.TrimSpace(c.value))
		if err != nil || index < 0 || index >= len(b.strings) {
			return "", errReference
		}
		c.value = b.strings[index]
	}
	style, _ := strconv.Atoi(cmp.Or(e.attribute("s"), "0"))
	format := at(b.styles, max(style, 0))
	gaveText := kind == "inlineStr" || (kind != "n" && c.hasValue)
	// For a result that it does not know, a library such as XlsxWriter stores 0, or an empty text.
	isPlaceholder := b.awaitsCalculation && (c.value == "" || c.value == "0")
	switch {
	case c.hasFormula && (isPlaceholder || (c.value == "" && !gaveText)):
		return noResult, nil
	case kind == "n" && c.value != "":
		return showNumber(c.value, format), nil
	default:
		return showText(c.value, format), nil
	}
}

// addRow adds a row to the grid, after any empty ones that the XML leaves out. One without a number goes where its cells say.
func (r *gridReader) addRow(number int) error {
	number = cmp.Or(number, max(r.namedRow, len(r.grid)+1))
	if number <= len(r.grid) || number > maxRows {
		return errReference
	}
	r.isMisnumbered = r.isMisnumbered || (r.namedRow != 0 && r.namedRow != number)
	emptyRows, cells := number-len(r.grid)-1, slices.Clone(r.row)
	r.grid = append(append(r.grid, make([][]string, emptyRows)...), cells)
	r.row, r.nextColumn, r.namedRow = r.row[:0], 0, 0
	return r.countMemory(2*(emptyRows+1)+len(cells), cellSize)
}

// fillMerged gives a merged range's value to each of its rows, in its first column: across, it would be two headers, or both K and OPc.
func (r *gridReader) fillMerged() error {
	g := r.grid
	for _, a := range r.merged {
		// What LibreOffice keeps beneath a merged range is not shown.
		for row := a.top; row <= min(a.bottom, len(g)-1); row++ {
			for column := a.left; column <= min(a.right, len(g[row])-1); column++ {
				if row != a.top || column != a.left {
					g[row][column] = ""
				}
			}
		}
	}
	// A row with no long number of its own is not another card, but the lower part of the row above.
	isLong := func(cell string) bool { return cell == noResult || longNumber().MatchString(value(IMSI, cell)) }
	hasOwn := make([]bool, len(g))
	for row, cells := range g {
		hasOwn[row] = len(r.merged) > 0 && slices.ContainsFunc(cells, isLong)
	}
	for _, a := range r.merged {
		for row := a.top + 1; row <= min(a.bottom, len(g)-1); row++ {
			cell := at(g[a.top], a.left)
			if !hasOwn[row] || cell == "" {
				continue
			}
			missing := max(a.left+1-len(g[row]), 0)
			if err := r.countMemory(1, len(cell)+missing*cellSize); err != nil {
				return err
			}
			g[row] = append(g[row], make([]string, missing)...)
			g[row][a.left] = cell
		}
	}
	return nil
}

var withoutBreaks = strings.NewReplacer("\t", " ", "\n", " ", "\r", " ")

// tabbedLine writes a row as a line of text, with tabs between its cells.
func tabbedLine(cells []string) []byte {
	for i, cell := range cells {
		cells[i] = withoutBreaks.Replace(cell)
		if strings.Contains(cell, `"`) {
			cells[i] = `"` + strings.ReplaceAll(cells[i], `"`, `""`) + `"`
		}
	}
	return []byte(strings.Join(cells, "\t") + "\n")
}
