package cli

import (
	"context"
	"fmt"
	"slices"

	"hpsimfs/cardio/pcsc"
	"hpsimfs/cmd/hpsimfs/internal/check"
)

// tray counts the cards that were checked.
type tray struct{ cards, passed int }

// watchReaders checks each card once for each time that it is inserted.
func (c *checkFlags) watchReaders(ctx context.Context) error {
	slots, err := pcsc.List()
	var only pcsc.Slot
	if err == nil && c.reader != "" {
		only, err = pcsc.Choose(slots, c.reader)
	}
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
		for _, slot := range slices.DeleteFunc(slots, func(s pcsc.Slot) bool { return only.Name != "" && s.Name != only.Name }) {
			if !slot.HasCard() {
				delete(checked, slot.Name)
			} else if events, done := checked[slot.Name]; !done || events != slot.Events {
				checked[slot.Name] = slot.Events
				if err := c.checkSlot(ctx, slot, &count); err != nil {
					return err
				}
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
	if count.cards++; report.Result == check.Pass {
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
