package files

import (
	"cmp"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// FCP returns a file's control parameters.
func (f *Files) FCP(p codec.Path) (apdu.FCP, error) {
	fcp, err := f.UnconfirmedFCP(p)
	return fcp, f.confirmed(err)
}

// UnconfirmedFCP is like FCP, but "not found" for a file of the application counts only after [Files.ConfirmMisses].
func (f *Files) UnconfirmedFCP(p codec.Path) (apdu.FCP, error) {
	err := f.cache.Miss(p)
	if err == nil && !f.cache.HasFCP(p) {
		_, err = f.selectFile(p, true)
	}
	if IsNotFound(err) {
		f.cache.KeepMiss(p, err)
	}
	return f.cache.FCP(p), err
}

// confirmed returns err, unless err says "not found" and a restart may be the cause.
func (f *Files) confirmed(err error) error {
	if !IsNotFound(err) {
		return err
	}
	return cmp.Or(f.ConfirmMisses(), err)
}

// MakeCurrent makes a file current, unless it is.
func (f *Files) MakeCurrent(p codec.Path) error {
	_, err := f.makeCurrent(p)
	return err
}

func (f *Files) makeCurrent(p codec.Path) (*channel, error) {
	if ch := f.channelFor(p); ch.isAt(p) {
		return ch, nil
	}
	ch, err := f.selectFile(p, false)
	return ch, f.confirmed(err)
}

// selectFile makes a file current. It learns the FCP if that is wanted, or if it is not known
// whether the file is a DF. After a refusal that tells of a lost selection it tries once more.
func (f *Files) selectFile(p codec.Path, wantFCP bool) (*channel, error) {
	withFCP := wantFCP || p.Depth() > 0 && !f.cache.HasFCP(p)
	ch, o, err := f.trySelect(p, withFCP)
	selectionLost := false
	switch {
	case o.Kind != link.Refused:
	case o.Cause != link.NoSuchFile:
		selectionLost = f.Diagnose(&Refusal{o, Command{Path: p}}, false)
	case !withFCP || p == f.inUse: // the file is known to be there
		f.CheckRestart()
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
func (f *Files) trySelect(p codec.Path, withFCP bool) (*channel, link.Outcome, error) {
	ch := f.channelFor(p)
	if adf := p.Root(); adf != codec.MF && !is(ch.app, adf) {
		if ch == &f.basic {
			_ = f.ConfirmMisses() // selecting an application hides a restart; after a failure the misses are dropped
		}
		fcp, o, err := f.selectApplication(ch, adf, First)
		if err != nil {
			return nil, o, err
		}
		f.keepFCP(adf, fcp)
		if p == adf {
			return ch, o, nil
		}
	}
	fcp, o, err := f.sendSelect(ch, p, selectCommand(p, withFCP))
	inApplication := p.Root() != codec.MF && ch == &f.basic
	switch {
	case o.Cause == link.NoSuchFile:
		ch.missed(p)
		f.missesInDoubt = f.missesInDoubt || inApplication
		return nil, o, err
	case err != nil:
		ch.forgetFile()
		return nil, o, err
	case withFCP:
		f.keepFCP(p, fcp)
	}
	if inApplication {
		f.missesInDoubt = false // only a card that still has the application finds a file in it
	}
	ch.reached(p, p.Depth() == 0 || f.cache.FCP(p).Structure == apdu.DF)
	return ch, o, nil
}

// selectCommand returns the SELECT for a file. Its application, if it is in one, must be active.
func selectCommand(p codec.Path, withFCP bool) apdu.Command {
	// A path cannot match a file of the same identifier in another DF, as an identifier alone can.
	by, name := byte(apdu.SelectFromMF), p.FromMF()
	if p.Depth() == 0 {
		by, name = apdu.SelectByFID, p.FID().Bytes()
	}
	if withFCP {
		return apdu.New(apdu.Select, by, apdu.ReturnFCP, name, apdu.MaxLe)
	}
	return apdu.New(apdu.Select, by, apdu.ReturnNothing, name, 0)
}

// sendSelect sends a SELECT, and returns the FCP if the command asks for it.
func (f *Files) sendSelect(ch *channel, p codec.Path, selecting apdu.Command) (fcp apdu.FCP, _ link.Outcome, _ error) {
	cmd := Command{Path: p, APDU: selecting.OnChannel(ch.number)}
	if selecting.Le > 0 {
		cmd.check = func(data []byte) (err error) {
			fcp, err = parseFCP(p, data)
			return err
		}
	}
	o, err := f.SendWithRetry(cmd)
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
	err = Errorf(p, "the card's FCP is malformed: %w", err)
	if objects, tlvErr := tlv.Parse(data); tlvErr != nil || len(objects) == 0 {
		return fcp, MarkInconclusive(err)
	}
	return fcp, err
}

// keepFCP caches the FCP that a SELECT returned, and notes the keys that an ADF lists.
func (f *Files) keepFCP(p codec.Path, fcp apdu.FCP) {
	f.cache.KeepFCP(p, fcp)
	if p.IsADF() && f.aid != nil {
		f.keys.Learn(fcp, p == f.inUse)
	}
}
