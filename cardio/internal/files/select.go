package files

import (
	"cmp"
	"fmt"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// FCP returns a file's control parameters.
func (f *Files) FCP(p codec.Path) (apdu.FCP, error) {
	fcp, err := f.Probe(p)
	return fcp, f.confirmed(err)
}

// Probe is FCP, but a miss inside the application still needs [Files.ConfirmMisses].
func (f *Files) Probe(p codec.Path) (apdu.FCP, error) {
	err := f.cache.Miss(p)
	if err == nil && !f.cache.HasFCP(p) {
		_, err = f.selectFile(p, true)
	}
	if IsNotFound(err) {
		f.cache.KeepMiss(p, err)
	}
	return f.cache.FCP(p), err
}

// confirmed returns an error as it is, unless that is a miss which cannot be believed.
func (f *Files) confirmed(err error) error {
	if !IsNotFound(err) {
		return err
	}
	return cmp.Or(f.ConfirmMisses(), err)
}

// Reach makes a file current, unless it is.
func (f *Files) Reach(p codec.Path) error {
	_, err := f.reach(p)
	return err
}

func (f *Files) reach(p codec.Path) (*selection.Channel, error) {
	if ch := f.channelFor(p); ch.IsAt(p) {
		return ch, nil
	}
	ch, err := f.selectFile(p, false)
	return ch, f.confirmed(err)
}

// channelFor returns the channel for a file, which it opens if need be.
func (f *Files) channelFor(p codec.Path) *selection.Channel {
	if !f.InOtherApplication(p) {
		return f.selected.Basic()
	}
	if open, due := f.selected.Open(); due {
		if o, err := f.Send(open, p); err == nil {
			f.selected.Opened(o.Kind == link.Done, o.Data)
		}
	}
	return f.selected.Aside()
}

// selectFile makes a file current. It learns the FCP if that is wanted, or if it is not known
// whether the file is a DF. After a refusal that tells of a lost selection it tries once more.
func (f *Files) selectFile(p codec.Path, wantFCP bool) (*selection.Channel, error) {
	withFCP := wantFCP || p.Depth() > 0 && !f.cache.HasFCP(p)
	ch, o, err := f.trySelect(p, withFCP)
	selectionLost := false
	switch {
	case o.Kind != link.Refused:
	case o.Cause != link.NoSuchFile:
		selectionLost = f.Diagnose(&Refusal{o, Command{Path: p}}, false)
	case !withFCP || p == f.inUse: // the file is known to be there
		_ = f.CheckRestart() // see below
	}
	if f.restarted {
		return nil, ErrRestarted
	}
	if selectionLost {
		ch, _, err = f.trySelect(p, withFCP)
	}
	return ch, err
}

// trySelect selects a file's application, unless that is active, and then the file. The outcome is that of its last SELECT.
func (f *Files) trySelect(p codec.Path, withFCP bool) (*selection.Channel, link.Outcome, error) {
	ch := f.channelFor(p)
	if adf := p.Root(); adf != codec.MF && !ch.IsIn(adf) {
		if ch.IsBasic() {
			_ = f.ConfirmMisses() // selecting an application hides a restart; after a failure the misses are dropped
		}
		fcp, o, err := f.selectApplication(ch, adf, selection.First)
		if err != nil {
			return nil, o, err
		}
		f.learn(adf, fcp)
		if p == adf {
			return ch, o, nil
		}
	}
	fcp, o, err := f.sendSelect(ch, p, selection.File(p, withFCP))
	switch {
	case o.Cause == link.NoSuchFile:
		ch.Missed(p)
		return nil, o, err
	case err != nil:
		ch.ForgetFile()
		return nil, o, err
	case withFCP:
		f.learn(p, fcp)
	}
	ch.Reached(p, p.Depth() == 0 || f.cache.FCP(p).Structure == apdu.DF)
	return ch, o, nil
}

// sendSelect sends a SELECT, and returns the FCP if the command asks for it.
func (f *Files) sendSelect(ch *selection.Channel, p codec.Path, selecting apdu.Command) (fcp apdu.FCP, _ link.Outcome, _ error) {
	cmd := Command{Path: p, APDU: ch.Carry(selecting)}
	if selecting.Le > 0 {
		cmd.check = func(data []byte) (err error) {
			fcp, err = parseFCP(p, data)
			return err
		}
	}
	o, err := f.Ask(cmd)
	switch {
	case err != nil:
		return apdu.FCP{}, o, err
	case o.Cause == link.NoSuchFile:
		return apdu.FCP{}, o, NotFoundf("the card has no %s", p)
	case o.Kind == link.Refused:
		return apdu.FCP{}, o, (&Refusal{o, cmd}).Unexplained()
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
		return fcp, NoAnswer(err)
	}
	return fcp, err
}

// learn takes in the FCP that a SELECT returned.
func (f *Files) learn(p codec.Path, fcp apdu.FCP) {
	f.cache.KeepFCP(p, fcp)
	if p.IsADF() && f.aid != nil {
		f.keys.Learn(fcp, p == f.inUse)
	}
}
