package cardio

import (
	"errors"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec/aka"
)

// prepareChallenge gets the application in use ready for a challenge, or says why it cannot answer one.
func (a *applicationLayer) prepareChallenge() (pinSent bool, _ error) {
	if err := a.updatePINState(); err != nil {
		return false, err
	}
	// A base station's mount runs unattended, so a remembered PIN that an earlier fault left unsent is sent now.
	_, remembered := a.pins.memory.Accepted(a.keys.PINRef())
	pinUnsent := remembered && !a.keys.PIN().Unlocked()
	if pinUnsent {
		_ = a.pins.sendRemembered(a.keys.PINRef()) // after a failure, the check of the state below fails
	}
	if err := a.finishInitialisation(); err != nil {
		return false, err
	}
	if a.state() != StateReady && !a.keys.PIN().Disputed {
		return false, a.pinNeeded()
	}
	if a.cache.FCP(a.inUse.Path).Deactivated {
		return false, files.DeactivatedError{Path: a.inUse.Path}
	}
	return pinUnsent, nil
}

// authenticate sends an AUTHENTICATE to the application at cmd.Path (5.2.1, 7.1).
func (a *applicationLayer) authenticate(cmd *fileCommand) (aka.Answer, error) {
	a.files.ForgetAfter(cache.Challenged)
	data, err := a.access.send(cmd)
	if refusal, refused := errors.AsType[*files.Refusal](err); refused {
		return aka.Answer{}, a.explainChallenge(refusal)
	}
	if err != nil {
		return aka.Answer{}, err
	}
	if cmd.Path == a.inUse.Path && a.keys.ChallengeAnswered() {
		a.files.ForgetAfter(cache.Unlocked)
	}
	return aka.ParseAnswer(data)
}

func (a *applicationLayer) explainChallenge(r *files.Refusal) error {
	switch {
	case r.Cause == link.WrongMAC:
		return MACFailure.Errorf("the card refused the challenge, so K or OPc differ from the network's: %w", r.SW)
	case r.Cause == link.NotPermitted && r.Path != a.inUse.Path:
		return PINRequired.Errorf("%s needs its PIN", r.Path)
	case r.Cause == link.NotPermitted:
		a.keys.RefusedForPIN()
		return a.pinNeeded()
	case !a.keys.PIN().Unlocked(): // the card has restarted, and its PIN could not be sent again
		return a.pinNeeded()
	default:
		return r.Unexplained()
	}
}

func (a *applicationLayer) pinNeeded() error {
	if a.state() == StatePINBlocked {
		return blocked(Presentation{Key: a.keys.PINRef()})
	}
	return lackOfPIN.Mark(PINRequired.Errorf("the card needs its PIN"))
}
