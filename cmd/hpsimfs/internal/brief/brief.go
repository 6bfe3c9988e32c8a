// Package brief keeps a notice about many things to a few lines.
package brief

import (
	"fmt"
	"slices"
	"strings"
)

// Verbose makes every list whole. The command line sets it once, before any work.
var Verbose bool

// Lines returns the first few lines, and then one that counts the rest.
func Lines(lines []string) []string {
	const most = 10
	shown, rest := some(lines, most)
	if rest == "" {
		return shown
	}
	return append(slices.Clip(shown), rest)
}

// some returns the first of some things, as many as most, and a phrase that counts the rest if there is one.
func some(things []string, most int) (shown []string, rest string) {
	if Verbose || len(things) <= most {
		return things, ""
	}
	return things[:most], fmt.Sprintf("and %d more (--verbose names them)", len(things)-most)
}

// List names a few things, and counts the rest.
func List(things []string) string {
	const most = 3
	shown, rest := some(things, most)
	return strings.TrimSpace(strings.Join(shown, ", ") + " " + rest)
}
