package cli

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/pcsc"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// tray does a command's work on each card as it is inserted. R is the result for one card.
type tray[R any] struct {
	backend // without its --reader, every reader is watched

	// work is called again if it fails because another program has the card.
	work func(context.Context, backend) (R, error)
	// report prints a result, or else the error that came in its place.
	report func(R, error) verdict
}

// run works until ctx ends, and then passes its other arguments to [tally.finish].
func (t tray[R]) run(ctx context.Context, done string, rows *sheet.Sheet, asJSON bool) error {
	var count tally
	named, err := t.namedReader()
	if err != nil {
		return fromCard(err)
	}
	notice("insert the cards one after another; Ctrl-C ends")
	for card := range arrivals(ctx) {
		if named != "" && card.Name != named {
			continue
		}
		result, counts, err := t.handle(ctx, card)
		if !counts {
			continue
		}
		if err != nil {
			err = fmt.Errorf("%s: %w", card.Name, err)
		}
		count.add(t.report(result, err))
	}
	return count.finish(done, rows, asJSON)
}

// namedReader returns the reader that --reader names now, if it is given.
func (t tray[R]) namedReader() (string, error) {
	slots, err := pcsc.List()
	if err != nil || t.reader == "" {
		return "", err
	}
	chosen, err := pcsc.Choose(slots, t.reader)
	return chosen.Name, err
}

// handle does the work on a card, unless the card is no SIM. In a reader that the user named, every card counts.
func (t tray[R]) handle(ctx context.Context, card arrival) (result R, counts bool, _ error) {
	if t.reader == "" {
		isSIM, err := whenFree(ctx, card.Name, func() (bool, error) { return pcsc.HoldsSIM(card.Slot) })
		switch {
		case err != nil && card.inserted:
			return result, true, err
		case card.State == "mute":
			notice("not counted: %s is mute, as an empty SAM slot is; if it holds a card, insert that again", card.Name)
			return result, false, nil
		case err != nil:
			notice("not counted, since it may be a security token: %s", explain(err))
			return result, false, nil
		case !isSIM:
			notice("not counted: %s holds no SIM, but another kind of card, such as a security token", card.Name)
			return result, false, nil
		}
	}
	inReader := t.backend
	inReader.reader = card.Name
	result, err := whenFree(ctx, card.Name, func() (R, error) { return t.work(ctx, inReader) })
	return result, true, err
}

// whenFree tries again for a few seconds while another program has the card. On a desktop, several look at each new one.
func whenFree[T any](ctx context.Context, reader string, try func() (T, error)) (T, error) {
	const patience, pause = 5 * time.Second, 200 * time.Millisecond
	deadline := time.Now().Add(patience)
	for first := true; ; first = false {
		result, err := try()
		if !errors.Is(err, cardio.ErrBusy) || time.Now().After(deadline) {
			return result, err
		}
		if first {
			notice("waiting for the card in %s, which another program is using", reader)
		}
		select {
		case <-ctx.Done():
			return result, err
		case <-time.After(pause):
		}
	}
}

// arrival is a card that has been noticed.
type arrival struct {
	pcsc.Slot

	// inserted says that the card went into a reader that was being watched. A SAM slot or a token comes with its reader.
	inserted bool
}

// arrivals yields the cards that are in the readers, and then each that comes, until ctx ends.
func arrivals(ctx context.Context) iter.Seq[arrival] {
	return func(yield func(arrival) bool) {
		changed := make(chan struct{}, 1)
		go pcsc.Watch(ctx, func() {
			select {
			case changed <- struct{}{}:
			default:
			}
		})
		var before []pcsc.Slot
		for {
			select {
			case <-ctx.Done():
				return
			case <-changed:
			}
			now, _ := pcsc.List() // while pcscd is away there are no cards
			for _, card := range newCards(before, now) {
				if ctx.Err() != nil || !yield(card) {
					return
				}
			}
			before = now
		}
	}
}

// newCards returns the cards of one list of the readers that were not in the list before.
func newCards(before, now []pcsc.Slot) []arrival {
	earlier := map[string]pcsc.Slot{}
	for _, slot := range before {
		earlier[slot.Name] = slot
	}
	var cards []arrival
	for _, slot := range now {
		was, known := earlier[slot.Name]
		sameCard := known && was.HasCard() && was.Events == slot.Events
		if slot.HasCard() && !sameCard {
			// pcscd may list a new reader before it has looked into it. What it finds then is no event.
			cards = append(cards, arrival{Slot: slot, inserted: known && was.Events != slot.Events})
		}
	}
	return cards
}

// validateWatch refuses what cannot go with --watch, if that is given.
func (b *backend) validateWatch(watch bool) error {
	switch {
	case watch && (b.isEmulated() || b.modem != ""):
		return errors.New("--watch is for cards in a reader")
	case watch && b.forceSecrets:
		return errors.New("--force-secrets could lock every card of a tray for good, so it cannot go with --watch")
	default:
		return nil
	}
}
