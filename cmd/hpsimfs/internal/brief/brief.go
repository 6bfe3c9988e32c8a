// Package brief keeps a notice about many things to a few lines.
package brief

import (
	"fmt"
	"strings"
)

// Verbose makes every list whole. The command line sets it once, before any work.
var Verbose bool

// Some returns the first of some things, as many as most, and a phrase that counts the rest if there is one.
func Some(things []string, most int) (shown []string, rest string) {
	if Verbose || len(things) <= most {
		return things, ""
	}
	return things[:most], fmt.Sprintf("and %d more (--verbose names them)", len(things)-most)
}

// List names a few things, and counts the rest.
func List(things []string) string {
	const most = 3
	shown, rest := Some(things, most)
	return strings.TrimSpace(strings.Join(shown, ", ") + " " + rest)
}
