package backup

import (
	"fmt"
	"strings"
)

// maxNamed is how many of like things a note names, before it counts the rest.
const maxNamed = 3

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
	n.things[format] = append(n.things[format], thing)
}

// Lines returns a line for each format.
func (n *Notes) Lines() []string {
	var lines []string
	for _, format := range n.formats {
		lines = append(lines, fmt.Sprintf(format, list(n.things[format])))
	}
	return lines
}

func list(things []string) string {
	var named []string
	for _, thing := range things[:min(len(things), maxNamed)] {
		named = append(named, fmt.Sprintf("%.80s", thing))
	}
	if len(things) > maxNamed {
		return fmt.Sprintf("%s and %d more", strings.Join(named, ", "), len(things)-maxNamed)
	}
	return strings.Join(named, ", ")
}
