package files

import (
	"bytes"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Occurrence chooses among the applications that a partial AID fits (11.1.1.2).
type Occurrence byte

// The occurrences.
const (
	First Occurrence = 0x00
	Last  Occurrence = 0x01
)

// SelectApplication starts an application's session on the basic channel. Its AID may be partial.
func (f *Files) SelectApplication(adf codec.Path, occurrence Occurrence) (apdu.FCP, error) {
	fcp, _, err := f.selectApplication(&f.basic, adf, occurrence)
	return fcp, err
}

func (f *Files) selectApplication(ch *channel, adf codec.Path, occurrence Occurrence) (apdu.FCP, link.Outcome, error) {
	ch.forgetAll()
	if ch == &f.basic {
		f.dropMisses()
	}
	if ch == &f.basic && !f.shared {
		f.Initialised = false // any session of ours has ended
	}
	cmd := apdu.New(apdu.Select, apdu.SelectByAID, apdu.ReturnFCP|byte(occurrence), adf.AID(), apdu.MaxLe)
	fcp, o, err := f.sendSelect(ch, adf, cmd)
	if err == nil {
		ch.entered(adf)
	}
	return fcp, o, err
}

// CloseApplication ends the session of the application in use (11.1.1.2).
// A card that refuses this has the session reset by the next SELECT.
func (f *Files) CloseApplication() {
	const terminateSession = 0x40
	_, _, _ = f.sendSelect(&f.basic, f.inUse, apdu.New(apdu.Select, apdu.SelectByAID, terminateSession|apdu.ReturnNothing, f.aid, 0))
}

// Use makes an application the one in use, given the FCP of its SELECT, which is empty if that failed.
func (f *Files) Use(adf codec.Path, fcp apdu.FCP) {
	f.inUse, f.aid = adf, adf.AID()
	if bytes.HasPrefix(fcp.AID, f.aid) {
		f.aid = fcp.AID
	}
	if fcp.Raw != nil {
		f.basic.entered(adf)
		f.keepFCP(adf, fcp)
	}
}

// InUse returns the application in use.
func (f *Files) InUse() codec.Path { return f.inUse }

// AID returns the full AID of the application in use, which EF_DIR may cut short. It is nil until an application is chosen.
func (f *Files) AID() []byte { return f.aid }

// InOtherApplication reports whether a file is in an application other than the one in use.
func (f *Files) InOtherApplication(p codec.Path) bool {
	return p.Root() != codec.MF && p.Root() != f.inUse
}

// IsActive reports whether the application in use is known to be active.
func (f *Files) IsActive() bool { return is(f.basic.app, f.inUse) }

// IsDisplaced reports whether another application has taken the basic channel from the one in use.
func (f *Files) IsDisplaced() bool { return f.basic.app != nil && !f.IsActive() }

// ForgetActive forgets which application is active on the basic channel.
func (f *Files) ForgetActive() { f.basic.forgetAll() }

// RefreshOther forgets the files of an application other than the one in use. With reset, it starts
// another session of that application. Nothing is sent for one that is not active on any channel.
func (f *Files) RefreshOther(aid []byte, reset bool) (active bool, err error) {
	for _, ch := range []*channel{&f.basic, &f.second} {
		if ch.app == nil || !SameAID(ch.app.AID(), aid) {
			continue
		}
		f.ForgetAfter(cache.Refreshed)
		if reset {
			f.ForgetAfter(cache.OtherReset)
			_, _, err = f.selectApplication(ch, *ch.app, First)
		}
		return true, err
	}
	for _, adf := range f.cache.Applications() {
		if SameAID(adf.AID(), aid) {
			f.ForgetAfterAt(cache.InactiveRefreshed, adf) // what was read while it was active may have changed
		}
	}
	return false, nil
}

// SameAID reports whether two AIDs name one application. Either may be cut short, as one in EF_DIR often is.
func SameAID(a, b []byte) bool {
	if len(a) == 0 || len(b) == 0 {
		return false
	}
	return bytes.HasPrefix(a, b) || bytes.HasPrefix(b, a)
}
