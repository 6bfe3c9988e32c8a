package cardio

import (
	"context"

	"hpsimfs/cardio/internal/files"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Found is the result of looking for a file.
type Found struct {
	FCP apdu.FCP
	Err error
}

// Find is [Card.FCP] for many files. It gives way to other callers between two files, and
// costs a STATUS at most once for all the files that are not there. Visit is called in the turn
// of each path, while the file is current. After a restart of the card it is called for each again.
func (s *Session) Find(ctx context.Context, paths []codec.Path, visit func(*Card, codec.Path, Found)) ([]Found, error) {
	found, oneSession, err := s.findOnce(ctx, paths, visit)
	if err == nil && !oneSession {
		found, oneSession, err = s.findOnce(ctx, paths, visit)
	}
	if err == nil && !oneSession {
		return nil, withReason(files.ErrRestarted)
	}
	return found, err
}

// findOnce also reports whether all the answers came from one card session.
func (s *Session) findOnce(ctx context.Context, paths []codec.Path, visit func(*Card, codec.Path, Found)) (found []Found, oneSession bool, _ error) {
	type cardSession struct {
		card                    *Card
		restarts, missesDropped int
	}
	seen := map[cardSession]bool{}
	turn := func(f func(*Card) error) error {
		if ctx.Err() != nil {
			return errInterrupted
		}
		return s.Do(ctx, func(c *Card) error {
			seen[cardSession{c, c.restarts, c.files.MissesDropped()}] = true
			err := f(c)
			seen[cardSession{c, c.restarts, c.files.MissesDropped()}] = true
			return err
		})
	}
	for _, p := range paths {
		err := turn(func(c *Card) error {
			fcp, err := stepWithResult(c, func() (apdu.FCP, error) { return c.files.UnconfirmedFCP(p) })
			found = append(found, Found{fcp, err})
			visit(c, p, Found{fcp, err})
			return nil
		})
		if err != nil {
			return nil, false, err
		}
	}
	err := turn(confirmMisses)
	return found, len(seen) == 1, err
}

func confirmMisses(c *Card) error { return c.step(c.files.ConfirmMisses) }
