package restore

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/brief"
	"hpsimfs/cmd/hpsimfs/internal/cure"
)

// Notices returns a line for each reason that the plan leaves files of its source alone, and then its notes.
func (p *Plan) Notices(source Source) []string {
	var lines []string
	if len(source.Unread) > 0 {
		lines = append(lines, "left alone, since the source lacks their content: "+brief.List(source.Unread))
	}
	for _, reason := range slices.Sorted(maps.Keys(p.Left)) {
		lines = append(lines, fmt.Sprintf("left alone, since %s: %s", reason, brief.List(p.Left[reason])))
	}
	return append(lines, p.Notes...)
}

// Refusal returns the chief of the plan's problems, or nil, and a line for each of the first others.
// A fault of the source comes before the card's.
func (p *Plan) Refusal() (others []string, _ error) {
	problems := onceForEachKey(p.Problems)
	if len(problems) == 0 {
		return nil, nil
	}
	chief := max(0, slices.IndexFunc(problems, func(err error) bool { return errors.Is(err, cardio.BadRequest) }))
	if len(problems) == 1 {
		return nil, problems[chief]
	}
	for i, problem := range problems {
		if i != chief {
			others = append(others, cure.Text(problem))
		}
	}
	return brief.Lines(others), fmt.Errorf("%w (problems in all: %d)", problems[chief], len(problems))
}

// onceForEachKey keeps the first of the problems that lack one key, since one flag cures them all.
func onceForEachKey(problems []error) (kept []error) {
	count := map[string]int{}
	for _, problem := range problems {
		flags, _ := cure.Flags(cardio.LackOf(problem))
		count[flags]++
	}
	for _, problem := range problems {
		flags, lacksKey := cure.Flags(cardio.LackOf(problem))
		switch {
		case !lacksKey:
			kept = append(kept, problem)
		case count[flags] == 1:
			kept = append(kept, cardio.PINRequired.Errorf("%s", cure.Text(problem)))
		case count[flags] > 1:
			kept = append(kept, cardio.PINRequired.Errorf("%s (%d files need that key)", cure.Text(problem), count[flags]))
			count[flags] = 0
		}
	}
	return kept
}
