package tree

import (
	"context"
	"iter"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Options say what a listing looks for, beside the files of the catalogue.
type Options struct {
	// Scan adds the identifiers that are left to the card's issuer, and ScanAll every one from 2Fxx to 7Fxx.
	Scan, ScanAll bool
	// Keys adds the maker's files that hold secrets.
	Keys bool
	// ReadAhead reads each file into the card's cache while the listing has it selected, which saves selecting it again.
	// It has no effect on a shared card, whose cache would be gone before it is used.
	ReadAhead bool
	// Progress, if set, is told how many identifiers have been tried. The total grows as DFs are found.
	Progress func(done, total int)
}

// View is one card of a session, for work that takes many calls of [cardio.Session.Do]. Other callers get
// the card between two files. If the card is removed or reset meanwhile, the work fails.
type View struct {
	session *cardio.Session
	epoch   uint64
	options Options
	tried   *count
}

type count struct{ done, total int }

// NewView returns a view of the card that a session has now.
func NewView(session *cardio.Session, options Options) View {
	status := session.Status()
	options.ReadAhead = options.ReadAhead && !status.Shared
	return View{session: session, epoch: status.Epoch, options: options, tried: &count{}}
}

// Do runs one step of the work, unless ctx has ended.
func (v View) Do(ctx context.Context, f func(*cardio.Card) error) error {
	if ctx.Err() != nil {
		return cardio.Interrupted.Errorf("interrupted")
	}
	return v.session.Do(ctx, func(c *cardio.Card) error {
		if c.Epoch() != v.epoch {
			return cardio.NoCard.Errorf("the card was removed or reset in the middle of the work")
		}
		return f(c)
	})
}

// HasSecrets reports whether the card has a maker's files that only [Options.Keys] lists.
func (v View) HasSecrets(ctx context.Context) (has bool, _ error) {
	err := v.Do(ctx, func(c *cardio.Card) error {
		for _, maker := range codec.Makers() {
			made, err := c.MadeBy(maker)
			if err != nil {
				return err
			}
			has = has || made
		}
		return nil
	})
	return has, err
}

// Walk yields the MF and every DF and EF below it, each DF before its files. The Name of
// each is its whole path. Records and decoded forms are left out. The card is free while the loop's body runs.
func (v View) Walk(ctx context.Context) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		v.walk(ctx, Item{Entry: Entry{Path: codec.MF, Structure: apdu.DF}, Name: "MF"}, yield)
	}
}

func (v View) walk(ctx context.Context, item Item, yield func(Item) bool) bool {
	var children []Item
	if item.Structure == apdu.DF && item.Err == nil {
		children, item.Err = v.List(ctx, item.Entry)
	}
	if !yield(item) {
		return false
	}
	for _, child := range children {
		child.Name = item.Name + "/" + child.Name
		if !child.JSON && !v.walk(ctx, child, yield) {
			return false
		}
	}
	return true
}
