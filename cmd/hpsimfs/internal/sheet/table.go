package sheet

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"

	"hpsimfs/codec/text"
)

const (
	maxRow        = 64 << 10
	maxTitleLines = 100
)

var errLongRow = fmt.Errorf("a row is over the limit of %d KiB, or a quote is never closed", maxRow>>10)

// names are the headers that are understood, in lower case and without punctuation.
var names = map[string]Column{
	"iccid": ICCID, "imsi": IMSI, "mcc": MCC, "mnc": MNC,
	"ki": K, "k": K, "opc": OPc, "topc": OPc, "op": OP, "top": OP,
}

// table reads the rows below a header.
type table struct {
	source     *source
	csv        *csv.Reader
	headerLine int
	width      int
	columns    map[Column]int
}

// source gives every line the same ending, and fails once it has given more than one row may take.
type source struct {
	text    *bufio.Reader
	room    int
	afterCR bool
}

func (s *source) Read(p []byte) (n int, err error) {
	for n == 0 && err == nil {
		var got int
		got, err = s.text.Read(p)
		for _, c := range p[:got] {
			endsCRLF := c == '\n' && s.afterCR
			s.afterCR = c == '\r'
			if endsCRLF {
				continue
			}
			if c == '\r' {
				c = '\n'
			}
			p[n] = c
			n++
		}
	}
	s.room -= n
	if s.room < 0 {
		return 0, errLongRow
	}
	return n, err
}

// isWorkbook knows the first bytes of a ZIP archive (xlsx, ods) and of a compound file (xls).
func isWorkbook(r *bufio.Reader) bool {
	magic, _ := r.Peek(4)
	return string(magic) == "PK\x03\x04" || string(magic) == "\xD0\xCF\x11\xE0"
}

func newTable(r io.Reader) (*table, error) {
	t := &table{source: &source{text: bufio.NewReader(text.NewReader(r))}}
	if isWorkbook(t.source.text) {
		return nil, errors.New("this is a workbook, not CSV; save it as CSV, with the ICCID and IMSI columns as text")
	}
	lines := bufio.NewReader(t.source)
	for t.headerLine = 1; t.headerLine <= maxTitleLines; t.headerLine++ {
		t.source.room = maxRow
		line, readErr := lines.ReadString('\n')
		if readErr != nil && !errors.Is(readErr, io.EOF) {
			return nil, readErr
		}
		separator, err := t.tryHeader(line)
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", t.headerLine, err)
		}
		// A title can say "ICCID" too, so that word alone makes a header only if no other follows.
		next, _ := lines.Peek(256)
		isHeader := len(t.columns) > 1 || (len(t.columns) == 1 && !mentionsICCID(next))
		if isHeader {
			t.csv = newCSV(lines, separator)
			return t, nil
		}
		if readErr != nil {
			break
		}
	}
	return nil, fmt.Errorf("none of its first %d lines is a header with an iccid column, parted by commas, semicolons, tabs or bars", maxTitleLines)
}

func mentionsICCID(b []byte) bool { return bytes.Contains(bytes.ToLower(b), []byte(ICCID)) }

func newCSV(r io.Reader, separator rune) *csv.Reader {
	reader := csv.NewReader(r)
	reader.Comma = separator
	reader.FieldsPerRecord = -1 // rows may differ in length
	reader.LazyQuotes = true
	reader.ReuseRecord = true
	reader.TrimLeadingSpace = separator != '\t' // trimming tabs would swallow empty cells
	return reader
}

// tryHeader keeps the columns of the separator that finds the most, if ICCID is one.
func (t *table) tryHeader(line string) (best rune, _ error) {
	t.columns = nil
	t.width = 0
	for _, separator := range ",;\t|" {
		record, _ := newCSV(strings.NewReader(line), separator).Read() // a line that is no CSV is no header
		columns, repeated := findColumns(record)
		_, hasICCID := columns[ICCID]
		tiesButWider := len(columns) == len(t.columns) && len(record) > t.width
		isBetter := len(columns) > len(t.columns) || tiesButWider
		if !hasICCID || !isBetter {
			continue
		}
		if len(repeated) > 0 {
			return 0, fmt.Errorf("the header has two columns for %s; remove or rename one", repeated[len(repeated)-1])
		}
		best = separator
		t.columns = columns
		t.width = len(record)
	}
	return best, nil
}

// findColumns returns where each known column first stands in a header, and the columns that come again.
func findColumns(header []string) (columns map[Column]int, repeated []Column) {
	columns = map[Column]int{}
	for i, cell := range header {
		column, known := names[strings.ToLower(strings.Map(lettersAndDigits, cell))]
		if !known {
			continue
		}
		if _, seen := columns[column]; seen {
			repeated = append(repeated, column)
			continue
		}
		columns[column] = i
	}
	return columns, repeated
}

func lettersAndDigits(r rune) rune {
	if unicode.IsLetter(r) || unicode.IsDigit(r) {
		return r
	}
	return -1
}

func (t *table) read() (record []string, line int, err error) {
	t.source.room = maxRow
	record, err = t.csv.Read()
	if err != nil {
		return nil, 0, err
	}
	line, _ = t.csv.FieldPos(0)
	return record, t.headerLine + line, nil
}

func (t *table) cell(record []string, column Column) string {
	if i := t.columns[column]; i < len(record) {
		return clean(record[i])
	}
	return ""
}

// clean drops spaces of every kind, and what people add to keep a number text: a leading ', or ="...".
// The formats of a number that lose no digit are undone too.
func clean(cell string) string {
	cell = strings.Map(dropSpace, cell)
	cell = strings.Trim(cell, `="'`)
	if !strings.ContainsAny(cell, ".,") {
		return cell
	}
	m := formatted.FindStringSubmatch(cell)
	if m == nil {
		return cell
	}
	return strings.NewReplacer(".", "", ",", "").Replace(m[1] + m[2])
}

// dropSpace is the mapping for strings.Map that drops spaces and invisible characters.
func dropSpace(r rune) rune {
	// A code page's no-break space is not UTF-8, and comes as the replacement character.
	wideSpace := r > unicode.MaxASCII && (unicode.In(r, unicode.Zs, unicode.Cf) || r == unicode.ReplacementChar)
	if r <= ' ' || wideSpace {
		return -1
	}
	return r
}

// formatted is a whole number with thousands separators, or with zeros after its point.
var formatted = regexp.MustCompile(`^(?:(\d{1,3}(?:[.,]\d{3}){2,})|(\d+)[.,]00?)$`)
