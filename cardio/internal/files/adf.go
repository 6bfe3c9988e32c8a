package files

import (
	"bytes"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/selection"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// SelectApplication starts an application's session on the basic channel. Its AID may be partial.
func (f *Files) SelectApplication(adf codec.Path, occurrence selection.Occurrence) (apdu.FCP, error) {
	fcp, _, err := f.selectApplication(f.selected.Basic(), adf, occurrence)
	return fcp, err
}

func (f *Files) selectApplication(ch *selection.Channel, adf codec.Path, occurrence selection.Occurrence) (apdu.FCP, link.Outcome, error) {
	ch.ForgetAll()
	if ch.IsBasic() {
		f.dropMisses()
	}
	if ch.IsBasic() && !f.shared {
		f.Initialised = false // any session of ours has ended
	}
	fcp, o, err := f.sendSelect(ch, adf, selection.Application(adf, occurrence))
	if err == nil {
		ch.Entered(adf)
	}
	return fcp, o, err
}

// Use makes an application the one in use, given the FCP of its SELECT, which is empty if that failed.
func (f *Files) Use(adf codec.Path, fcp apdu.FCP) {
	f.inUse, f.aid = adf, adf.AID()
	if bytes.HasPrefix(fcp.AID, f.aid) {
		f.aid = fcp.AID
	}
	if fcp.Raw != nil {
		f.selected.Basic().Entered(adf)
		f.learn(adf, fcp)
	}
}

// InUse returns the application in use.
func (f *Files) InUse() codec.Path { return f.inUse }

// AID returns its AID in full, which EF_DIR may cut short. That is nil until an application is chosen.
func (f *Files) AID() []byte { return f.aid }

// InOtherApplication reports whether a file is in an application that is only browsed.
func (f *Files) InOtherApplication(p codec.Path) bool {
	return p.Root() != codec.MF && p.Root() != f.inUse
}

// Active returns the application that is active on the basic channel, if one is known to be.
func (f *Files) Active() (adf codec.Path, known bool) { return f.selected.Basic().Application() }

// IsActive reports whether that is the one in use.
func (f *Files) IsActive() bool { return f.selected.Basic().IsIn(f.inUse) }

// ForgetActive takes no application to be active on the basic channel.
func (f *Files) ForgetActive() { f.selected.Basic().ForgetAll() }

// IsActiveAnywhere reports whether an application is active on any channel.
func (f *Files) IsActiveAnywhere(aid []byte) bool { return f.selected.ChannelOf(aid) != nil }

// ResetOther starts another session of such an application, which is not the one in use.
func (f *Files) ResetOther(aid []byte) error {
	f.After(cache.OtherReset)
	ch := f.selected.ChannelOf(aid)
	adf, _ := ch.Application()
	_, _, err := f.selectApplication(ch, adf, selection.First)
	return err
}
