package emulator

import (
	"bytes"
	"crypto/subtle"
	"slices"

	"hpsimfs/codec/apdu"
)

const secretSize = len(apdu.Secret{})

// replaceByUniversalPIN is a P1 of DISABLE PIN (table 11.16). No other key may replace a PIN (TS 31.101 9.6).
const replaceByUniversalPIN = 0x80 | byte(apdu.UniversalPIN)

// switchable reports whether a key may be disabled (TS 31.101 9.6).
func (k *key) switchable() bool { return k.Name.IsPIN() || k.Name.IsLocalPIN() }

// pinCommand is VERIFY, CHANGE, DISABLE, ENABLE and UNBLOCK PIN (11.1.9 to 11.1.13).
func (c *Card) pinCommand(ch *channel, cmd apdu.Command) apdu.Response {
	k := c.key(ch.df.Path, apdu.KeyRef(cmd.P2))
	replaces := cmd.INS == apdu.DisablePIN && cmd.P1 == replaceByUniversalPIN
	switch {
	case cmd.P1 != 0 && !replaces:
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
	if replaces {
		if sw := c.replacementRefusal(k.Name); sw != apdu.OK {
			return status(sw)
		}
	}
	right := subtle.ConstantTimeCompare(cmd.Data[:secretSize], expected) == 1
	if right {
		edited.accept(cmd)
	} else {
		*tries--
	}
	edits := []edit{assignment(k, edited)}
	if edited.Enabled != k.Enabled {
		edits = append(edits, c.usageEdits(k.Name, edited.Enabled, replaces)...)
	}
	// A right value is saved too, even if nothing changed. Otherwise a full disk
	// would show whether a guess was right, without using up a try.
	sw := c.commit(edits...)
	if sw != apdu.OK {
		return status(sw)
	}
	wrongPUK := !right && cmd.INS == apdu.UnblockPIN
	if !wrongPUK { // a wrong PUK leaves the PIN verified
		c.verified = slices.DeleteFunc(c.verified, func(other *key) bool { return other == k })
	}
	if !right {
		return status(apdu.VerificationFailed | apdu.SW(*tries))
	}
	c.verified = append(c.verified, k)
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
	case turnsOnOrOff && !k.switchable():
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
