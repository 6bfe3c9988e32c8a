package emulator

import (
	"bytes"
	"crypto/subtle"
	"slices"

	"hpsimfs/codec/apdu"
)

const secretSize = len(apdu.Secret{})

func (c *Card) key(ref apdu.KeyRef) *key {
	for _, k := range c.image.Keys {
		if k.Name == ref {
			return k
		}
	}
	return nil
}

// pinCommand is VERIFY, CHANGE, DISABLE, ENABLE and UNBLOCK PIN (11.1.9 to 11.1.13).
func (c *Card) pinCommand(_ *channel, cmd apdu.Command) apdu.Response {
	k := c.key(apdu.KeyRef(cmd.P2))
	switch {
	case cmd.P1 != 0:
		return status(apdu.IncorrectP1P2)
	case k == nil, cmd.INS == apdu.UnblockPIN && len(k.PUK) == 0:
		return status(apdu.ReferenceNotFound)
	}
	edited := *k
	expected := k.Value
	tries := &edited.Tries
	if cmd.INS == apdu.UnblockPIN {
		expected = k.PUK
		tries = &edited.PUKTries
	}
	asksForTries := len(cmd.Data) == 0 && (cmd.INS == apdu.VerifyPIN || cmd.INS == apdu.UnblockPIN)
	if asksForTries {
		return status(apdu.VerificationFailed | apdu.SW(*tries))
	}
	if sw := k.refusal(cmd, *tries); sw != apdu.OK {
		return status(sw)
	}
	right := subtle.ConstantTimeCompare(cmd.Data[:secretSize], expected) == 1
	if right {
		edited.accept(cmd)
	} else {
		*tries--
	}
	// A right value is saved too, even if nothing changed. Otherwise a full disk
	// would tell right from wrong at no cost in tries.
	sw := change(c, k, edited)
	if sw != apdu.OK {
		return status(sw)
	}
	wrongPUK := !right && cmd.INS == apdu.UnblockPIN
	if !wrongPUK { // a wrong PUK leaves the PIN verified
		c.verified = slices.DeleteFunc(c.verified, func(ref apdu.KeyRef) bool { return ref == k.Name })
	}
	if !right {
		return status(apdu.VerificationFailed | apdu.SW(*tries))
	}
	c.verified = append(c.verified, k.Name)
	return status(apdu.OK)
}

// refusal returns what stops a command before its secret is compared.
func (k *key) refusal(cmd apdu.Command, tries int) apdu.SW {
	hasNewValue := cmd.INS == apdu.ChangePIN || cmd.INS == apdu.UnblockPIN
	size := secretSize
	if hasNewValue {
		size *= 2
	}
	turnsOnOrOff := cmd.INS == apdu.EnablePIN || cmd.INS == apdu.DisablePIN
	// ENABLE needs a disabled key, UNBLOCK takes either, and the rest need an enabled one.
	needsDisabled := cmd.INS == apdu.EnablePIN
	wrongState := cmd.INS != apdu.UnblockPIN && k.Enabled == needsDisabled
	setsPIN := hasNewValue && !k.Name.IsADM()
	switch {
	case len(cmd.Data) != size:
		return apdu.WrongLength
	case turnsOnOrOff && !k.Name.IsPIN():
		return apdu.FunctionUnsupported
	case tries == 0:
		return apdu.KeyBlocked
	case wrongState:
		return apdu.ConditionsNotMet
	case setsPIN && !wellFormedPIN(cmd.Data[secretSize:]):
		return apdu.WrongData
	default:
		return apdu.OK
	}
}

func wellFormedPIN(value []byte) bool {
	digits, _, _ := bytes.Cut(value, []byte{0xFF})
	pin, err := apdu.ParsePIN(string(digits))
	return err == nil && bytes.Equal(pin[:], value)
}

// accept carries out a command whose secret was right.
func (k *key) accept(cmd apdu.Command) {
	k.Tries = pinTries
	k.Enabled = cmd.INS != apdu.DisablePIN
	if len(cmd.Data) > secretSize {
		k.Value = slices.Clone(cmd.Data[secretSize:])
	}
	if cmd.INS == apdu.UnblockPIN {
		k.PUKTries = pukTries
	}
}
