package diff

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"path"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// Style says how to print.
type Style struct {
	Colour bool
	// List joins names, and may leave some out.
	List func(names []string) string
}

// The codes of ECMA-48 8.3.117.
const (
	bold  = 1
	red   = 31
	green = 32
)

func (s Style) paint(code int, words string) string {
	words = text.Printable(words)
	if !s.Colour {
		return words
	}
	return fmt.Sprintf("\x1b[%dm%s\x1b[0m", code, words)
}

// Report returns the differences, and then the files that only one side has. A and b name the sides.
func (s Style) Report(r Report, a, b string) string {
	var lines strings.Builder
	for _, d := range r.Differences {
		name := d.Path
		if d.Record != nil {
			name += fmt.Sprintf("/%03d", *d.Record)
		}
		lines.WriteString(s.paint(bold, name) + "\n" + s.Fields("", d.Fields))
	}
	for _, df := range s.byDF(r.OnlyA) {
		lines.WriteString(s.paint(red, "only in "+a+":") + " " + text.Printable(df) + "\n")
	}
	for _, df := range s.byDF(r.OnlyB) {
		lines.WriteString(s.paint(green, "only in "+b+":") + " " + text.Printable(df) + "\n")
	}
	return lines.String()
}

// Notices tells of what could not be compared. A and b name the sides.
func (s Style) Notices(r Report, a, b string) (lines []string) {
	for _, df := range s.byDF(r.unreadInA) {
		lines = append(lines, fmt.Sprintf("not compared, since they were not read from %s: %s", a, df))
	}
	for _, df := range s.byDF(r.unreadInB) {
		lines = append(lines, fmt.Sprintf("not compared, since they were not read from %s: %s", b, df))
	}
	if len(r.unreadInBoth) > 0 {
		lines = append(lines, "not compared, since neither side has all of their content: "+s.List(r.unreadInBoth))
	}
	if len(r.otherPINs) > 0 {
		lines = append(lines, "the PIN is enabled on only one of the two cards, which no file shows, in "+s.List(r.otherPINs))
	}
	return lines
}

// byDF sums up files with a line for each DF.
func (s Style) byDF(names []string) (lines []string) {
	files := map[string][]string{}
	for _, name := range names {
		files[path.Dir(name)] = append(files[path.Dir(name)], path.Base(name))
	}
	for _, df := range slices.Sorted(maps.Keys(files)) {
		if len(files[df]) == 1 {
			lines = append(lines, path.Join(df, files[df][0]))
		} else {
			lines = append(lines, df+": "+s.List(files[df]))
		}
	}
	return lines
}

// Fields returns indented lines for what differs in one content. Each starts with a prefix.
func (s Style) Fields(prefix string, fields []Field) string {
	var lines strings.Builder
	for _, f := range fields {
		for _, change := range s.changes(f) {
			lines.WriteString("  " + prefix + f.Name + ": " + change + "\n")
		}
	}
	return lines.String()
}

func (s Style) changes(f Field) []string {
	if bytes.Equal(f.A, hidden) && bytes.Equal(f.B, hidden) {
		return []string{"differs, and is not shown, since it may be a secret"}
	}
	if changes := s.listChanges(f); changes != nil {
		return changes
	}
	a, b, where := spaced(f.A), spaced(f.B), ""
	if f.Name == hexField {
		a, b, where = differingPart(strings.Trim(a, `"`), strings.Trim(b, `"`))
	}
	return []string{s.paint(red, a) + " -> " + s.paint(green, b) + where}
}

// spaced writes JSON on one line, with the spaces at which a terminal's line may break.
func spaced(value json.RawMessage) string {
	var b bytes.Buffer
	_ = json.Indent(&b, value, "", "") // it is our own JSON
	return strings.NewReplacer(",\n", ", ", "\n", "").Replace(b.String())
}

// listChanges says what a list has lost and gained. It is nil for any other value, and for a list that has only another order.
func (s Style) listChanges(f Field) (changes []string) {
	var a, b []json.RawMessage
	if json.Unmarshal(f.A, &a) != nil || json.Unmarshal(f.B, &b) != nil {
		return nil
	}
	lost, keptOfA := divide(a, b)
	gained, keptOfB := divide(b, a)
	if len(lost) > 0 {
		changes = append(changes, "lost "+s.paint(red, strings.Join(lost, ", ")))
	}
	if len(gained) > 0 {
		changes = append(changes, "gained "+s.paint(green, strings.Join(gained, ", ")))
	}
	if changes != nil && !slices.Equal(keptOfA, keptOfB) { // a position in a list is often a priority
		changes = append(changes, "has the rest in another order: "+s.paint(green, strings.Join(keptOfB, ", ")))
	}
	return changes
}

// divide returns the entries of a list that have no match in another, and those that have. An entry matches only once.
func divide(list, other []json.RawMessage) (alone, matched []string) {
	unmatched := map[string]int{}
	for _, entry := range other {
		unmatched[string(entry)]++
	}
	for _, entry := range list {
		unmatched[string(entry)]--
		if unmatched[string(entry)] < 0 {
			alone = append(alone, spaced(entry))
		} else {
			matched = append(matched, spaced(entry))
		}
	}
	return alone, matched
}

// differingPart cuts off what two long texts of hex have in common at both ends, and says where the rest is.
func differingPart(a, b string) (partA, partB, where string) {
	const longestWhole, digitsInByte = 64, 2
	if len(a) <= longestWhole || len(a) != len(b) {
		return a, b, ""
	}
	first, end := 0, len(a)
	for a[first:first+digitsInByte] == b[first:first+digitsInByte] {
		first += digitsInByte
	}
	for a[end-digitsInByte:end] == b[end-digitsInByte:end] {
		end -= digitsInByte
	}
	return a[first:end], b[first:end], fmt.Sprintf(" (at offset %d)", first/digitsInByte)
}
