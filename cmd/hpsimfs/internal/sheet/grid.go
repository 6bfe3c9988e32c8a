package sheet

import (
	"errors"
	"regexp"
	"slices"
	"strings"
)

// noResult is the text of a cell whose formula has no stored result, as libraries write them.
const noResult = "#FORMULA"

var errNoResult = errors.New("a formula has never been calculated; open the workbook in a spreadsheet program, and save it")

// grid is the cells of a worksheet, by row. A row ends with its last value.
type grid [][]string

func (g grid) set(row, column int, cell string) {
	if missing := column + 1 - len(g[row]); missing > 0 {
		g[row] = append(g[row], make([]string, missing)...)
	}
	g[row][column] = cell
}

// cellSize is what even an empty cell takes in a grid.
const cellSize = 16

// spend keeps a small file from growing large, as it would with a far cell, a vast merged range, or one long text in every cell.
func (b *workbook) spend(cells int64, size int) error {
	b.room -= cells * int64(size)
	if b.room < 0 {
		return errLargeWorkbook
	}
	return nil
}

// read returns a worksheet as a spreadsheet shows it.
func (b *workbook) read(name string) (*worksheet, error) {
	stream, err := b.Rows(name)
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	s := survey{workbook: b, stream: stream}
	if err := s.walk(name); err != nil {
		return nil, err
	}
	b.Pkg.Delete(b.parts[name]) // which frees its memory, and keeps many worksheets from sharing one vast part
	if err := b.fillMerged(s.grid, s.merged); err != nil {
		return nil, err
	}
	w := &worksheet{name: name, text: s.grid.lines(), remarks: remarks{}}
	w.remarks.heed(name, "its worksheet's name")
	return w, nil
}

// area is a range of cells, from 0 and with its ends.
type area struct{ left, top, right, bottom int }

// fillMerged gives a merged range's value to each of its rows, in its first column: across, it would be two headers, or both K and OPc.
func (b *workbook) fillMerged(g grid, merged []area) error {
	for _, a := range merged {
		if err := b.spend(int64(a.bottom-a.top+1), (a.right-a.left+1)*cellSize); err != nil {
			return err
		}
		// What LibreOffice keeps beneath a merged range is not shown.
		for row := a.top; row <= min(a.bottom, len(g)-1); row++ {
			first := a.left
			if row == a.top {
				first++
			}
			clear(g[row][min(first, len(g[row])):min(a.right+1, len(g[row]))])
		}
	}
	// A row with no long number of its own is no further card, but the lower part of a tall row.
	isLong := func(cell string) bool { return cell == noResult || longNumber.MatchString(value(IMSI, cell)) }
	hasOwn := make([]bool, len(g))
	for row, cells := range g {
		hasOwn[row] = len(merged) > 0 && slices.ContainsFunc(cells, isLong)
	}
	for _, a := range merged {
		for row := a.top + 1; row <= min(a.bottom, len(g)-1); row++ {
			cell := at(g[a.top], a.left)
			if !hasOwn[row] || cell == "" {
				continue
			}
			if err := b.spend(1, len(cell)+max(a.left-len(g[row]), 0)*cellSize); err != nil {
				return err
			}
			g.set(row, a.left, cell)
		}
	}
	return nil
}

// lineBreak is a tab or a line end, be it escaped as in the type ST_Xstring (ECMA-376 part 1, 22.9.2.19).
var lineBreak = regexp.MustCompile(`[\t\n\r]|_x000[9AaDd]_`)

// lines puts each row on the line of its number, with tabs between the cells.
func (g grid) lines() (text []byte) {
	for _, row := range g {
		for column, cell := range row {
			if column > 0 {
				text = append(text, '\t')
			}
			if strings.ContainsAny(cell, "\t\n\r_\"") {
				cell = lineBreak.ReplaceAllString(cell, " ")
			}
			if strings.Contains(cell, `"`) {
				cell = `"` + strings.ReplaceAll(cell, `"`, `""`) + `"`
			}
			text = append(text, cell...)
		}
		text = append(text, '\n')
	}
	return text
}
