package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"strings"

	"hpsimfs/codec/text"
)

const maxLineSize = 64 << 10

// lines reads text in any encoding and with any line ends, and can look ahead.
type lines struct {
	scanner *bufio.Scanner
	ahead   []string
	number  int // of the line that was taken last
}

func newLines(r io.Reader) *lines {
	scanner := bufio.NewScanner(text.NewReader(r))
	scanner.Buffer(make([]byte, maxLineSize), maxLineSize)
	scanner.Split(scanLine)
	return &lines{scanner: scanner}
}

// scanLine is the bufio.SplitFunc for lines that end in LF, CRLF or CR.
func scanLine(data []byte, atEOF bool) (advance int, line []byte, _ error) {
	end := bytes.IndexAny(data, "\r\n")
	switch {
	case end < 0 && atEOF && len(data) > 0:
		return len(data), data, nil
	case end < 0, data[end] == '\r' && end+1 == len(data) && !atEOF:
		return 0, nil, nil
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		return end + 2, data[:end], nil
	default:
		return end + 1, data[:end], nil
	}
}

// peek returns up to n lines without taking them. Only next returns an error of reading, after those lines.
func (l *lines) peek(n int) []string {
	for len(l.ahead) < n && l.scanner.Err() == nil && l.scanner.Scan() {
		l.ahead = append(l.ahead, l.scanner.Text())
	}
	return l.ahead
}

func (l *lines) skip(n int) {
	l.ahead = l.ahead[n:]
	l.number += n
}

func (l *lines) next() (string, error) {
	ahead := l.peek(1)
	if len(ahead) == 0 {
		return "", cmp.Or(l.err(), io.EOF)
	}
	l.skip(1)
	return ahead[0], nil
}

func (l *lines) err() error {
	if errors.Is(l.scanner.Err(), bufio.ErrTooLong) {
		return fmt.Errorf("line %d is over the limit of %d KiB", l.number+len(l.ahead)+1, maxLineSize>>10)
	}
	return l.scanner.Err()
}

// separator is what stands between the cells of a line.
type separator string

// spaces stands for any run of spaces and tabs.
const spaces separator = " \t"

var separators = []separator{",", ";", "\t", "|", spaces}

// padding returns the characters that are dropped around a cell.
func (s separator) padding() string {
	if s == "\t" {
		return " " // dropping tabs would swallow empty cells
	}
	return " \t"
}

// split returns the cells of a record. Closed is false if it ends inside quotes.
func (s separator) split(record string) (cells []string, closed bool) {
	if s == spaces {
		record = strings.TrimSpace(strings.ReplaceAll(record, "\u00a0", " "))
	}
	for {
		record = strings.TrimLeft(record, s.padding())
		quoted := ""
		if strings.HasPrefix(record, `"`) {
			end := s.closingQuote(record)
			if end < 0 {
				return append(cells, record), false
			}
			quoted = strings.ReplaceAll(record[1:end], `""`, `"`)
			record = record[end+1:]
		}
		end := strings.IndexAny(record, string(s))
		if end < 0 {
			return append(cells, quoted+record), true
		}
		cells = append(cells, quoted+record[:end])
		record = record[end+1:]
	}
}

// closingQuote returns where the quoted cell at the start of a text ends, or -1. People do not double the quotes
// inside a cell, so it is the first quote before a separator, or else the first on the line.
func (s separator) closingQuote(text string) int {
	stray := -1
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		after := text[i+1:]
		if strings.HasPrefix(after, `"`) {
			i++
			continue
		}
		if s != spaces {
			after = strings.TrimLeft(after, s.padding())
		}
		if after == "" || strings.Contains(string(s), after[:1]) {
			return i
		}
		if stray < 0 {
			stray = i
		}
	}
	if stray >= 0 && strings.Contains(text[:stray], "\n") {
		return -1 // that quote opens a cell of a later row
	}
	return stray
}

// cells returns the cells of one line, for a look at its shape.
func (s separator) cells(line string) []string {
	cells, _ := s.split(line)
	return cells
}
