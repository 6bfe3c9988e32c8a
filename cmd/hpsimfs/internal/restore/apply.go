package restore

import (
	"bytes"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
)

// String names the file, and the records that change.
func (c Change) String() string {
	const mostNamed = 8
	numbers := slices.Sorted(maps.Keys(c.Records))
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
func (p Plan) Apply(ctx context.Context, view tree.View, written func(Change)) error {
	for i, change := range p.Changes {
		if ctx.Err() != nil && !change.Follows {
			return cardio.Interrupted.Errorf("interrupted before %s; %d of %d files were written, and running it again writes the rest",
				change.Name, i, len(p.Changes))
		}
		if err := view.Do(context.WithoutCancel(ctx), change.write); err != nil {
			return fmt.Errorf("stopped at %s, which may be partly written, after %d of %d files: %w", change.Name, i, len(p.Changes), err)
		}
		written(change)
	}
	// Cards link files, so a later change may have undone an earlier one.
	for _, change := range p.Changes {
		if err := view.Do(context.WithoutCancel(ctx), change.stillHolds); err != nil {
			return err
		}
	}
	return nil
}

func (c Change) write(card *cardio.Card) error {
	for _, n := range slices.Sorted(maps.Keys(c.Records)) {
		if err := c.editAgain(card, n); err != nil {
			return err
		}
		if err := card.Write(c.Path, n, 0, c.Records[n]); err != nil {
			return err
		}
		back, err := card.ReadAgain(c.Path, n)
		if err != nil {
			return fmt.Errorf("it cannot be read back: %w", err)
		}
		if !bytes.Equal(back, c.Records[n]) {
			return fmt.Errorf("the card took %s, but it reads back differently", recordName(c.Name, n))
		}
	}
	return nil
}

// stillHolds costs APDUs only for a file that a later write may have been linked to.
func (c Change) stillHolds(card *cardio.Card) error {
	for n, wanted := range c.Records {
		now, err := card.Read(c.Path, n)
		if err == nil && !bytes.Equal(now, wanted) {
			return fmt.Errorf("the card links %s to a file that was written after it, and the source gives the two different contents", c.Name)
		}
	}
	return nil
}
