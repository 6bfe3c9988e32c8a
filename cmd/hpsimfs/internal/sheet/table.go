package sheet

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

const maxTitleLines = 100

var errNoHeader = Fault{error: fmt.Errorf("none of its first %d lines is a header with an iccid column or an imsi column", maxTitleLines), Kind: NoHeader}

var errInterrupted = errors.New("the search for the row was interrupted")

// table is one pass over the rows of a sheet.
type table struct {
	*layout

	lines *lines
	close func()
	stop  <-chan struct{} // closed to interrupt the pass
	// unread says that the file has cards beyond these rows.
	unread error
	// otherHeader is set below a header with other columns, as when two files were joined.
	otherHeader error
	hadRow      bool
	remarks     remarks
	// allCommented says that every row starts with #. The # is then part of the form, and comments nothing out.
	allCommented bool
	comments     Comments
	// head is the lines above the first row, and first is the header in them.
	head  []string
	first *header
}

// newTable finds the header. Known holds the remarks outside the text, as on a workbook's cover.
func newTable(r io.Reader, choices Choices, known remarks) (*table, error) {
	t := &table{lines: newLines(r), remarks: remarks{}}
	maps.Copy(t.remarks, known)
	start := t.lines.peek(maxTitleLines)
	t.layout = findLayout(start, choices)
	if err := t.lines.err(); err != nil {
		return nil, err
	}
	if t.layout == nil {
		return nil, errNoHeader
	}
	if t.unclosed {
		return nil, fmt.Errorf("line %d: a quote is never closed", t.above)
	}
	if err := t.validate(); err != nil {
		return nil, fmt.Errorf("line %d: %w", max(t.above, 1), err)
	}
	t.head, t.first = start[:t.above], t.header
	t.scanHead()
	t.lines.skip(t.above)
	return t, nil
}

// scanHead collects the remarks on encryption in the lines around the header's main row.
func (t *table) scanHead() {
	for i, line := range t.head {
		where := fmt.Sprint("line ", i+1)
		switch {
		case t.mainRow.has(i), varOut().MatchString(line):
		case t.allRows.has(i):
			t.remarks.scanHeaderRow(t.separator.cells(line), t.headings, where)
		default:
			t.remarks.scan(line, where)
		}
	}
	t.markEncrypted(t.remarks)
}

// skipsHeader reports whether a line is the header again, as on each page of a print-out, and then takes its other lines too.
// The rows that give headings must all be repeated, since a row that differs may name other columns.
func (t *table) skipsHeader(text string) bool {
	isSame := func(a, b string) bool { return strings.Trim(a, "\uFEFF\t ") == strings.Trim(b, "\uFEFF\t ") }
	index := slices.IndexFunc(t.head[t.allRows.start:t.allRows.end], func(line string) bool { return isSame(line, text) })
	if index < 0 {
		return false
	}
	index += t.allRows.start
	if index != t.namingRows.start {
		return !t.namingRows.has(index)
	}
	rest := t.head[index+1 : t.namingRows.end]
	ahead := t.lines.peek(len(rest))
	if !slices.EqualFunc(rest, ahead[:min(len(rest), len(ahead))], isSame) {
		return false
	}
	t.lines.skip(len(rest))
	t.header, t.otherHeader = t.first, nil
	t.markEncrypted(t.remarks)
	return true
}

// read returns the next record that is not commented out, and the line on which it starts.
func (t *table) read() (record []string, line int, err error) {
	for {
		select {
		case <-t.stop:
			return nil, 0, errInterrupted
		default:
		}
		record, line, err = t.readRecord()
		if err != nil {
			return nil, 0, err
		}
		if !t.isCommented(record) {
			return record, line, nil
		}
		if t.allCommented && !t.isSrsRAN {
			if i := t.columns[t.identifier()]; hasHash(at(record, i)) {
				record[i] = strings.TrimLeft(clean(record[i]), "#")
				t.comments.AllRead = t.comments.AllRead || !t.isNoCard(record)
			}
			return record, line, nil
		}
		if !t.isNoCard(record) {
			t.comments.Skipped = append(t.comments.Skipped, line)
		}
	}
}

func isFilled(cell string) bool { return clean(cell) != "" }

// isCommented reports whether a # starts a record, or its ICCID or IMSI. The table may start to the right of the first column.
func (t *table) isCommented(record []string) bool {
	start := record[:min(slices.IndexFunc(t.headings, isFilled)+1, len(record))]
	return slices.ContainsFunc(start, hasHash) || hasHash(at(record, t.columns[t.identifier()]))
}

func hasHash(cell string) bool {
	return strings.Contains(cell, "#") && strings.HasPrefix(clean(cell), "#") && cell != noResult && !failedFormula().MatchString(cell)
}

func (t *table) readRecord() (record []string, line int, err error) {
	text, err := t.lines.next()
	for err == nil && t.skipsHeader(text) {
		text, err = t.lines.next()
	}
	if err != nil {
		return nil, 0, err
	}
	line = t.lines.number
	record, closed := t.separator.split(text)
	if t.isSrsRAN && isComment(text) {
		return record, line, nil // its comments name columns, and their quotes need not close
	}
	for !closed {
		more, err := t.lines.next()
		if err != nil && !errors.Is(err, io.EOF) {
			return nil, 0, err
		}
		// A quote in a later row would seem to close this one, and hide the rows between.
		isNextRow := t.isRow(more) && len(t.separator.cells(more)) >= len(record) && t.reachesIdentifier(record)
		if err != nil || isNextRow || len(text) > maxLineSize {
			return nil, 0, fmt.Errorf("line %d: a quote is never closed", line)
		}
		text += "\n" + more
		record, closed = t.separator.split(text)
	}
	t.trackHeader(text, record, line)
	return record, line, nil
}

