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
	if !errors.Is(err, NotFound) {
		return fcp, err
	}
	if err := c.confirmMisses(); err != nil {
		return apdu.FCP{}, err
	}
	return c.probe(p)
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
	if c.unconfirmed && c.restarted() {
		return c.restart()
	}
	return nil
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
		return nil, CardError.Errorf("the card restarts again and again, so its files cannot be listed")
	}
	return found, err
}

// findOnce also reports whether all the answers came from one card session.
func (s *Session) findOnce(ctx context.Context, paths []codec.Path, visit func(*Card, codec.Path, Found)) (found []Found, steady bool, _ error) {
	type cardSession struct {
		card     *Card
		restarts int
	}
	seen := map[cardSession]bool{}
	step := func(f func(*Card) error) error {
		if ctx.Err() != nil {
			return errInterrupted
		}
		return s.Do(ctx, func(c *Card) error {
			seen[cardSession{c, c.restarts}] = true
			err := f(c)
			seen[cardSession{c, c.restarts}] = true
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
