package cli

import (
	"context"
	"fmt"

	"hpsimfs/cardio/pcsc"
	"hpsimfs/cmd/hpsimfs/internal/check"
)

// tray counts the cards that were checked.
type tray struct{ cards, passed int }

// watchedReaders returns a test for the readers to watch: the one that --reader names now, or else all.
func (c *checkFlags) watchedReaders() (func(pcsc.Slot) bool, error) {
	slots, err := pcsc.List()
	if err != nil {
		return nil, err
	}
	if c.reader == "" {
		return func(pcsc.Slot) bool { return true }, nil
	}
	chosen, err := pcsc.Choose(slots, c.reader)
	if err != nil {
		return nil, err
	}
	return func(s pcsc.Slot) bool { return s.Name == chosen.Name }, nil
}

// watchReaders checks each card once for each time that it is inserted.
func (c *checkFlags) watchReaders(ctx context.Context) error {
	isWatched, err := c.watchedReaders()
	if err != nil {
		return fromCard(err)
	}
	notice("insert the cards one after another; Ctrl-C ends")
	changed := make(chan struct{}, 1)
	go pcsc.Watch(ctx, func() {
		select {
		case changed <- struct{}{}:
		default:
		}
	})
	var count tray
	checked := map[string]int{} // each reader's count of events when its card was checked
	for {
		select {
		case <-ctx.Done():
			return c.finishTray(count)
		case <-changed:
		}
		slots, _ := pcsc.List() // while pcscd is away there are no cards
		for _, slot := range slots {
			if !isWatched(slot) {
				continue
			}
			if !slot.HasCard() {
				delete(checked, slot.Name)
				continue
			}
			if events, done := checked[slot.Name]; done && events == slot.Events {
				continue
			}
			checked[slot.Name] = slot.Events
			if err := c.checkSlot(ctx, slot, &count); err != nil {
				return err
			}
		}
	}
}

func (c *checkFlags) checkSlot(ctx context.Context, slot pcsc.Slot, count *tray) error {
	b := c.backend
	b.reader = slot.Name
	report, err := c.checkCard(ctx, b)
	if err != nil {
		report = check.Unreadable(fmt.Errorf("%s: %w", slot.Name, err))
	}
	count.cards++
	if report.Result == check.Pass {
		count.passed++
	}
	return c.print(report)
}

func (c *checkFlags) finishTray(count tray) error {
	if c.asJSON {
		fmt.Printf(`{"cards":%d,"passed":%d,"failed":%d}`+"\n", count.cards, count.passed, count.cards-count.passed)
	} else {
		fmt.Printf("%d cards checked: %d passed, %d failed\n", count.cards, count.passed, count.cards-count.passed)
	}
	if count.passed < count.cards {
		return exitError{status: exitRefused}
	}
	return nil
}
