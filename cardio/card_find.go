package cardio

import (
	"errors"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// FCP returns a file's control parameters.
func (c *Card) FCP(p codec.Path) (apdu.FCP, error) {
	fcp, err := c.probe(p)
	// This ends, since a turn has at most one restart.
	for errors.Is(err, NotFound) && c.basic().InDoubt() {
		if err := c.confirmMisses(); err != nil {
			return apdu.FCP{}, err
		}
		fcp, err = c.probe(p)
	}
	return fcp, err
}

// probe is FCP, but a miss inside the application still needs confirmMisses.
func (c *Card) probe(p codec.Path) (apdu.FCP, error) {
	err := c.cache.Miss(p)
	if err == nil && !c.cache.HasFCP(p) {
		_, err = c.selectFile(p, true)
	}
	if errors.Is(err, NotFound) {
		c.cache.KeepMiss(p, err)
	}
	return c.cache.FCP(p), err
}

func (c *Card) hasUnconfirmedMisses() bool { return c.basic().InDoubt() }

// confirmMisses makes sure that the files which were not found are not there. A card
// that has restarted says "not found" for every file of the application.
func (c *Card) confirmMisses() error {
	if !c.basic().InDoubt() {
		return nil
	}
	restarted := c.restarted()
	switch {
	case restarted && c.mayRestart:
		return c.restart()
	case restarted:
		c.basic().SetDoubt(true) // so that the next turn sees to the restart
		return errRestarting
	case c.basic().InDoubt():
		return garbled(errors.New("the card does not say whether it has restarted, so a file that it did not find may be there"))
	default:
		return nil
	}
}

var errRestarting = garbled(errors.New("the card restarts again and again; check its contacts"))

// dropMisses forgets the files that were not found, if that can no longer be confirmed.
func (c *Card) dropMisses() {
	if !c.basic().InDoubt() {
		return
	}
	c.after(cache.MissesInDoubt)
	c.basic().SetDoubt(false)
	c.upsets++
}
