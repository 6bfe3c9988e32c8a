package sheet

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"slices"
	"strings"
)

// choose loads the worksheet that the options name, or else the one with the cards.
func (b *workbook) choose(options Options) (*worksheet, error) {
	if options.Worksheet == "" {
		return b.withCards(options.Choices)
	}
	var names []string
	for _, w := range b.tabs {
		names = append(names, w.name)
	}
	i := slices.Index(names, options.Worksheet)
	if i < 0 {
		i = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), options.Worksheet) })
	}
	if i < 0 {
		return nil, fmt.Errorf("it has no worksheet %q, only %q", options.Worksheet, names)
	}
	return b.tabs[i], b.load(b.tabs[i])
}

// withCards returns the first worksheet that lists cards, or else the first with a header.
// A hidden one may be an old copy, so it is read only if no other has a header.
func (b *workbook) withCards(choices Choices) (*worksheet, error) {
	var headed, listing []*worksheet
	covers := remarks{}
	for _, w := range b.tabs {
		if err := b.load(w); err != nil {
			return nil, err
		}
		hasHeader, listsCards := w.findCards(choices)
		if hasHeader {
			headed = append(headed, w)
		}
		if listsCards {
			listing = append(listing, w)
		} else if !w.hidden {
			for _, line := range newLines(w.text()).peek(maxTitleLines) {
				covers.scan(line, fmt.Sprintf("the worksheet %q", w.name))
			}
		}
	}
	candidates := slices.Concat(listing, headed)
	if len(candidates) == 0 {
		return nil, errNoHeader
	}
	firstVisible := slices.IndexFunc(candidates, func(w *worksheet) bool { return !w.hidden })
	chosen := candidates[max(firstVisible, 0)]
	if slices.Contains(listing, chosen) {
		maps.Copy(chosen.remarks, covers)
	}
	for _, other := range listing {
		if other != chosen {
			chosen.noteUnread(other)
		}
	}
	return chosen, nil
}

// worksheet holds a worksheet as lines of text, so that the reader of text files can read it.
type worksheet struct {
	name, part string
	lines      [][]byte
	size       int64 // of all the lines
	hidden     bool
	// columns are those of IMSI, K and OPc that its header has.
	columns []Column
	// remarks are those in the worksheet's name, and on the workbook's covers.
	remarks remarks
	// unread and elsewhere tell of other worksheets that list cards.
	unread    error
	elsewhere map[Column]string
}

// text returns a reader of the lines. They are not joined, since that would take as much memory again.
func (w *worksheet) text() io.Reader { return new(net.Buffers(slices.Clone(w.lines))) }

// endOfRange is a line of a cover that gives a batch's first or last number.
var endOfRange = Pattern(`(?i)(^|\t)(first|last|from|to|start|end)( card)?:?\t`)

// findCards finds the header, and whether a card follows it. A cover, too, may have a line that starts with ICCID.
func (w *worksheet) findCards(choices Choices) (hasHeader, listsCards bool) {
	lines := newLines(w.text())
	l := findLayout(lines.peek(maxTitleLines), choices)
	if l == nil {
		return lines.err() != nil, false
	}
	w.columns = slices.DeleteFunc([]Column{IMSI, K, OPc}, func(c Column) bool { return !l.has(c) && !l.isEncrypted(c) })
	lines.skip(l.above)
	for {
		line, err := lines.next()
		if err != nil {
			return true, !errors.Is(err, io.EOF)
		}
		isUncalculated := l.cell(l.separator.cells(line), l.identifier()) == noResult
		if (l.isRow(line) || isUncalculated) && !endOfRange().MatchString(line) {
			return true, true
		}
	}
}

func (w *worksheet) noteUnread(other *worksheet) {
	if w.unread == nil {
		name := fmt.Sprintf("%q", other.name)
		if other.hidden {
			name = "the hidden " + name
		}
		w.unread = Fault{error: fmt.Errorf("only the worksheet %q is read, but %s lists cards too", w.name, name), Kind: UnreadWorksheet}
		w.elsewhere = map[Column]string{}
	}
	for _, column := range other.columns {
		w.elsewhere[column] = other.name
	}
}
