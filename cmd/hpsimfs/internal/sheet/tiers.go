package sheet

import (
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// maxTiers is how many rows above or below the best one may belong to a header.
const maxTiers = 2

// addTiers joins to a header the rows next to it that are part of it, such as "Keys" above "Ki" and "OPc", or "(hex)" below them.
func (l *layout) addTiers(lines []string) {
	top := l.best.start
	l.tiers, l.core = l.best, l.best
	if l.separator == spaces || l.unclosed {
		return // without empty cells, nothing says which column a word stands above
	}
	headings := l.headings
	restack := func(stacked []string) (differs bool) {
		differs = normalise(strings.Join(stacked, "")) != normalise(strings.Join(headings, ""))
		headings = stacked
		return differs
	}
	for range maxTiers {
		if l.above == len(lines) {
			break
		}
		lower, height := l.tierAt(lines[l.above:])
		if lower == nil || slices.ContainsFunc(lower, isValue) {
			break
		}
		l.above += height
		l.tiers.end = l.above
		if restack(stack(headings, lower, true)) {
			l.core.end = l.above
		}
	}
	type tier struct {
		cells []string
		start int
	}
	var uppers []tier
	for i := 0; i < top; {
		upper, height := l.tierAt(lines[i:top])
		uppers = append(uppers, tier{upper, i})
		i += height
	}
	for _, upper := range slices.Backward(uppers[max(len(uppers)-maxTiers, 0):]) {
		if upper.cells == nil || isTitle(upper.cells, headings) {
			break
		}
		l.tiers.start = upper.start
		if restack(stack(upper.cells, headings, false)) {
			l.core.start = upper.start
		}
	}
	l.header = newHeader(headings, l.choices)
}

// tierAt returns the cells of the first row, or nil if it cannot be part of a header.
func (l *layout) tierAt(lines []string) (cells []string, height int) {
	height = heightOfHeader(lines)
	line := strings.Join(lines[:height], " ")
	cells, closed := l.separator.split(line)
	isRemark := isComment(line) && clean(cells[0]) != "#" // which heads the rows' numbers
	if !closed || isRemark || normalise(line) == "" {
		return nil, height
	}
	return cells, height
}

func isValue(cell string) bool {
	return text.IsDigits(value(IMSI, cell), 3, maxRow) || longNumber().MatchString(cell) || cell == noResult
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
var groupWords = pattern(`^( |\d|keys?|values|data|with|under|by|hex|bits?)*$`)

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
		t := tiers{
			above: strings.TrimSpace(at(upper, start)), below: strings.TrimSpace(at(lower, index)),
			isFirst: index == start, upperIsBest: upperIsBest,
			isVariant: clean(at(upper, start+1)) == "" && isVariant(start) && isVariant(start+1) && isVariant(index),
		}
		headings[index] = t.heading()
	}
	return headings
}

// tiers are the two cells that head a column.
type tiers struct {
	above, below string
	isFirst      bool // of the columns below the upper cell
	isVariant    bool // as "old" and "new" are, below "Ki"
	upperIsBest  bool
}

var (
	// notation is a cell that only says how a value is written.
	notation = pattern(`(?i)^\s*[(\[]|hex|digits|bits?\b|value`)
	// otherSecret is a header that is not understood, and must not pass for the "PIN" or "Key" above it.
	otherSecret = pattern(`^(puk|adm|pin|ki[cdk])\d*$`)
)

func (t tiers) heading() string {
	above, below := normalise(t.above), normalise(t.below)
	isOTAKey := otaWords().MatchString(words(t.above)) && otherKey().MatchString(below+above)
	isKind := (below == "key" || below == "pin") && isSecret(t.above) && above != "key" // as in "ADM" above "PIN"
	switch {
	case t.above == "":
		return t.below
	case t.isFirst && (below == "" || below == above || isKind):
		return t.above
	case isSecret(t.below) && (saysEncrypted(t.above) || isOTAKey):
		return withNote(t.below, t.above)
	case isKnown(t.below), otherSecret().MatchString(below):
		return t.below
	case (isSecret(t.above) && saysEncrypted(t.below) || isKnown(t.above) && t.isVariant && t.upperIsBest) && !isKnown(above+below):
		return withNote(t.above, t.below)
	case below != "" && isKnown(above+below): // as "PIN" above "1" and "2"
		return t.above + " " + t.below
	case t.isFirst && (t.upperIsBest || (isKnown(t.above) && notation().MatchString(t.below))):
		return t.above
	default:
		return t.below
	}
}

func withNote(heading, remark string) string {
	return heading + " (" + strings.Trim(remark, "()[]") + ")"
}
