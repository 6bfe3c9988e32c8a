package cardio

import (
	"errors"
	"fmt"
	"slices"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Presentation is a command that presents a secret (TS 102 221 11.1.9 to 11.1.13).
type Presentation struct {
	INS    apdu.Instruction // VerifyPIN, ChangePIN, EnablePIN, DisablePIN or UnblockPIN
	Key    apdu.KeyRef      // PIN1 and PIN2 stand for the application's first and second PIN, whichever keys those are
	Secret apdu.Secret      // the PUK for UnblockPIN
	NewPIN apdu.Secret      // for ChangePIN and UnblockPIN
	// Force sends a secret that the card has rejected before, or that takes the last try.
	Force bool
}

func (p Presentation) name() string {
	if p.INS == apdu.UnblockPIN {
		return "the PUK"
	}
	return p.Key.String()
}

func (p Presentation) attempt() secrets.Attempt {
	return secrets.Attempt{Key: p.Key, IsPUK: p.INS == apdu.UnblockPIN, Value: p.Secret}
}

// query returns the instruction that, without data, asks for the tries that the secret has left.
func (p Presentation) query() apdu.Instruction {
	if p.INS == apdu.UnblockPIN {
		return apdu.UnblockPIN
	}
	return apdu.VerifyPIN
}

func (p Presentation) setsPIN() bool { return p.INS == apdu.ChangePIN || p.INS == apdu.UnblockPIN }

func (p Presentation) command() apdu.Command {
	data := p.Secret[:]
	if p.setsPIN() {
		data = slices.Concat(p.Secret[:], p.NewPIN[:])
	}
	return apdu.New(p.INS, 0, byte(p.Key), data, 0)
}

// Present sends a secret, once, and finishes the initialisation if that was
// waiting for it. A PIN that is disabled needs no verifying, so none is sent.
func (c *Card) Present(p Presentation) error {
	if p.INS != apdu.VerifyPIN && c.options.ReadOnly {
		return errReadOnly
	}
	if !p.Key.IsADM() {
		if err := c.learnPIN(); err != nil {
			return err
		}
	}
	switch p.Key {
	case apdu.PIN1:
		p.Key = c.keys.PINRef()
	case apdu.PIN2:
		p.Key = c.keys.Verification().Second()
		// A card that has restarted is in the MF, where that reference is another key (TS 102 221 9.4.3).
		if c.mayRestart && c.restarted() {
			if err := c.restart(); err != nil {
				return err
			}
		}
	default:
	}
	if err := c.sendSecret(p, false); err != nil {
		return err
	}
	// Turning a PIN on or off can change the security environment.
	if p.INS != apdu.VerifyPIN {
		if err := c.learnPIN(); err != nil {
			c.report(err)
		}
	}
	// The secret has had its effect, and a failure here must not suggest otherwise.
	if err := c.finish(); err != nil {
		c.report(err)
	}
	return nil
}

// presentRemembered sends the secrets that this card has accepted before.
func (c *Card) presentRemembered() {
	for _, ref := range c.memory.Keys() {
		_ = c.sendRemembered(ref) // a card without one of its keys can still be used
	}
}

// sendRemembered verifies a key with the value that this card has accepted for it, and reports a failure.
func (c *Card) sendRemembered(ref apdu.KeyRef) error {
	value, remembered := c.memory.Accepted(ref)
	if !remembered {
		return PINRequired.Errorf("the card has forgotten %s", ref)
	}
	err := c.sendSecret(Presentation{INS: apdu.VerifyPIN, Key: ref, Secret: value}, true)
	if err != nil {
		c.report(fmt.Errorf("the remembered %s: %w", ref, err))
	}
	return err
}

// sendSecret sends a secret to the very key that it names. Remembered says that this card has accepted it before.
func (c *Card) sendSecret(p Presentation, remembered bool) error {
	if !p.Key.IsADM() {
		needed, err := c.adapt(&p)
		if !needed {
			return err
		}
	}
	if err := c.guard(p); err != nil {
		return err
	}
	o, err := c.send(p.command(), codec.MF)
	if o.Kind == link.Gone {
		return err
	}
	c.keys.Sent(p.Key)
	// A mount runs unattended, so a lost answer must not cost it its PIN. The next count shows what became of it.
	if tries := c.keys.Key(p.Key).Tries; o.Kind == link.Unknown && remembered && tries > 0 {
		c.memory.Unanswered(p.Key, tries)
		return err
	}
	if p.INS != apdu.VerifyPIN {
		c.after(cache.PINSet)
	}
	if o.Kind == link.Done {
		c.accept(p)
		return nil
	}
	return spent{c.reject(p, o, err)}
}

// spent marks the error of a secret that was sent.
type spent struct{ error }

func (s spent) Unwrap() error { return s.error }

// SecretSpent reports whether an error of [Card.Present] tells of a secret that was sent
// and not accepted, or whose outcome is unknown. After any other error it has cost no try.
func SecretSpent(err error) bool {
	_, sent := errors.AsType[spent](err)
	return sent
}

// adapt fits a command to the state of its PIN, and reports whether anything is left to send.
func (c *Card) adapt(p *Presentation) (needed bool, _ error) {
	if p.Key == c.keys.Verification().Second() { // a local key counts only inside its ADF (TS 102 221 9.4.3)
		if _, err := c.reach(c.app.Path); err != nil {
			return false, err
		}
	}
	pin := c.keys.Key(p.Key)
	switch {
	case !pin.Listed || p.INS == apdu.UnblockPIN:
	case pin.Enabled && p.INS == apdu.EnablePIN:
		// The PIN is enabled already. It is still checked, so that a wrong value does not seem to have been set.
		p.INS = apdu.VerifyPIN
	case !pin.Enabled && p.INS == apdu.ChangePIN:
		return false, needs(NeedEnabledPIN, CardError.Errorf("%s is disabled, and only an enabled PIN can be changed", p.Key))
	case !pin.Enabled && p.INS != apdu.EnablePIN:
		c.options.Log.Info(p.Key.String() + " is disabled, so the PIN was neither sent nor checked")
		return false, nil
	}
	return true, nil
}

func secretError(reason Reason, tries int, format string, args ...any) error {
	return &failure{fmt.Errorf(format, args...), reason, tries}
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
func (c *Card) guard(p Presentation) error {
	facts, err := c.gatherFacts(p)
	if err != nil {
		return err
	}
	switch secrets.Guard(facts) {
	case secrets.Blocked:
		return blocked(p)
	case secrets.LastTry:
		return needs(NeedForce, secretError(LastTry, facts.Tries, "%s has one try left, so nothing was sent", p.name()))
	case secrets.TriesUnknown:
		return needs(NeedForce, secretError(LastTry, facts.Tries, "the card does not tell how many tries %s has left, so nothing was sent", p.name()))
	case secrets.RejectedBefore:
		return needs(NeedForce, secretError(WrongSecret, facts.Tries, "the card did not accept this value for %s before, so it was not sent again", p.name()))
	default:
		return nil
	}
}

func (c *Card) gatherFacts(p Presentation) (secrets.Facts, error) {
	o, err := c.queryTries(p.query(), p.Key)
	if err != nil {
		return secrets.Facts{}, err
	}
	if o.Cause == link.NoSuchKey {
		return secrets.Facts{}, CardError.Errorf("the card has no %s: %w", p.Key, o.SW)
	}
	facts := secrets.Facts{Tries: o.Tries(), Force: p.Force}
	if p.INS != apdu.UnblockPIN {
		c.memory.Settle(p.Key, facts.Tries)
		facts.Tries = c.keys.Recounted(p.Key, facts.Tries)
		// 9000 from an enabled key means that it is verified. From a disabled key it says nothing.
		facts.Verified = o.Kind == link.Done && c.keys.Key(p.Key).Enabled
	}
	facts.Rejected = c.memory.Rejected(p.attempt())
	return facts, nil
}

func (c *Card) accept(p Presentation) {
	c.keys.Accepted(p.Key, p.INS != apdu.DisablePIN)
	value := p.Secret
	if p.setsPIN() {
		value = p.NewPIN
	}
	c.memory.Accept(p.attempt(), value)
	c.after(cache.Unlocked)
}

// reject handles a secret that was sent, and not accepted. Whatever the card answered, that may
// have cost a try, so the value counts as rejected. The error is that of an unknown outcome.
func (c *Card) reject(p Presentation, o link.Outcome, unknown error) error {
	c.memory.Reject(p.attempt())
	tries := o.Tries()
	if tries == link.UnknownTries && unknown == nil {
		answer, _ := c.queryTries(p.query(), p.Key) // without an answer the count stays unknown
		tries = answer.Tries()
	}
	// A wrong PUK leaves its PIN as it was.
	if p.INS != apdu.UnblockPIN || unknown != nil {
		c.memory.Forget(p.Key)
		c.keys.Rejected(p.Key, tries)
		c.after(cache.Locked)
	}
	switch {
	case unknown != nil:
		return unknown
	case o.Cause == link.Blocked:
		return blocked(p)
	case o.Cause == link.MemoryFault: // the card says that the fault is its own
		return refusal(p.INS, p.Key, o)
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
