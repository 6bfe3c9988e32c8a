package cardio

import (
	"errors"

	"hpsimfs/cardio/internal/files"
)

// A Card's calls are made of steps, and a step is a call to a layer. This file mends the one
// thing that no layer can: a card that has restarted is initialised again, and the step is repeated.

// step runs a step that is harmless to repeat. It does so even if the step succeeded,
// since a result may rest on an error that a layer has dropped.
func (c *Card) step(f func() error) error {
	return c.stepIf(func(error) bool { return true }, f)
}

// stepWithResult is step for a step that returns a value.
func stepWithResult[T any](c *Card, f func() (T, error)) (result T, _ error) {
	err := c.step(func() (err error) {
		result, err = f()
		return err
	})
	return result, err
}

// changingStep runs a step that can change the card. It is repeated only if the restart kept its command from running.
func (c *Card) changingStep(f func() error) error {
	return c.stepIf(func(err error) bool { return errors.Is(err, files.ErrRestarted) }, f)
}

func (c *Card) stepIf(repeatable func(error) bool, f func() error) error {
	c.handleRestart() // from a restart that an earlier turn had to leave
	if c.lost != nil {
		return files.NoAnswer(c.lost)
	}
	err := f()
	restarted := c.handleRestart()
	switch {
	case c.lost != nil:
		return files.NoAnswer(c.lost)
	case restarted && repeatable(err):
		return withReason(f())
	default:
		return withReason(err)
	}
}

// handleRestart initialises a card that has restarted by itself, once in a turn, and reports whether it did. If that
// fails, or the card turns out to be another, it is lost: no further step runs, and the session drops it.
func (c *Card) handleRestart() bool {
	if !c.files.Restarted() || !c.mayRestart {
		return false
	}
	c.options.Log.Warn("the card has restarted by itself, and is initialised again")
	c.mayRestart = false
	c.restarts++
	c.news.changed = true
	c.news.restarted = true
	c.app.retire()
	iccid, app := c.app.iccid, c.app.inUse
	c.resetLayers()
	c.lost = c.initialise()
	switch {
	case c.lost != nil:
	case c.app.iccid == "" && iccid != "":
		c.lost = NoCard.Errorf("the card has restarted, and gives no ICCID to show that it is the same card")
	case c.app.iccid != iccid || c.app.inUse != app:
		c.lost = NoCard.Errorf("the card was replaced, though its reader did not say so")
	}
	return true
}

// initialise is clause 5.1.1. It fails only if the card is of no use.
func (c *Card) initialise() error {
	// A card may seem to restart at the same point each time, and every turn would then begin
	// anew. So the initialisation goes on to its end, and the next refusal shows the restart.
	c.files.IgnoreRestarts = true
	err := withReason(c.app.initialise())
	c.files.IgnoreRestarts = false
	if c.app.unusable != nil && c.app.toolkitStarted {
		c.report(err) // its operator may unlock the application through the toolkit
		return nil
	}
	return err
}
