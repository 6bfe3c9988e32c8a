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

// applicationLayer chooses the application, and takes it through the steps of clause 5.1. It mends nothing.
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
	iccidInDoubt   bool // a command may have changed it
	inUse          Application
	unusable       error // why the application cannot be selected, while its card can still be managed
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
	return a.finish()
}

// sendCapability tells a card that asks for it what its terminal can do (TS 102 221 14.5.5). That
// belongs before the first selection of an application, which on a shared card is not ours to make.
func (a *applicationLayer) sendCapability() {
	if a.shared {
		return
	}
	mf, _ := a.files.FCP(codec.MF) // if this is no UICC, diagnose says so
	if cmd, wanted := mf.Capability(); wanted {
		_, _ = a.files.Send(cmd, codec.MF) // a card that refuses it is still usable
	}
}

func (a *applicationLayer) readICCID() (string, error) {
	content, err := a.access.peek(iccidPath, 0, codec.ICCIDSize)
	return codec.DecodeICCID(content), err
}

// identify finds what is remembered of this card. A card without an ICCID can be used, but one
// whose ICCID came garbled cannot: it may be a card that has rejected a secret before.
func (a *applicationLayer) identify() error {
	iccid, err := a.readICCID()
	if files.Inconclusive(err) {
		return err
	}
	a.iccid = iccid
	a.pins.memory = a.vault.Recall(iccid)
	return nil
}

// followICCID moves the card's memory if its ICCID was rewritten. It fails only for a restart.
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

// retire ends the card's session. If its ICCID is in doubt, the one that its keys are
// remembered under may be that of every blank card, and those must not be sent the keys.
func (a *applicationLayer) retire() {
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

// resume goes on with an initialisation that the application's selection had stopped, if that works now.
func (a *applicationLayer) resume() error {
	if a.unusable == nil {
		return nil
	}
	if err := a.start(); err != nil {
		return err
	}
	return a.finish()
}

// start selects the application in use, and sends the secrets that the card has accepted before.
func (a *applicationLayer) start() error {
	fcp, err := a.files.SelectApplication(a.inUse.Path, files.First)
	a.adopt(a.inUse, fcp, err)
	if a.unusable != nil {
		return CardError.Errorf("%w", a.unusable)
	}
	a.files.After(cache.Unlocked)
	a.pins.presentRemembered(a.pins.memory.Keys())
	return nil
}

// learnPIN makes sure that the state of the application's PIN is current.
func (a *applicationLayer) learnPIN() error {
	if a.iccidInDoubt {
		if err := a.followICCID(); err != nil {
			return err
		}
	}
	if err := a.resume(); err != nil || a.cache.HasFCP(a.inUse.Path) {
		return err
	}
	_, err := a.files.FCP(a.inUse.Path)
	return err
}

// finish is the part of 5.1.1.2 after the PIN, once the PIN is not in the way.
func (a *applicationLayer) finish() error {
	if a.files.Initialised || a.unusable != nil {
		return nil
	}
	if !a.keys.PIN().Open() {
		return a.pins.askTries(a.keys.PINRef())
	}
	for _, fid := range []apdu.FID{codec.FIDAD, codec.FIDIMSI} {
		// A card that lacks these files can still authenticate, and be put right.
		_, err := a.access.read(a.inUse.Path.Child(fid), 0)
		if ReasonOf(err) == PINRequired {
			a.keys.ReadRefused()
		}
		if !a.keys.PIN().Open() {
			return a.pins.askTries(a.keys.PINRef())
		}
	}
	if err := a.indicate(apdu.Initialised); err != nil {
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
	return a.indicate(apdu.Terminating)
}

// indicate tells the application of its session's progress. A card that does not care to know is still usable.
func (a *applicationLayer) indicate(progress byte) error {
	if !a.files.IsActive() {
		if err := a.files.Reach(a.inUse.Path); err != nil {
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
	case pin.Open():
		return StateReady
	case pin.Tries == 0:
		return StatePINBlocked
	default:
		return StatePINRequired
	}
}
