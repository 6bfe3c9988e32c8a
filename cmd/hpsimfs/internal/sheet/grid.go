package sheet

import (
	"errors"
	"fmt"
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
	s, err := b.survey(name)
	if err != nil {
		return nil, err
	}
	if err := b.vetStrings(s.strings); err != nil {
		return nil, err
	}
	g, err := b.storedValues(name, s.rows)
	if err != nil {
		return nil, err
	}
	b.Pkg.Delete(b.parts[name]) // which frees its memory, and keeps many worksheets from sharing one vast part
	for _, note := range s.cells {
		row, column := int(note.row), int(note.column)
		cell := b.formats.meaning(at(g[row], column), note)
		if err := b.spend(1, len(cell)); err != nil {
			return nil, err
		}
		if cell != "" {
			g.set(row, column, cell)
		}
	}
	if err := b.fillMerged(g, s.merged); err != nil {
		return nil, err
	}
	return &worksheet{name: name, text: g.lines()}, nil
}

// vetStrings refuses the use of a shared string that does not exist, which excelize would take for an empty cell.
func (b *workbook) vetStrings(used []int) error {
	if b.stringsLoaded() != nil {
		return damagedWorkbook(errors.New("its shared strings cannot be read")) // the error may repeat a cell
	}
	for _, index := range used {
		if index < 0 || index >= len(b.SharedStrings.SI) {
			return damagedWorkbook(errors.New("a cell names a shared string that does not exist"))
		}
		if err := b.spend(1, len(b.SharedStrings.SI[index].String())); err != nil {
			return err
		}
	}
	return nil
}

func (b *workbook) storedValues(name string, height int) (grid, error) {
	if err := b.spend(int64(height), cellSize); err != nil {
		return nil, err
	}
	rows, err := b.Rows(name)
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	g := make(grid, height)
	for i := range g {
		exists := rows.Next()
		g[i], err = rows.Columns()
		if !exists || err != nil {
			return nil, damagedWorkbook(fmt.Errorf("row %d cannot be read", i+1)) // the error may repeat a cell
		}
		if err := b.spend(int64(len(g[i])), cellSize); err != nil {
			return nil, err
		}
	}
	return g, nil
}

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
	// A row with nothing of its own is only the lower part of a tall one.
	hasOwn := make([]bool, len(g))
	for row, cells := range g {
		hasOwn[row] = slices.ContainsFunc(cells, func(cell string) bool { return cell != "" })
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
