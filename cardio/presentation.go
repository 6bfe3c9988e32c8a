package cardio

import (
	"errors"
	"slices"

	"hpsimfs/cardio/internal/secrets"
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

// spentError marks the error of a secret that was sent.
type spentError struct{ error }

func (s spentError) Unwrap() error { return s.error }

// SecretSpent reports whether an error of [Card.Present] tells of a secret that was sent
// and not accepted, or whose outcome is unknown. After any other error it has cost no try.
func SecretSpent(err error) bool {
	_, sent := errors.AsType[spentError](err)
	return sent
}
