package backup

import (
	"fmt"

	"hpsimfs/cmd/hpsimfs/internal/brief"
)

// Notes gathers like things into one line each.
type Notes struct {
	formats []string // in the order of their first use
	things  map[string][]string
}

// Add counts a thing under a format, whose one %s becomes the list of its things.
func (n *Notes) Add(format, thing string) {
	if n.things == nil {
		n.things = map[string][]string{}
	}
	if n.things[format] == nil {
		n.formats = append(n.formats, format)
	}
	n.things[format] = append(n.things[format], fmt.Sprintf("%.80s", thing))
}

// Lines returns a line for each format.
func (n *Notes) Lines() []string {
	var lines []string
	for _, format := range n.formats {
		lines = append(lines, fmt.Sprintf(format, brief.List(n.things[format])))
	}
	return lines
}
