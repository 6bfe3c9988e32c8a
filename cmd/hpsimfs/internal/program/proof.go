package program

import (
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
)

// unproved is an application that does not answer with the row's keys.
type unproved struct {
	subscriber.File

	cause string
}

// unprovedApplications returns the applications that do not prove to have the row's keys.
func (j *job) unprovedApplications(c *cardio.Card) ([]unproved, error) {
	var lacking []unproved
	for _, app := range j.layout.Applications {
		err := check.ProveKeys(c, app.Path, *j.keys)
		switch {
		case errors.Is(err, cardio.PINRequired), errors.Is(err, cardio.Blocked):
			return nil, LockedError{fmt.Errorf("%s is locked, so its keys cannot be proved", app.Name)}
		case check.IsUnanswered(err):
			return nil, err
		case err != nil: // a card without keys yet may refuse in any way
			lacking = append(lacking, unproved{app, err.Error()})
		}
	}
	return lacking, nil
}

// proveKeys shows by AUTHENTICATE that every application answers with the keys that were written.
func (j *job) proveKeys(c *cardio.Card) error {
	lacking, err := j.unprovedApplications(c)
	if err != nil || len(lacking) == 0 {
		return err
	}
	var names []string
	for _, app := range lacking {
		names = append(names, app.Name)
	}
	return fmt.Errorf("the keys were written, but the card does not answer with them in %s (%s); do not use this card",
		strings.Join(names, " and "), lacking[0].cause)
}
