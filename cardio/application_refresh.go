package cardio

import (
	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// This file holds the procedures that a card's REFRESH asks for (TS 102 223 6.4.7).

// refresh forgets all files, since any may be linked to one that the card names.
// With initialise, it then runs the procedure of clause 5.1.1.2 again.
func (a *applicationLayer) refresh(initialise bool) error {
	a.files.ForgetAfter(cache.Refreshed)
	if err := a.followICCID(); err != nil {
		return err
	}
	if initialise {
		a.files.Initialised = false
	}
	if a.unusable != nil {
		_ = a.resumeInitialisation() // with no application active, a REFRESH succeeds in any case
		return nil
	}
	return a.finishInitialisation()
}

// resetSession starts another session of the application (TS 31.102 5.1.2.2). With closing,
// it closes the application first. The caller must then call finishInitialisation.
func (a *applicationLayer) resetSession(closing bool) error {
	if a.unusable != nil {
		return a.refresh(true) // there is no session to end
	}
	if err := a.terminate(); err != nil {
		return err
	}
	if closing && a.files.IsActive() {
		a.files.CloseApplication()
	}
	a.files.ForgetAfter(cache.SessionReset)
	if err := a.followICCID(); err != nil {
		return err
	}
	return a.start()
}

// uses reports whether an AID is that of the application in use, and that application is active.
func (a *applicationLayer) uses(aid []byte) bool {
	return files.SameAID(a.files.AID(), aid) && a.unusable == nil && !a.files.IsDisplaced()
}

// refreshOther refreshes an application other than the one in use. Such an application has no initialisation.
func (a *applicationLayer) refreshOther(aid []byte, reset bool) (bool, error) {
	active, err := a.files.RefreshOther(aid, reset)
	if active && reset {
		a.pins.presentRemembered(a.pins.memory.Keys())
	}
	return active, err
}

// sendToolkit sends one of the toolkit's commands (TS 102 221 11.2).
func (a *applicationLayer) sendToolkit(ins apdu.Instruction, data []byte, le int) ([]byte, error) {
	o, err := a.files.Send(apdu.New(ins, 0, 0, data, le), codec.MF)
	if o.Kind == link.Refused {
		return nil, CardError.Errorf("the card refused %s: %w", ins, o.SW)
	}
	return o.Data, withReason(err)
}
