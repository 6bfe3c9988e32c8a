package cardio

import (
	"errors"

	"hpsimfs/cardio/internal/files"
)

// A Card's methods are made of steps, and a step is one call to a layer. This file handles the one
// failure that no layer can: a card that has restarted is initialised again, and the step is repeated.

// step runs a step that is harmless to repeat. After a restart the step is repeated even if
// it succeeded, since a layer may have ignored an error and so given a wrong result.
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
	c.handleRestart() // an earlier turn may have left a restart unhandled
	if c.lost != nil {
		return files.MarkInconclusive(c.lost)
	}
	err := f()
	restarted := c.handleRestart()
	switch {
	case c.lost != nil:
		return files.MarkInconclusive(c.lost)
	case restarted && repeatable(err):
		return withReason(f())
	default:
		return withReason(err)
	}
}

// handleRestart initialises a card that has restarted by itself, at most once in a turn, and reports whether it did.
// If that fails, or finds a different card, c.lost is set: no further step runs, and the session drops the card.
func (c *Card) handleRestart() bool {
	if !c.files.Restarted() || !c.mayRestart {
		return false
	}
	c.options.Log.Warn("the card has restarted by itself, and is initialised again")
	c.mayRestart = false
	c.restarts++
	c.events.changed = true
	c.events.restarted = true
	c.app.forgetDoubtfulKeys()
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
	// A card may seem to restart at the same point of each initialisation, which would then
	// never finish. So restarts are ignored here, and the next refusal shows a real one.
	c.files.IgnoreRestarts = true
	err := withReason(c.app.initialise())
	c.files.IgnoreRestarts = false
	if c.app.unusable != nil && c.app.toolkitStarted {
		c.report(err) // its operator may unlock the application through the toolkit
		return nil
	}
	return err
}
