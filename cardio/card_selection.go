package cardio

import (
	"errors"
	"fmt"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// FCP returns a file's control parameters.
func (c *Card) FCP(p codec.Path) (fcp apdu.FCP, err error) {
	err = c.confirming(func() (err error) {
		fcp, err = c.probe(p)
		return err
	})
	return fcp, err
}

// Expect says that the card should have a file, so that one "not found" for it is not believed. That costs a
// SELECT if the card lacks the file. Those that are mandatory, or that were seen before, are expected in any case.
func (c *Card) Expect(p codec.Path) { c.cache.Expect(p) }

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

// reach makes a file current, unless it is.
func (c *Card) reach(p codec.Path) (ch *selection.Channel, err error) {
	ch = c.channelFor(p)
	if ch.IsAt(p) {
		return ch, nil
	}
	err = c.confirming(func() (err error) {
		ch, err = c.selectFile(p, false)
		return err
	})
	return ch, err
}

// inOtherApplication reports whether a file is in an application that is only browsed.
func (c *Card) inOtherApplication(p codec.Path) bool {
	return p.Root() != codec.MF && p.Root() != c.app.Path
}

// channelFor returns the channel for a file, which it opens if need be.
func (c *Card) channelFor(p codec.Path) *selection.Channel {
	if !c.inOtherApplication(p) {
		return c.selected.Basic()
	}
	if open, due := c.selected.Open(); due {
		if o, err := c.send(open, p); err == nil {
			c.selected.Opened(o.Kind == link.Done, o.Data)
		}
	}
	return c.selected.Aside()
}

// sendSelect sends a SELECT, and returns the FCP if the command asks for it.
func (c *Card) sendSelect(ch *selection.Channel, p codec.Path, cmd apdu.Command) (fcp apdu.FCP, _ link.Outcome, _ error) {
	var check func([]byte) error
	if cmd.Le > 0 {
		check = func(data []byte) (err error) {
			fcp, err = parseFCP(p, data)
			return err
		}
	}
	o, err := c.ask(ch.Carry(cmd), p, check)
	switch {
	case err != nil:
		return apdu.FCP{}, o, err
	case o.Cause == link.NoSuchFile:
		return apdu.FCP{}, o, NotFound.Errorf("the card has no %s", p)
	case o.Kind == link.Refused:
		return apdu.FCP{}, o, refusal(apdu.Select, p, o)
	}
	fcp.Deactivated = fcp.Deactivated || o.Inactive
	return fcp, o, nil
}

// parseFCP tells an FCP that was cut short from one that is whole, but is not a UICC's.
func parseFCP(p codec.Path, data []byte) (apdu.FCP, error) {
	fcp, err := apdu.ParseFCP(data)
	if err == nil {
		return fcp, nil
	}
	err = fmt.Errorf("%s: the card's FCP is malformed: %w", p, err)
	if objects, tlvErr := tlv.Parse(data); tlvErr != nil || len(objects) == 0 {
		return fcp, garbled(err)
	}
	return fcp, CardError.Errorf("%w", err)
}

func (c *Card) selectApplication(ch *selection.Channel, adf codec.Path, occurrence selection.Occurrence) (apdu.FCP, error) {
	ch.ForgetAll()
	if ch.IsBasic() {
		c.dropMisses()
	}
	if ch.IsBasic() && !c.shared {
		c.initialised = false // any session of ours has ended
	}
	fcp, o, err := c.sendSelect(ch, adf, selection.Application(adf, occurrence))
	if err == nil {
		ch.Entered(adf)
	}
	return fcp, asRefused(o, err)
}

// refusedSelect is the error for a SELECT that the card refused, though not for want of the file.
type refusedSelect struct {
	error

	outcome link.Outcome
}

func (r refusedSelect) Unwrap() error { return r.error }

func asRefused(o link.Outcome, err error) error {
	if o.Kind == link.Refused && o.Cause != link.NoSuchFile {
		return refusedSelect{err, o}
	}
	return err
}

// selectFile makes a file current. It learns the FCP if that is wanted, or if it is not known whether the file is a DF.
func (c *Card) selectFile(p codec.Path, wantFCP bool) (ch *selection.Channel, err error) {
	withFCP := func() bool { return wantFCP || p.Depth() > 0 && !c.cache.HasFCP(p) }
	isThere := !withFCP() || p == c.app.Path
	err = c.persist(func() (err error) {
		ch, err = c.trySelect(p, withFCP())
		return err
	}, func(err error) setback {
		refused, isRefusal := errors.AsType[refusedSelect](err)
		// A file that is known to be there, and is not found, is as telling as a refusal.
		if isRefusal || isThere && errors.Is(err, NotFound) {
			return c.diagnoseRefusal(p, refused.outcome, nil)
		}
		return setback{}
	})
	return ch, err
}

func (c *Card) trySelect(p codec.Path, withFCP bool) (*selection.Channel, error) {
	ch := c.channelFor(p)
	if adf := p.Root(); adf != codec.MF && !ch.IsIn(adf) {
		if ch.IsBasic() {
			_ = c.confirmMisses() // selecting an application hides a restart; after a failure the misses are dropped
		}
		fcp, err := c.selectApplication(ch, adf, selection.First)
		if err != nil {
			return nil, err
		}
		c.learn(adf, fcp)
		if p == adf {
			return ch, nil
		}
	}
	fcp, o, err := c.sendSelect(ch, p, selection.File(p, withFCP))
	switch {
	case o.Cause == link.NoSuchFile:
		ch.Missed(p)
		return nil, err
	case err != nil:
		ch.ForgetFile()
		return nil, asRefused(o, err)
	case withFCP:
		c.learn(p, fcp)
	}
	ch.Reached(p, p.Depth() == 0 || c.cache.FCP(p).Structure == apdu.DF)
	return ch, nil
}

// learn takes in the FCP that a SELECT returned.
func (c *Card) learn(p codec.Path, fcp apdu.FCP) {
	c.cache.KeepFCP(p, fcp)
	if p.IsADF() && c.aid != nil {
		c.keys.Learn(fcp, p == c.app.Path)
	}
}
