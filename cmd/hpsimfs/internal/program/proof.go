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
func (j *job) unprovedApplications(c *cardio.Card) (unproved []subscriber.File, cause, _ error) {
	for _, app := range j.layout.Applications {
		err := check.ProveKeys(c, app.Path, *j.keys)
		switch {
		case errors.Is(err, cardio.PINRequired), errors.Is(err, cardio.Blocked):
			return nil, nil, LockedError{fmt.Errorf("%s is locked, so its keys cannot be proved", app.Name)}
		case check.IsUnanswered(err):
			return nil, nil, err
		case err != nil: // a card without keys yet may refuse in any way
			unproved = append(unproved, app)
			cause = cmp.Or(cause, err)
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
	if !check.DisprovesKeys(cause) {
		return fmt.Errorf("the keys were written, but %w", inconclusive(unproved[0], cause))
	}
	var names []string
	for _, app := range unproved {
		names = append(names, app.Name)
	}
	return fmt.Errorf("the keys were written, but the card does not answer with them in %s (%s); do not use this card",
		strings.Join(names, " and "), cause.Error())
}

// inconclusive is the error for an application whose response to a challenge says nothing of its keys.
func inconclusive(app subscriber.File, cause error) error {
	return fmt.Errorf("the card did not show whether %s has the keys (%s)", app.Name, cause.Error())
}
