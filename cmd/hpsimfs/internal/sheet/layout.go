package sheet

import (
	"cmp"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// layout is the form of a sheet, as its first lines show it.
type layout struct {
	*header

	separator separator
	above     int  // how many lines come before the rows
	isSrsRAN  bool // in srsRAN's file, a line that starts with # is never a row
	unclosed  bool // the header has a quote that is never closed
	// A header may have several rows. These spans are empty in a file with a var_out line, and in one without a header.
	mainRow    span // the row that looks most like a header
	namingRows span // from the first to the last row that adds to a heading
	allRows    span
}

// span is a range of lines, counted from 0. The line at end is not in it.
type span struct{ start, end int }

func (s span) has(line int) bool { return s.start <= line && line < s.end }

// findLayout returns nil if the lines are not the start of a sheet.
func findLayout(lines []string, choices Choices) *layout {
	if l := varOutLayout(lines, choices); l != nil {
		return l
	}
	l := guessLayout(lines, choices)
	if l != nil && l.mainRow.end > 0 {
		l.addExtraRows(lines)
	}
	return l
}

// guessLayout takes the best line before the first row for the header, since titles and comments mention columns too.
func guessLayout(lines []string, choices Choices) *layout {
	var best *layout
	for i, line := range lines {
		isHeaderAbove := best != nil && (best.has(ICCID) || !isComment(lines[best.above-1]))
		if isHeaderAbove && best.isRow(line) {
			return best
		}
		if l := headerlessLayout(lines[:i+1], choices); l != nil {
			return l
		}
		if best != nil && best.isRow(line) && !isComment(line) {
			return best
		}
		if best != nil && i < best.above {
			continue // this line is part of that header
		}
		height := heightOfHeader(lines[i:])
		l := headerLayout(strings.Join(lines[i:i+height], " "), choices)
		if l != nil && (best == nil || l.compare(best) >= 0) {
			l.above, l.mainRow = i+height, span{i, i + height}
			best = l
		}
	}
	return best
}

// opensCell finds a quoted cell that goes on beyond its line.
var opensCell = Pattern(`(^|[,;|\t])"[^"]*$`)

// heightOfHeader returns how many lines a header takes that starts on the first, since its quoted cells may have line breaks.
func heightOfHeader(lines []string) int {
	if !opensCell().MatchString(lines[0]) {
		return 1
	}
	quotes := 0
	for i, line := range lines {
		if longNumber().MatchString(line) {
			break // the rows have begun
		}
		quotes += strings.Count(line, `"`)
		if quotes%2 == 0 {
			return i + 1
		}
	}
	return 1
}

func isComment(line string) bool { return strings.HasPrefix(strings.TrimLeft(line, " \t\""), "#") }

func (l *layout) isRow(line string) bool {
	return isIdentifier(l.cell(l.separator.cells(line), l.identifier()))
}

// compare is positive if l is more likely to be the header than the other.
func (l *layout) compare(other *layout) int {
	// Any sentence has spaces, so cells that are separated by spaces are the weakest sign of a header.
	strength := func(l *layout) int {
		switch {
		case l.separator == spaces:
			return 0
		case l.has(ICCID) && len(l.headings) > 1:
			return 2
		case len(l.mainColumns()) > 1:
			return 1
		default:
			return 0
		}
	}
	return cmp.Or(strength(l)-strength(other), len(l.mainColumns())-len(other.mainColumns()))
}

// headerLayout takes a line for a header, with the separator that gives the most known columns. It returns nil
// if the line names neither an ICCID nor an IMSI.
func headerLayout(line string, choices Choices) *layout {
	var best *layout
	for _, s := range separators {
		headings, closed := s.split(line)
		if s == spaces {
			headings = joinWords(headings, choices)
		}
		if !mayName(headings, choices, ICCID, IMSI) {
			continue
		}
		l := &layout{header: newHeader(headings, choices), separator: s, unclosed: !closed}
		// A line such as "IMSI: 001010123456789" gives a value, and is no header.
		holdsValue := slices.ContainsFunc(headings, func(cell string) bool { return isIdentifier(clean(cell)) })
		isPlain := l.has(ICCID) && s != spaces
		if !l.has(l.identifier()) || (holdsValue && !isPlain) {
			continue
		}
		l.isSrsRAN = l.has(opType) && !l.has(ICCID) // srsRAN's file, with a header put on it
		isWider := best != nil && s != spaces && len(headings) > len(best.headings)
		if best == nil || l.compare(best) > 0 || (l.compare(best) == 0 && isWider) {
			best = l
		}
	}
	return best
}

// joinWords puts together the words of one header, such as "Auth Key" or "Ki (hex)", and drops a leading #.
func joinWords(words []string, choices Choices) []string {
	phrases := []string{"iccid", "simserial", "authkey", "authopc", "optype"} // "PIN ADM" is two columns
	for _, heading := range choices {
		phrases = append(phrases, normalise(heading))
	}
	endsPhrase := func(start, word string) bool {
		return normalise(word) != "" && slices.Contains(phrases, normalise(start+word))
	}
	var headings []string
	var heading strings.Builder
	inBrackets := false
	for i, word := range words {
		isNote := inBrackets || strings.IndexAny(word, "([") == 0
		if i > 0 && (isNote || heading.String() == "#" || endsPhrase(heading.String(), word)) {
			heading.WriteString(" ")
		} else {
			heading.Reset()
			headings = append(headings, "")
		}
		heading.WriteString(word)
		headings[len(headings)-1] = heading.String()
		if strings.ContainsAny(word, "([)]") {
			inBrackets = strings.LastIndexAny(word, "([") > strings.LastIndexAny(word, ")]")
		}
	}
	return headings
}

var varOut = Pattern(`(?i)^[\s"*]*var[_ ]?out\s*:(.*?)[\s",;|]*$`)

// withCommas turns the list of a var_out line into a header.
func withCommas(list string) string {
	return strings.ReplaceAll(strings.TrimSuffix(list, "/"), "/", ",")
}

// varOutLayout recognises a card maker's output file, whose var_out line names the columns.
func varOutLayout(lines []string, choices Choices) *layout {
	for i, line := range lines {
		match := varOut().FindStringSubmatch(line)
		if match == nil {
			continue
		}
		l := headerLayout(withCommas(match[1]), choices)
		if l == nil {
			return nil
		}
		l.above = i + 1
		l.separator = l.separatorOf(lines[l.above:])
		return l
	}
	return nil
}

// separatorOf returns the separator that gives the first row as many cells as the header has.
func (l *layout) separatorOf(rows []string) separator {
	for _, row := range rows {
		for _, s := range []separator{spaces, "\t", ",", ";", "|", "/"} {
			cells := s.cells(row)
			if len(cells) >= len(l.headings) && isIdentifier(l.cell(cells, l.identifier())) {
				return s
			}
		}
	}
	return spaces
}

// The columns of the files that have no header.
var (
	srsRANHeadings = []string{"name", "auth", "imsi", "key", "op type", "op/opc", "amf", "sqn", "qci", "ip alloc"}
	pySimHeadings  = []string{"name", "iccid", "mcc", "mnc", "imsi", "smsp", "ki", "opc"}
)

func isSrsRAN(cells []string) bool {
	is := func(index int, words ...string) bool { return slices.Contains(words, normalise(at(cells, index))) }
	return is(1, "mil", "xor") && is(4, "op", "opc") && !isComment(cells[0])
}

func isPySimProg(cells []string) bool {
	isCode := func(index int) bool { return text.IsDigits(clean(at(cells, index)), 1, 3) }
	hasIdentifiers := isIdentifier(value(ICCID, at(cells, 1))) && isIdentifier(value(IMSI, at(cells, 4)))
	return hasIdentifiers && isCode(2) && isCode(3) && isKey(at(cells, 6))
}

// headerlessLayout recognises srsRAN's user_db.csv and pySim-prog's CSV, by the cells in the last of the lines.
func headerlessLayout(lines []string, choices Choices) *layout {
	for _, s := range separators {
		l := &layout{separator: s}
		switch cells := s.cells(lines[len(lines)-1]); {
		case isSrsRAN(cells):
			l.header = newHeader(srsRANHeadings, choices)
			l.isSrsRAN = true
		case isPySimProg(cells):
			l.header = newHeader(pySimHeadings, choices)
		default:
			continue
		}
		// A damaged row above this one is still a row, and must not pass for a title.
		l.above = slices.IndexFunc(lines, func(line string) bool {
			return slices.ContainsFunc(s.cells(line), func(cell string) bool { return isKey(cell) || isIdentifier(clean(cell)) })
		})
		if l.above < 0 {
			l.above = len(lines) - 1
		}
		return l
	}
	return nil
}
