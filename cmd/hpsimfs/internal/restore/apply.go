package restore

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
)

// String names the file, and the records that change.
func (c Change) String() string {
	const mostNamed = 8
	numbers := c.Records
	switch {
	case numbers[0] == 0:
		return c.Name
	case len(numbers) == 1:
		return recordName(c.Name, numbers[0])
	case len(numbers) > mostNamed:
		return fmt.Sprintf("%s (%d records)", c.Name, len(numbers))
	default:
		return fmt.Sprintf("%s (records %s)", c.Name, strings.Trim(fmt.Sprint(numbers), "[]"))
	}
}

// Apply writes each change, reads it back, and then calls written. When ctx
// ends it stops between two files. Its error says where it stopped.
func (p *Plan) Apply(ctx context.Context, view tree.View, written func(Change)) error {
	for i, change := range p.Changes {
		if ctx.Err() != nil && !change.Follows {
			return cardio.Interrupted.Errorf("interrupted before %s; %d of %d files were written, and running it again writes the rest",
				change.Name, i, len(p.Changes))
		}
		write := func(c *cardio.Card) error { return p.write(c, change.target, change.Records) }
		if err := view.Do(context.WithoutCancel(ctx), write); err != nil {
			return fmt.Errorf("stopped at %s, which may be partly written, after %d of %d files: %w", change.Name, i, len(p.Changes), err)
		}
		written(change)
	}
	return view.Do(context.WithoutCancel(ctx), p.checkLinks)
}

func (p *Plan) write(c *cardio.Card, t *target, records []int) error {
	if t.deactivated {
		if err := c.SetActive(t.Path, true); err != nil {
			return err
		}
	}
	for _, n := range records {
		// An earlier change may have reached this file through a link, and the planned bytes would undo that.
		current, err := c.Read(t.Path, n)
		if err != nil {
			return err
		}
		met, err := p.meetsGoal(t, n, current)
		if err != nil {
			return err
		}
		if met {
			continue
		}
		if err := c.Write(t.Path, n, 0, t.goals[n].wanted); err != nil {
			return err
		}
	}
	return nil
}

// meetsGoal reports whether a record's present content can stay. If it cannot, the goal's wanted is what to write.
func (p *Plan) meetsGoal(t *target, record int, current []byte) (bool, error) {
	g := t.goals[record]
	if bytes.Equal(current, g.wanted) || p.followsLink(t, record, current) {
		return true, nil
	}
	err := g.recompute(current)
	return bytes.Equal(current, g.wanted), err
}

// ErrTwoContents is inside the error for a source that the card can never hold, however often it is written.
var ErrTwoContents = errors.New("the source gives the two different contents")

// checkLinks finds a write that has undone another file of the plan, whether that file was written or was the same already.
func (p *Plan) checkLinks(c *cardio.Card) error {
	for _, t := range p.targets {
		for _, change := range p.Changes {
			if err := p.checkLink(c, t, change); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkLink costs APDUs only for a record that the change could have reached, and would have harmed.
func (p *Plan) checkLink(c *cardio.Card, t *target, change Change) error {
	for _, n := range change.Records {
		g, written := t.goals[n], change.goals[n].wanted
		mayBeLinked := g != nil && len(g.wanted) == len(written) && t.Path.Parent() != change.Path.Parent()
		if !mayBeLinked || g.isDerived() || bytes.Equal(g.wanted, written) {
			continue
		}
		current, err := c.Read(t.Path, n)
		if err != nil {
			return fmt.Errorf("%s cannot be read again, to see whether %s is linked to it: %w", t.Name, change.Name, err)
		}
		if !bytes.Equal(current, written) {
			continue
		}
		met, err := p.meetsGoal(t, n, current)
		if err != nil {
			return err
		}
		if !met {
			return fmt.Errorf("the card links %s to %s, and %w; both have that of %[2]s now; make them equal in the source, or remove one",
				recordName(t.Name, n), recordName(change.Name, n), ErrTwoContents)
		}
	}
	return nil
}
