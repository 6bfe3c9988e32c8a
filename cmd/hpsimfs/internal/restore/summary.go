package restore

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/cardio"
)

// Notices returns a line for each reason that the plan leaves files of its source alone, and then its notes.
func (p Plan) Notices(source Source) []string {
	var lines []string
	if len(source.Unread) > 0 {
		lines = append(lines, "left alone, since the source lacks their content: "+someOf(source.Unread))
	}
	for _, reason := range slices.Sorted(maps.Keys(p.Left)) {
		lines = append(lines, fmt.Sprintf("left alone, since %s: %s", reason, someOf(p.Left[reason])))
	}
	return append(lines, p.Notes...)
}

func someOf(names []string) string {
	const most = 40
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// Refusal returns the chief of the plan's problems, or nil, and a line for each of the first others.
// A fault of the source comes before the card's.
func (p Plan) Refusal() (others []string, _ error) {
	const most = 20
	if len(p.Problems) == 0 {
		return nil, nil
	}
	chief := max(0, slices.IndexFunc(p.Problems, func(err error) bool { return errors.Is(err, cardio.BadRequest) }))
	if len(p.Problems) == 1 {
		return nil, p.Problems[chief]
	}
	for i, problem := range p.Problems {
		if i != chief && len(others) < most {
			others = append(others, problem.Error())
		}
	}
	return others, fmt.Errorf("%w (problems in all: %d)", p.Problems[chief], len(p.Problems))
}
