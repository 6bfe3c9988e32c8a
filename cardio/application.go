package cardio

import (
	"bytes"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// applicationLayer chooses the application, and takes it through the steps of TS 31.104 5.1. It recovers from no refusal.
type applicationLayer struct {
	files   *files.Files
	pins    *pinLayer
	access  *accessLayer
	cache   *cache.Cache
	keys    *secrets.Keys
	vault   secrets.Vault
	options Options
	shared  bool // other programs use the card too

	iccid          string
	iccidInDoubt   bool // a command may have rewritten EF_ICCID
	inUse          Application
	unusable       error // why the application cannot be selected; the card's toolkit may still work
	toolkitStarted bool
}

// initialise is clause 5.1.1, as far as the secrets known allow.
func (a *applicationLayer) initialise() error {
	a.sendCapability()
	// EF_DIR comes first. It leaves the MF current, where EF_ICCID takes one APDU.
	for app, err := range a.directory() {
		if err == nil && bytes.HasPrefix(app.Path.AID(), a.preferences()[0]) {
			break
		}
	}
	if err := a.identify(); err != nil {
		return err
	}
	if err := a.chooseApplication(); err != nil {
		return err
	}
	a.sendProfile()
	if a.unusable != nil {
		return a.unusable
	}
	a.pins.presentRemembered(a.pins.memory.Keys())
	return a.finishInitialisation()
}

// sendCapability sends TERMINAL CAPABILITY to a card that asks for it (TS 102 221 14.5.5). The command belongs
// before the first selection of an application, so a shared card, which is past that point, does not get it.
func (a *applicationLayer) sendCapability() {
	if a.shared {
		return
	}
	mf, _ := a.files.FCP(codec.MF) // if this is no UICC, explainNoApplication says so
	if cmd, wanted := mf.Capability(); wanted {
		_, _ = a.files.Send(cmd, codec.MF) // a card that refuses it is still usable
	}
}

func (a *applicationLayer) readICCID() (string, error) {
	content, err := a.access.peek(iccidPath, 0, codec.ICCIDSize)
	return codec.DecodeICCID(content), err
}

// identify reads the ICCID, and finds the secrets remembered for it. A card without an ICCID can
// be used, but a card whose ICCID came garbled cannot: it may have rejected a secret before.
func (a *applicationLayer) identify() error {
	iccid, err := a.readICCID()
	if files.Inconclusive(err) {
		return err
	}
	a.iccid = iccid
	a.pins.memory = a.vault.Recall(iccid)
	return nil
}

// followICCID reads the ICCID again, and keeps the remembered secrets under the new one. It
// fails only if the card has restarted.
func (a *applicationLayer) followICCID() error {
	iccid, err := a.readICCID()
	if a.files.Restarted() {
		return files.ErrRestarted // the new initialisation reads the ICCID, and needs the keys
	}
	a.iccidInDoubt = false
	if err != nil {
		// The card may have either ICCID now. Its rejected secrets stay refused, and none is sent unasked.
		a.pins.memory.ForgetAccepted()
		return nil
	}
	a.vault.Move(a.pins.memory, a.iccid, iccid)
	a.iccid = iccid
	return nil
}

// forgetDoubtfulKeys is called when a card session ends. If the ICCID may have been rewritten, the accepted keys
// are remembered under the old ICCID, which every blank card may share. Those cards must not be sent the keys.
func (a *applicationLayer) forgetDoubtfulKeys() {
	if a.iccidInDoubt {
		a.pins.memory.ForgetAccepted()
	}
}

// sendProfile starts the card's toolkit, if the options ask for that (8.1).
func (a *applicationLayer) sendProfile() {
	wanted := a.options.ToolkitForAll || codec.KindOf(a.files.AID()) == codec.HPSIM
	if a.options.Toolkit == nil || !wanted {
		return
	}
	a.files.Proactive = 0 // only the answer to the profile can announce the first command
	o, _ := a.files.Send(apdu.New(apdu.TerminalProfile, 0, 0, a.options.Toolkit.Profile(), 0), codec.MF)
	a.toolkitStarted = o.Kind == link.Done
	if !a.toolkitStarted {
		a.options.Log.Info("the card did not take the TERMINAL PROFILE", "sw", o.SW.Hex())
	}
}

// resumeInitialisation tries again to select an application that could not be selected, and
// then finishes its initialisation.
func (a *applicationLayer) resumeInitialisation() error {
	if a.unusable == nil {
		return nil
	}
	if err := a.start(); err != nil {
		return err
	}
	return a.finishInitialisation()
}

// start selects the application in use, and sends the secrets that the card has accepted before.
func (a *applicationLayer) start() error {
	fcp, err := a.files.SelectApplication(a.inUse.Path, files.First)
	a.setInUse(a.inUse, fcp, err)
	if a.unusable != nil {
		return CardError.Errorf("%w", a.unusable)
	}
	a.files.ForgetAfter(cache.Unlocked)
	a.pins.presentRemembered(a.pins.memory.Keys())
	return nil
}

// updatePINState makes sure that the state of the application's PIN is current.
func (a *applicationLayer) updatePINState() error {
	if a.iccidInDoubt {
		if err := a.followICCID(); err != nil {
			return err
		}
	}
	if err := a.resumeInitialisation(); err != nil || a.cache.HasFCP(a.inUse.Path) {
		return err
	}
	_, err := a.files.FCP(a.inUse.Path)
	return err
}

// finishInitialisation does the steps of 5.1.1.2 that follow the PIN, if the PIN is verified or disabled.
func (a *applicationLayer) finishInitialisation() error {
	if a.files.Initialised || a.unusable != nil {
		return nil
	}
	if !a.keys.PIN().Unlocked() {
		return a.pins.askTries(a.keys.PINRef())
	}
	for _, fid := range []apdu.FID{codec.FIDAD, codec.FIDIMSI} {
		// A card that lacks these files can still authenticate, and be put right.
		_, err := a.access.read(a.inUse.Path.Child(fid), 0)
		if ReasonOf(err) == PINRequired {
			a.keys.ReadRefused()
		}
		if !a.keys.PIN().Unlocked() {
			return a.pins.askTries(a.keys.PINRef())
		}
	}
	if err := a.sendStatus(apdu.Initialised); err != nil {
		return err
	}
	a.files.Initialised = true
	return nil
}

// terminate is the STATUS of clause 5.1.2. On a shared card, each transaction has to select the application anew.
func (a *applicationLayer) terminate() error {
	alreadyLeft := !a.shared && !a.files.IsActive()
	if a.unusable != nil || alreadyLeft {
		return nil
	}
	return a.sendStatus(apdu.Terminating)
}

// sendStatus tells the application that its session has started or will end. A card that refuses the STATUS is still usable.
func (a *applicationLayer) sendStatus(progress byte) error {
	if !a.files.IsActive() {
		if err := a.files.MakeCurrent(a.inUse.Path); err != nil {
			return err
		}
	}
	_, err := a.files.Send(apdu.New(apdu.Status, progress, apdu.ReturnNothing, nil, 0), a.inUse.Path)
	return err
}

func (a *applicationLayer) state() State {
	pin := a.keys.PIN()
	switch {
	case a.unusable != nil:
		return StateError
	case pin.Unlocked():
		return StateReady
	case pin.Tries == 0:
		return StatePINBlocked
	default:
		return StatePINRequired
	}
}
