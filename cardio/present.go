package cardio

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Presentation is a command that presents a secret (TS 102 221 11.1.9 to 11.1.13).
type Presentation struct {
	INS    apdu.Instruction // VerifyPIN, ChangePIN, EnablePIN, DisablePIN or UnblockPIN
	Key    apdu.KeyRef
	Secret apdu.Secret // the PUK for UnblockPIN
	NewPIN apdu.Secret // for ChangePIN and UnblockPIN
	// Force sends a secret that the card has rejected before, or that takes the last try.
	Force bool
}

func (p Presentation) name() string {
	if p.INS == apdu.UnblockPIN {
		return "the PUK"
	}
	return p.Key.String()
}

// Present sends a secret, once, and finishes the initialisation if that was
// waiting for it. A PIN that is disabled needs no verifying, so none is sent.
func (c *Card) Present(p Presentation) error {
	if err := c.present(p); err != nil {
		return err
	}
	// The secret has had its effect, and a failure here must not suggest otherwise.
	if err := c.finish(); err != nil {
		c.session.Report(err)
	}
	return nil
}

func (c *Card) presentRemembered() {
	for _, ref := range slices.Sorted(maps.Keys(c.memory.accepted)) {
		if err := c.present(Presentation{INS: apdu.VerifyPIN, Key: ref, Secret: c.memory.accepted[ref]}); err != nil {
			c.session.Report(fmt.Errorf("the remembered %s: %w", ref, err))
		}
	}
}

func (c *Card) present(p Presentation) error {
	if p.INS != apdu.VerifyPIN && c.session.options.ReadOnly {
		return errReadOnly
	}
	if p.Key == apdu.PIN1 {
		if send, err := c.adapt(&p); !send {
			return err
		}
	}
	attempt := spentSecret{p.Key, p.INS == apdu.UnblockPIN, p.Secret}
	if err := c.guardSecret(p, c.memory.spent[attempt]); err != nil {
		return err
	}
	data, value := p.Secret[:], p.Secret
	if p.INS == apdu.ChangePIN || p.INS == apdu.UnblockPIN {
		data, value = slices.Concat(p.Secret[:], p.NewPIN[:]), p.NewPIN
	}
	r, err := c.link.exchange(apdu.New(p.INS, 0, byte(p.Key), data, 0), codec.MF)
	if err != nil && !errors.Is(err, OutcomeUnknown) {
		return err
	}
	c.key(p.Key).asked = false
	if err == nil && r.SW.Success() {
		c.accept(p, value)
		return nil
	}
	return c.reject(p, attempt, r.SW, err)
}

// adapt fits a command to the state of PIN1, and reports whether anything is left to send.
func (c *Card) adapt(p *Presentation) (send bool, _ error) {
	if err := c.learnPIN(); err != nil {
		return false, err
	}
	switch pin := c.key(p.Key); {
	case !pin.listed || p.INS == apdu.UnblockPIN:
	case pin.Enabled && p.INS == apdu.EnablePIN:
		p.INS = apdu.VerifyPIN // or a wrong PIN would seem to have been set
	case !pin.Enabled && p.INS == apdu.ChangePIN:
		return false, CardError.Errorf("PIN1 is disabled, and only an enabled PIN can be changed; write `pin-enable PIN` first")
	case !pin.Enabled && p.INS != apdu.EnablePIN:
		c.session.options.Log.Info("PIN1 is disabled, so the PIN was neither sent nor checked")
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
	return secretError(Blocked, 0, "%s is blocked; write `pin-unblock PUK NEW` to ctl", p.name())
}

// guardSecret asks the card how many tries are left, and refuses to spend one carelessly.
func (c *Card) guardSecret(p Presentation, spent bool) error {
	ins := apdu.VerifyPIN
	if p.INS == apdu.UnblockPIN {
		ins = apdu.UnblockPIN
	}
	tries, sw, err := c.triesLeft(ins, p.Key)
	k := c.key(p.Key)
	if ins == apdu.VerifyPIN {
		if tries == unknownTries && k.asked {
			tries = k.Tries // from the latest rejection
		}
		k.Tries = tries
	}
	// 9000 from an enabled key means verified, which has restored the count. From a disabled one it says nothing.
	restored := sw.Success() && k.Enabled && ins == apdu.VerifyPIN
	const cure = "only a line on ctl that ends in `force` sends it all the same"
	switch {
	case err != nil:
		return err
	case sw == apdu.ReferenceNotFound:
		return CardError.Errorf("the card has no %s: %w", p.Key, sw)
	case tries == 0:
		return blocked(p)
	case p.Force:
		return nil
	case tries == 1:
		return secretError(LastTry, tries, "%s has one try left, so nothing was sent; %s", p.name(), cure)
	case tries == unknownTries && !restored:
		return secretError(LastTry, tries, "the card does not tell how many tries %s has left, so nothing was sent; %s", p.name(), cure)
	case spent:
		return secretError(WrongSecret, tries, "the card did not accept this value for %s before, so it was not sent again; %s", p.name(), cure)
	default:
		return nil
	}
}

func (c *Card) accept(p Presentation, value apdu.Secret) {
	k := c.key(p.Key)
	k.Verified, k.Enabled, k.Tries = true, p.INS != apdu.DisablePIN, unknownTries
	c.memory.accepted[p.Key] = value
	delete(c.memory.spent, spentSecret{p.Key, false, value})
	delete(c.memory.spent, spentSecret{p.Key, p.INS == apdu.UnblockPIN, p.Secret})
	for _, f := range c.files {
		if f.fcp.Structure == apdu.DF && p.INS != apdu.VerifyPIN {
			f.fcp.Raw = nil // its PIN status is out of date
		}
	}
	c.accessChanged()
}

// reject handles a secret that was sent, and not accepted.
func (c *Card) reject(p Presentation, attempt spentSecret, sw apdu.SW, unknown error) error {
	tries := triesIn(sw)
	if unknown == nil && sw != apdu.KeyBlocked && !sw.Warning() {
		if c.memory.accepted[p.Key] == p.Secret {
			delete(c.memory.accepted, p.Key) // it must not be sent again by itself, whatever this card meant
		}
		return refusal(p.INS, p.Key, sw)
	}
	c.memory.spent[attempt] = true
	if k := c.key(p.Key); !attempt.isPUK || unknown != nil {
		delete(c.memory.accepted, p.Key)
		k.Verified, k.Tries, k.asked = false, tries, tries != unknownTries
		c.forgetContents()
	}
	switch {
	case unknown != nil:
		return unknown
	case sw == apdu.KeyBlocked:
		return blocked(p)
	case tries == unknownTries:
		return secretError(WrongSecret, unknownTries, "the card rejected %s: %w", p.name(), sw)
	case tries == 0:
		return secretError(WrongSecret, 0, "the card rejected that value, and now %w", blocked(p))
	default:
		return secretError(WrongSecret, tries, "the card rejected %s; tries left: %d", p.name(), tries)
	}
}
