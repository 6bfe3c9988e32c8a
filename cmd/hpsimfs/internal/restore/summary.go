package restore

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
)

// LeftAlone is the notice of the files that a plan leaves as they are for one reason.
type LeftAlone struct {
	Reason Reason
	Names  []string
}

func (l LeftAlone) Error() string {
	return fmt.Sprintf("left alone, since %s: %s", l.Reason, strings.Join(l.Names, ", "))
}

// Notices tells of the files that the plan leaves alone, and then gives its notes.
func (p *Plan) Notices() (notices []error) {
	if p.unread != nil {
		notices = append(notices, LeftAlone{unread, p.unread})
	}
	for _, left := range []map[Reason][]string{p.Left, p.LeftEdits} {
		for _, reason := range slices.Sorted(maps.Keys(left)) {
			notices = append(notices, LeftAlone{reason, left[reason]})
		}
	}
	return append(notices, p.notes...)
}

// Refusal returns the chief of the plan's problems, or nil, and the others. A fault of the source comes before the card's.
func (p *Plan) Refusal() (others []error, _ error) {
	problems := onceForEachKey(p.Problems)
	if len(problems) == 0 {
		return nil, nil
	}
	i := max(0, slices.IndexFunc(problems, func(err error) bool { return errors.Is(err, cardio.BadRequest) }))
	chief := problems[i]
	if len(problems) > 1 {
		chief = fmt.Errorf("%w (problems in all: %d)", chief, len(problems))
	}
	// A card that keeps restarting gives the same error for every file.
	seen := map[string]bool{problems[i].Error(): true}
	for _, problem := range problems {
		if !seen[problem.Error()] {
			seen[problem.Error()] = true
			others = append(others, problem)
		}
	}
	return others, chief
}

// KeyError stands for all the files that need one key. First is the problem of the first.
type KeyError struct {
	First error
	Files int
}

func (e *KeyError) Error() string { return e.First.Error() }

func onceForEachKey(problems []error) (kept []error) {
	byKey := map[apdu.KeyRef]*KeyError{}
	for _, problem := range problems {
		key := cardio.LackOf(problem).Key
		switch {
		case !lacksKey(problem):
			kept = append(kept, problem)
		case byKey[key] == nil:
			byKey[key] = &KeyError{problem, 1}
			kept = append(kept, cardio.PINRequired.Errorf("%w", byKey[key]))
		default:
			byKey[key].Files++
		}
	}
	return kept
}
