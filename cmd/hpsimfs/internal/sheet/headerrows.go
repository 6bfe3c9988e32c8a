package sheet

import (
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// maxExtraRows is how many rows above or below the best one may belong to a header.
const maxExtraRows = 2

// addExtraRows joins to a header the rows next to it that are part of it, such as "Keys" above "Ki" and "OPc", or "(hex)" below them.
func (l *layout) addExtraRows(lines []string) {
	top := l.mainRow.start
	l.allRows, l.namingRows = l.mainRow, l.mainRow
	if l.separator == spaces || l.unclosed {
		return // without empty cells, nothing says which column a word stands above
	}
	headings := l.headings
	sameText := func(a, b []string) bool { return normalise(strings.Join(a, "")) == normalise(strings.Join(b, "")) }
	for range maxExtraRows {
		if l.above == len(lines) {
			break
		}
		lower, height := l.headerRowAt(lines[l.above:])
		if lower == nil || slices.ContainsFunc(lower, isValue) {
			break
		}
		l.above += height
		l.allRows.end = l.above
		stacked := stack(headings, lower, true)
		if !sameText(stacked, headings) {
			l.namingRows.end = l.above
		}
		headings = stacked
	}
	type headerRow struct {
		cells []string
		start int
	}
	var uppers []headerRow
	for i := 0; i < top; {
		upper, height := l.headerRowAt(lines[i:top])
		uppers = append(uppers, headerRow{upper, i})
		i += height
	}
	for _, upper := range slices.Backward(uppers[max(len(uppers)-maxExtraRows, 0):]) {
		if upper.cells == nil || isTitle(upper.cells, headings) {
			break
		}
		l.allRows.start = upper.start
		stacked := stack(upper.cells, headings, false)
		if !sameText(stacked, headings) {
			l.namingRows.start = upper.start
		}
		headings = stacked
	}
	l.header = newHeader(headings, l.choices)
}

// headerRowAt returns the cells of the first row, or nil if it cannot be part of a header.
func (l *layout) headerRowAt(lines []string) (cells []string, height int) {
	height = heightOfHeader(lines)
	line := strings.Join(lines[:height], " ")
	cells, closed := l.separator.split(line)
	isCommentLine := isComment(line) && clean(cells[0]) != "#" // which heads the rows' numbers
	if !closed || isCommentLine || normalise(line) == "" {
		return nil, height
	}
	return cells, height
}

func isValue(cell string) bool {
	return text.IsDigits(value(IMSI, cell), 3, maxLineSize) || longNumber().MatchString(cell) || cell == noResult
}

// isTitle reports whether a row above a header is about the whole sheet: one cell at its start, or names with their values.
func isTitle(upper, headings []string) bool {
	for index, cell := range upper {
		if saysEncrypted(cell) && (index > 0 || isSecret(headings[0])) {
			// "AES" heads a group, but not in "AES Corporation", or after "MILENAGE". Nor does "Encrypted" before "no".
			said := spaced(strings.Join(upper, " "))
			isBare := groupWords().MatchString(encrypted().ReplaceAllString(spaced(cell), " ")) && saysEncrypted(said)
			return !tellsOfEncryption(said) && !isBare
		}
	}
	isAlone := normalise(strings.Join(upper[1:], "")) == "" && !isKnown(upper[0])
	return isAlone || slices.ContainsFunc(upper, isValue)
}

// groupWords are those that may stand beside the name of a cipher, above a group of columns.
var groupWords = Pattern(`^( |\d|keys?|values|data|with|under|by|hex|bits?)*$`)

func isKnown(heading string) bool {
	_, rank := recognise(heading)
	return rank > 0
}

func isSecret(heading string) bool {
	column, _ := recognise(heading)
	return slices.Contains(secretColumns, column)
}

// stack makes one header of two rows. UpperIsBest says which of them was taken for the header.
func stack(upper, lower []string, upperIsBest bool) []string {
	headings := make([]string, max(len(upper), len(lower)))
	start := 0 // of the upper cell that reaches this far, since a merged cell is saved in its first column alone
	for index := range headings {
		first := at(lower, start)
		endsGroup := clean(at(lower, index)) == "" || (isKnown(first) && !isSecret(first))
		if clean(at(upper, index)) != "" || endsGroup {
			start = index
		}
		isVariant := func(index int) bool {
			cell := at(lower, index)
			return clean(cell) != "" && !isKnown(cell) && !notation().MatchString(cell)
		}
		cells := stackedCells{
			above: strings.TrimSpace(at(upper, start)), below: strings.TrimSpace(at(lower, index)),
			isFirst: index == start, upperIsBest: upperIsBest,
			isVariant: clean(at(upper, start+1)) == "" && isVariant(start) && isVariant(start+1) && isVariant(index),
		}
		headings[index] = cells.heading()
	}
	return headings
}

// stackedCells are the two cells that head a column.
type stackedCells struct {
	above, below string
	isFirst      bool // of the columns below the upper cell
	isVariant    bool // as "old" and "new" are, below "Ki"
	upperIsBest  bool
}

var (
	// notation is a cell that only says how a value is written.
	notation = Pattern(`(?i)^\s*[(\[]|hex|digits|bits?\b|value`)
	// otherSecret is a header that is not understood, and must not pass for the "PIN" or "Key" above it.
	otherSecret = Pattern(`^(puk|adm|pin|ki[cdk])\d*$`)
)

func (c stackedCells) heading() string {
	above, below := normalise(c.above), normalise(c.below)
	isOTAKey := otaWords().MatchString(words(c.above)) && otherKey().MatchString(below+above)
	isKind := (below == "key" || below == "pin") && isSecret(c.above) && above != "key" // as in "ADM" above "PIN"
	switch {
	case c.above == "":
		return c.below
	case c.isFirst && (below == "" || below == above || isKind):
		return c.above
	case isSecret(c.below) && (saysEncrypted(c.above) || isOTAKey):
		return withNote(c.below, c.above)
	case isKnown(c.below), otherSecret().MatchString(below):
		return c.below
	case (isSecret(c.above) && saysEncrypted(c.below) || isKnown(c.above) && c.isVariant && c.upperIsBest) && !isKnown(above+below):
		return withNote(c.above, c.below)
	case below != "" && isKnown(above+below): // as "PIN" above "1" and "2"
		return c.above + " " + c.below
	case c.isFirst && (c.upperIsBest || (isKnown(c.above) && notation().MatchString(c.below))):
		return c.above
	default:
		return c.below
	}
}

func withNote(heading, remark string) string {
	return heading + " (" + strings.Trim(remark, "()[]") + ")"
}
