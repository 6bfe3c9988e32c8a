package cardio

import (
	"context"
	"errors"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// FCP returns a file's control parameters.
func (c *Card) FCP(p codec.Path) (apdu.FCP, error) {
	fcp, err := c.probe(p)
	// This ends, since a turn has at most one restart.
	for errors.Is(err, NotFound) && c.unconfirmed {
		if err := c.confirmMisses(); err != nil {
			return apdu.FCP{}, err
		}
		fcp, err = c.probe(p)
	}
	return fcp, err
}

// probe is FCP, but a miss inside the application still needs confirmMisses.
func (c *Card) probe(p codec.Path) (apdu.FCP, error) {
	if f := c.file(p); f.hasFCP() || f.missing != nil {
		return f.fcp, f.missing
	}
	_, err := c.selectFile(p, true)
	f := c.file(p)
	if errors.Is(err, NotFound) {
		f.missing = err
	}
	return f.fcp, err
}

// confirmMisses makes sure that the files which were not found are not there. A card
// that has restarted says "not found" for every file of the application.
func (c *Card) confirmMisses() error {
	if !c.unconfirmed {
		return nil
	}
	restarted := c.restarted()
	switch {
	case restarted && c.mayRestart:
		return c.restart()
	case restarted:
		c.unconfirmed = true // so that the next turn sees to the restart
		return errRestarting
	case c.unconfirmed:
		return garbled(errors.New("the card does not say whether it has restarted, so a file that it did not find may be there"))
	default:
		return nil
	}
}

var errRestarting = garbled(errors.New("the card restarts again and again; check its contacts"))

// dropMisses forgets the files that were not found, if that can no longer be confirmed.
func (c *Card) dropMisses() {
	if !c.unconfirmed {
		return
	}
	for _, f := range c.files {
		f.missing = nil
	}
	c.unconfirmed = false
	c.upsets++
}

// Found is the result of looking for a file.
type Found struct {
	FCP apdu.FCP
	Err error
}

// Find is [Card.FCP] for many files. It gives way to other callers between two files, and
// costs a STATUS at most once for all the files that are not there. Visit is called in the turn
// of each path, while the file is current. After a restart of the card it is called for each again.
func (s *Session) Find(ctx context.Context, paths []codec.Path, visit func(*Card, codec.Path, Found)) ([]Found, error) {
	found, steady, err := s.findOnce(ctx, paths, visit)
	if err == nil && !steady {
		found, steady, err = s.findOnce(ctx, paths, visit)
	}
	if err == nil && !steady {
		return nil, errRestarting
	}
	return found, err
}

// findOnce also reports whether all the answers came from one card session.
func (s *Session) findOnce(ctx context.Context, paths []codec.Path, visit func(*Card, codec.Path, Found)) (found []Found, steady bool, _ error) {
	type cardSession struct {
		card   *Card
		upsets int
	}
	seen := map[cardSession]bool{}
	step := func(f func(*Card) error) error {
		if ctx.Err() != nil {
			return errInterrupted
		}
		return s.Do(ctx, func(c *Card) error {
			seen[cardSession{c, c.upsets}] = true
			err := f(c)
			seen[cardSession{c, c.upsets}] = true
			return err
		})
	}
	for _, p := range paths {
		err := step(func(c *Card) error {
			fcp, err := c.probe(p)
			found = append(found, Found{fcp, err})
			visit(c, p, Found{fcp, err})
			return nil
		})
		if err != nil {
			return nil, false, err
		}
	}
	err := step((*Card).confirmMisses)
	return found, len(seen) == 1, err
}
