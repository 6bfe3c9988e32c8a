package program

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
)

// unprovedApplications returns the applications that do not answer with the row's keys, and why the first of them does not.
func (j *job) unprovedApplications(c *cardio.Card) (unproved []subscriber.File, cause string, _ error) {
	for _, app := range j.layout.Applications {
		err := check.ProveKeys(c, app.Path, *j.keys)
		switch {
		case errors.Is(err, cardio.PINRequired), errors.Is(err, cardio.Blocked):
			return nil, "", LockedError{fmt.Errorf("%s is locked, so its keys cannot be proved", app.Name)}
		case check.IsUnanswered(err):
			return nil, "", err
		case err != nil: // a card without keys yet may refuse in any way
			unproved = append(unproved, app)
			cause = cmp.Or(cause, err.Error())
		}
	}
	return unproved, cause, nil
}

// proveKeys shows by AUTHENTICATE that every application answers with the keys that were written.
func (j *job) proveKeys(c *cardio.Card) error {
	unproved, cause, err := j.unprovedApplications(c)
	if err != nil || len(unproved) == 0 {
		return err
	}
	var names []string
	for _, app := range unproved {
		names = append(names, app.Name)
	}
	return fmt.Errorf("the keys were written, but the card does not answer with them in %s (%s); do not use this card",
		strings.Join(names, " and "), cause)
}
