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
	expected, tries := k.Value, &edited.Tries
	if cmd.INS == apdu.UnblockPIN {
		expected, tries = k.PUK, &edited.PUKTries
	}
	if len(cmd.Data) == 0 && (cmd.INS == apdu.VerifyPIN || cmd.INS == apdu.UnblockPIN) {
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
	if sw := change(c, k, edited); sw != apdu.OK {
		return status(sw)
	}
	if right || cmd.INS != apdu.UnblockPIN {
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
	size := secretSize
	if cmd.INS == apdu.ChangePIN || cmd.INS == apdu.UnblockPIN {
		size *= 2
	}
	switch {
	case len(cmd.Data) != size:
		return apdu.WrongLength
	case (cmd.INS == apdu.EnablePIN || cmd.INS == apdu.DisablePIN) && k.Name != apdu.PIN1:
		return apdu.FunctionUnsupported
	case tries == 0:
		return apdu.KeyBlocked
	case cmd.INS != apdu.UnblockPIN && k.Enabled == (cmd.INS == apdu.EnablePIN):
		return apdu.ConditionsNotMet
	case size > secretSize && !k.Name.IsADM() && !wellFormedPIN(cmd.Data[secretSize:]):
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
	k.Tries, k.Enabled = pinTries, cmd.INS != apdu.DisablePIN
	if len(cmd.Data) > secretSize {
		k.Value = slices.Clone(cmd.Data[secretSize:])
	}
	if cmd.INS == apdu.UnblockPIN {
		k.PUKTries = pukTries
	}
}
