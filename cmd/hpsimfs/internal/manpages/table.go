package main

import (
	"fmt"
	"strings"
	"unicode/utf8"
)

// In a terminal of 80 columns, man leaves this much for a table, and tbl puts the gap between its columns.
const (
	tableWidth = 70
	columnGap  = 3
)

// cell is an entry of a table, as roff and as the reader sees it.
type cell struct{ roff, text string }

// table appends a table for tbl(1), whose first row is its head. A line separates the rows, since a cell may take several lines.
func (p *page) table(rows [][]cell) {
	var format []string
	for _, width := range columnWidths(rows) {
		format = append(format, fmt.Sprintf("lw(%dn)", width))
	}
	// A terminal has no pages. Asking for 500 lines there keeps tbl from leaving a gap at a page's end.
	p.add(".PP", ".if n .ne 500", ".TS", strings.Join(format, " ")+".")
	for _, row := range rows {
		var blocks []string
		for _, c := range row {
			blocks = append(blocks, "T{\n"+c.roff+"\nT}")
		}
		p.add(strings.Join(blocks, "\t"), "_")
	}
	p.add(".TE", ".sp")
}

// columnWidths starts each column as wide as its longest cell. Until the table fits,
// it narrows the widest one, but never below its longest word.
func columnWidths(rows [][]cell) []int {
	widths := make([]int, len(rows[0]))
	longestWords := make([]int, len(widths))
	for _, row := range rows {
		for i, c := range row {
			widths[i] = max(widths[i], utf8.RuneCountInString(c.text))
			for word := range strings.FieldsSeq(c.text) {
				longestWords[i] = max(longestWords[i], utf8.RuneCountInString(word))
			}
		}
	}
	total := columnGap * (len(widths) - 1)
	for _, width := range widths {
		total += width
	}
	for ; total > tableWidth; total-- {
		widest, found := 0, false
		for i, width := range widths {
			if width > longestWords[i] && (!found || width > widths[widest]) {
				widest, found = i, true
			}
		}
		if !found {
			break
		}
		widths[widest]--
	}
	return widths
}
