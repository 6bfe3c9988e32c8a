package restore

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/cardio"
)

// LeftAlone returns a line for each reason that the plan leaves files of its source alone.
func (p Plan) LeftAlone(source Source) []string {
	var lines []string
	if len(source.Unread) > 0 {
		lines = append(lines, "left alone, since the source lacks their content: "+someOf(source.Unread))
	}
	for _, reason := range slices.Sorted(maps.Keys(p.Left)) {
		lines = append(lines, fmt.Sprintf("left alone, since %s: %s", reason, someOf(p.Left[reason])))
	}
	return lines
}

func someOf(names []string) string {
	const most = 40
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// Refusal returns the plan's problems as one error, or nil. A fault of the source comes before the card's.
func (p Plan) Refusal() error {
	if len(p.Problems) == 0 {
		return nil
	}
	first := max(0, slices.IndexFunc(p.Problems, func(err error) bool { return errors.Is(err, cardio.BadRequest) }))
	if len(p.Problems) == 1 {
		return p.Problems[first]
	}
	return fmt.Errorf("%w (problems in all: %d)", p.Problems[first], len(p.Problems))
}
