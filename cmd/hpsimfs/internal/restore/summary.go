package restore

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/cure"
)

// Notices returns a line for each reason that the plan leaves files of its source alone, and then its notes.
func (p *Plan) Notices(source Source) []string {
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
func (p *Plan) Refusal() (others []string, _ error) {
	const most = 20
	problems := onceForEachKey(p.Problems)
	if len(problems) == 0 {
		return nil, nil
	}
	chief := max(0, slices.IndexFunc(problems, func(err error) bool { return errors.Is(err, cardio.BadRequest) }))
	if len(problems) == 1 {
		return nil, problems[chief]
	}
	for i, problem := range problems {
		if i != chief && len(others) < most {
			others = append(others, cure.Text(problem))
		}
	}
	return others, fmt.Errorf("%w (problems in all: %d)", problems[chief], len(problems))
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
			kept = append(kept, cardio.PINRequired.Errorf("%s, which %d files need in all", cure.Text(problem), count[flags]))
			count[flags] = 0
		}
	}
	return kept
}
