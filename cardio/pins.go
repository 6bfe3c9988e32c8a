package cardio

import (
	"fmt"
	"log/slog"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// pinLayer sends PINs and ADM keys, each only if its guard method allows. It recovers from no refusal.
type pinLayer struct {
	files  *files.Files
	keys   *secrets.Keys
	memory *secrets.Memory // the secrets that this card has accepted or rejected
	log    *slog.Logger

	unreported []error // failures that no caller waits for
}

// present sends a user's secret. PIN1 and PIN2 stand for the application's first and second PIN.
func (l *pinLayer) present(p Presentation) error {
	switch p.Key {
	case apdu.PIN1:
		p.Key = l.keys.PINRef()
	case apdu.PIN2:
		p.Key = l.keys.Verification().Second()
		// A card that has restarted is in the MF, where that reference is another key (TS 102 221 9.4.3).
		if l.files.CheckRestart() {
			return files.ErrRestarted
		}
	default:
	}
	return l.sendSecret(p, false)
}

// queryTries asks with a command that has no data, which costs no try (TS 102 221 11.1.9.1.2, 11.1.13.1.2).
func (l *pinLayer) queryTries(ins apdu.Instruction, ref apdu.KeyRef) (link.Outcome, error) {
	return l.files.SendWithRetry(files.Command{Path: codec.MF, APDU: apdu.New(ins, 0, byte(ref), nil, 0)})
}

// askTries makes sure that a key's count of tries is the card's answer.
func (l *pinLayer) askTries(ref apdu.KeyRef) error {
	if l.keys.Key(ref).Asked {
		return nil
	}
	o, err := l.queryTries(apdu.VerifyPIN, ref)
	l.keys.Counted(ref, o.Tries(), err == nil, o.Cause != link.NoSuchKey)
	return err
}

// verified returns the keys that the card is believed to hold verified, and that can be sent again.
func (l *pinLayer) verified() []apdu.KeyRef { return l.keys.VerifiedAmong(l.memory.Keys()...) }

// presentForgotten verifies keys that the card has forgotten, as some do at a SELECT.
func (l *pinLayer) presentForgotten(keys []apdu.KeyRef) error {
	changedBefore := l.files.Changed
	for _, ref := range keys {
		l.keys.ClearVerified(ref)
	}
	for _, ref := range keys {
		if err := l.sendRemembered(ref); err != nil {
			l.files.ForgetAfter(cache.Locked)
			return err
		}
	}
	l.files.Changed = changedBefore // the same keys are verified as before
	return nil
}

// presentRemembered sends the values that this card has accepted for some keys. A key that guard refuses stays as it was.
func (l *pinLayer) presentRemembered(keys []apdu.KeyRef) {
	for _, ref := range keys {
		_ = l.sendRemembered(ref) // a card without one of its keys can still be used
	}
}

// sendRemembered verifies a key with the value that this card has accepted for it, and reports a failure.
func (l *pinLayer) sendRemembered(ref apdu.KeyRef) error {
	value, remembered := l.memory.Accepted(ref)
	if !remembered {
		return PINRequired.Errorf("the card has forgotten %s", ref)
	}
	err := l.sendSecret(Presentation{INS: apdu.VerifyPIN, Key: ref, Secret: value}, true)
	if err != nil && !l.files.Restarted() { // the new initialisation sends it
		l.unreported = append(l.unreported, fmt.Errorf("the remembered %s: %w", ref, err))
	}
	return err
}

// sendSecret sends a secret to p.Key, which is the card's real key reference. Remembered
// says that this card has accepted the secret before.
func (l *pinLayer) sendSecret(p Presentation, remembered bool) error {
	if !p.Key.IsADM() {
		needed, err := l.fitToPINState(&p)
		if !needed {
			return err
		}
	}
	if err := l.guard(p); err != nil {
		return err
	}
	o, err := l.files.Send(p.command(), codec.MF)
	if o.Kind == link.Gone {
		return err
	}
	l.keys.Sent(p.Key)
	// A mount runs unattended, so a lost answer must not make it forget its PIN. The next count
	// of tries shows whether the card rejected the PIN.
	if tries := l.keys.Key(p.Key).Tries; o.Kind == link.Unknown && remembered && tries > 0 {
		l.memory.Unanswered(p.Key, tries)
		return err
	}
	if p.INS != apdu.VerifyPIN {
		l.files.ForgetAfter(cache.PINSet)
	}
	if o.Kind == link.Done {
		l.accept(p)
		return nil
	}
	return spentError{l.reject(p, o, err)}
}

// fitToPINState fits a command to the state of its PIN, and reports whether anything is left to send.
func (l *pinLayer) fitToPINState(p *Presentation) (needed bool, _ error) {
	if p.Key == l.keys.Verification().Second() { // a local key counts only inside its ADF (TS 102 221 9.4.3)
		if err := l.files.MakeCurrent(l.files.InUse()); err != nil {
			return false, err
		}
	}
	pin := l.keys.Key(p.Key)
	switch {
	case !pin.Listed || p.INS == apdu.UnblockPIN:
	case pin.Enabled && p.INS == apdu.EnablePIN:
		// The PIN is enabled already. It is still checked, so that a wrong value does not seem to have been set.
		p.INS = apdu.VerifyPIN
	case !pin.Enabled && p.INS == apdu.ChangePIN:
		return false, needs(NeedEnabledPIN, CardError.Errorf("%s is disabled, and only an enabled PIN can be changed", p.Key))
	case !pin.Enabled && p.INS != apdu.EnablePIN:
		l.log.Info(p.Key.String() + " is disabled, so the PIN was neither sent nor checked")
		return false, nil
	}
	return true, nil
}

func secretError(reason Reason, tries int, format string, args ...any) error {
	return &reasonError{fmt.Errorf(format, args...), reason, tries}
}

func blocked(p Presentation) error {
	if p.Key.IsADM() || p.INS == apdu.UnblockPIN {
		return secretError(Blocked, 0, "%s is blocked for good", p.name())
	}
	if !p.Key.IsPIN() {
		return secretError(Blocked, 0, "%s is blocked", p.name())
	}
	return Lack{Need: NeedKey, Key: apdu.PIN1, Blocked: true}.Mark(secretError(Blocked, 0, "%s is blocked", p.name()))
}

// guard asks the card how many tries are left, and says why a secret must not be sent.
// A wrong key sent three times locks a card for good, so every doubt is a reason not to send.
func (l *pinLayer) guard(p Presentation) error {
	o, err := l.queryTries(p.query(), p.Key)
	if err != nil {
		return err
	}
	if o.Cause == link.NoSuchKey {
		return CardError.Errorf("the card has no %s: %w", p.Key, o.SW)
	}
	tries := o.Tries()
	verified := false // a verified key has all its tries
	if p.INS != apdu.UnblockPIN {
		l.memory.ResolveUnanswered(p.Key, tries)
		tries = l.keys.Recounted(p.Key, tries)
		// 9000 from an enabled key means that it is verified. From a disabled key it says nothing.
		verified = o.Kind == link.Done && l.keys.Key(p.Key).Enabled
	}
	rejected, certain := l.memory.Rejected(p.attempt())
	holdBack := func(reason Reason, format string) error {
		return needs(NeedForce, secretError(reason, tries, format, p.name()))
	}
	switch {
	case tries == 0:
		return blocked(p)
	case p.Force:
		return nil
	case tries == 1:
		return holdBack(LastTry, "%s has one try left, so nothing was sent")
	case tries < 0 && !verified:
		return holdBack(LastTry, "the card does not tell how many tries %s has left, so nothing was sent")
	case rejected && certain:
		return holdBack(WrongSecret, "the card did not accept this value for %s before, so it was not sent again")
	case rejected:
		return holdBack(WrongSecret, "this value for %s was sent before with an unknown outcome, so it was not sent again")
	default:
		return nil
	}
}

func (l *pinLayer) accept(p Presentation) {
	l.keys.Accepted(p.Key, p.INS != apdu.DisablePIN)
	value := p.Secret
	if p.setsPIN() {
		value = p.NewPIN
	}
	l.memory.Accept(p.attempt(), value)
	l.files.ForgetAfter(cache.Unlocked)
}

// reject handles a secret that was sent, and not accepted. Whatever the card answered, that may have
// cost a try, so the value counts as rejected. If the answer was lost, unknown is the error for that.
func (l *pinLayer) reject(p Presentation, o link.Outcome, unknown error) error {
	l.memory.Reject(p.attempt(), unknown == nil)
	tries := o.Tries()
	if tries == link.UnknownTries && unknown == nil {
		answer, _ := l.queryTries(p.query(), p.Key) // without an answer the count stays unknown
		tries = answer.Tries()
	}
	// A wrong PUK leaves its PIN as it was.
	if p.INS != apdu.UnblockPIN || unknown != nil {
		l.memory.Forget(p.Key)
		l.keys.Rejected(p.Key, tries)
		l.files.ForgetAfter(cache.Locked)
	}
	switch {
	case unknown != nil:
		return unknown
	case o.Cause == link.Blocked:
		return blocked(p)
	case o.Cause == link.MemoryFault: // the card says that the fault is its own
		return CardError.Errorf("%s: the card refused %s: %w", p.Key, p.INS, o.SW)
	case tries == link.UnknownTries:
		return secretError(WrongSecret, tries, "the card rejected %s: %w", p.name(), o.SW)
	case tries == 0:
		return secretError(WrongSecret, 0, "the card rejected that value, and now %w", blocked(p))
	case o.Cause != link.NotVerified:
		return secretError(WrongSecret, tries, "the card rejected %s: %w; tries left: %d", p.name(), o.SW, tries)
	default:
		return secretError(WrongSecret, tries, "the card rejected %s; tries left: %d", p.name(), tries)
	}
}