// reachesIdentifier reports whether a record that ends inside quotes has its ICCID or IMSI before or within the unclosed cell.
func (t *table) reachesIdentifier(record []string) bool {
	open := len(record) - 1
	within := strings.FieldsFunc(record[open], func(r rune) bool { return strings.ContainsRune(string(t.separator)+"\n", r) })
	isOwn := func(cell string) bool { return isIdentifier(value(t.identifier(), cell)) }
	return open > t.columns[t.identifier()] || (len(within) > 1 && slices.ContainsFunc(within, isOwn))
}

// trackHeader keeps track of whether the header still describes the rows.
func (t *table) trackHeader(text string, record []string, line int) {
	if startOfIdentifier().MatchString(t.cell(record, t.identifier())) {
		t.hadRow = true
		return
	}
	h := t.asHeader(text, record)
	if h != nil {
		h.markEncrypted(t.remarks)
	}
	switch {
	case h == nil:
		t.scanNote(text, record, line)
	case maps.Equal(h.columns, t.columns) && maps.Equal(h.encrypted, t.encrypted):
		t.otherHeader = nil
	case maps.Equal(h.mainColumns(), t.mainColumns()):
		t.otherHeader = nil
		h.headings = append(h.headings, make([]string, max(len(t.headings)-len(h.headings), 0))...)
		h.elsewhere = t.elsewhere
		t.header = h
	default:
		t.otherHeader = fmt.Errorf("line %d is a second header, with other columns; save each part as a file of its own", line)
	}
}

// scanNote collects the remarks on encryption in a line between or below the rows.
func (t *table) scanNote(text string, record []string, line int) {
	if normalise(text) != "" && !slices.ContainsFunc(record, longNumber().MatchString) {
		t.remarks.scan(text, fmt.Sprint("line ", line))
		t.markEncrypted(t.remarks)
	}
}

// asHeader returns nil unless a line below the header is one too.
func (t *table) asHeader(text string, record []string) *header {
	if slices.ContainsFunc(record, longNumber().MatchString) {
		return nil
	}
	if match := varOut().FindStringSubmatch(text); match != nil {
		if l := headerLayout(withCommas(match[1]), t.choices); l != nil {
			return l.header
		}
		return &header{}
	}
	if t.separator == spaces {
		record = joinWords(record, t.choices)
	}
	// Above the first row, findLayout has compared the lines already.
	if !t.hadRow || !mayName(record, t.choices, ICCID, IMSI, K) {
		return nil
	}
	h := newHeader(record, t.choices)
	if len(h.mainColumns()) < 2 {
		return nil
	}
	isLowerRow := t.namingRows != t.mainRow && h.has(K) && t.has(K) && h.columns[K] != t.columns[K]
	if !h.has(h.identifier()) && !isLowerRow {
		return nil
	}
	isSentence := t.separator == spaces && 2*len(h.mainColumns()) <= len(record) && len(record) != len(t.headings)
	if isSentence {
		return nil
	}
	return h
}

// nextRow returns the next record that is meant as a card's row.
func (t *table) nextRow() (Row, error) {
	for {
		record, line, err := t.read()
		if err != nil {
			return Row{}, err
		}
		if !t.isNoCard(record) {
			return t.row(record, line)
		}
	}
}

var (
	startOfIdentifier = Pattern(`^\d{5}`)
	longNumber        = Pattern(`[0-9A-Fa-f]{10}|\d[eE]\+?\d`)
)

// isNoCard reports whether a record is an empty line, a note, a total or the header again.
func (t *table) isNoCard(record []string) bool {
	hasSubscriber := t.cell(record, IMSI) != "" || t.cell(record, K) != ""
	isTotal := normalise(record[0]) == "total" && t.has(IMSI) && !hasSubscriber
	if isTotal {
		return true
	}
	identifier := t.cell(record, t.identifier())
	isFormula := identifier == noResult && normalise(record[0]) != "total"
	lostIdentifier := normalise(identifier) == "" || failedFormula().MatchString(identifier)
	hasSecret := text.IsDigits(t.cell(record, ADM), 8, 8) || text.IsDigits(t.cell(record, PIN), 4, 8)
	if isFormula || (lostIdentifier && hasSecret) || startOfIdentifier().MatchString(identifier) || slices.ContainsFunc(record, longNumber().MatchString) {
		return false
	}
	filled := 0
	for _, cell := range record {
		if isFilled(cell) {
			filled++
		}
	}
	index := t.columns[t.identifier()]
	isHeader := normalise(at(record, index)) == normalise(t.headings[index])
	return isHeader || filled <= 2 || t.separator == spaces || isComment(record[0])
}

// row refuses a record whose cells may be in the wrong columns.
func (t *table) row(record []string, line int) (Row, error) {
	width := len(t.headings)
	beyond := record[min(width, len(record)):]
	switch {
	case t.otherHeader != nil:
		return Row{}, t.otherHeader
	case slices.ContainsFunc(beyond, isFilled):
		return Row{}, fmt.Errorf("line %d has more cells than the header, so its columns may be shifted; quote cells that hold the separator", line)
	case t.separator == spaces && len(record) < width:
		return Row{}, fmt.Errorf(`line %d has fewer cells than the header, so its columns may be shifted; write "" for an empty cell, and quote a header that has spaces`, line)
	default:
		return newRow(t.header, record, line), nil
	}
}
