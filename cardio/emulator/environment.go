package emulator

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// key returns the key that a reference names at a file, or nil (9.4.3).
func (c *Card) key(at codec.Path, ref apdu.KeyRef) *key {
	for _, k := range c.image.Keys {
		if k.Name == ref && k.validAt(at) {
			return k
		}
	}
	return nil
}

func (k *key) validAt(p codec.Path) bool { return k.DF == nil || p.Within(*k.DF) }

// enabled reports whether a key that a DF lists is enabled now.
func (c *Card) enabled(df codec.Path, listed apdu.KeyStatus) bool {
	if k := c.key(df, listed.Key); k != nil && k.switchable() {
		return k.Enabled
	}
	return listed.Enabled
}

// satisfied reports whether a key is verified, or is a PIN that is disabled.
func (c *Card) satisfied(at codec.Path, ref apdu.KeyRef) bool {
	k := c.key(at, ref)
	disabledPIN := k != nil && !k.Enabled && !ref.IsADM()
	return disabledPIN || slices.Contains(c.verified, k)
}

// environmentDF returns the DF that decides a channel's security environment: its application's ADF, or else the MF.
func (c *Card) environmentDF(ch *channel) *file {
	if ch.app == nil {
		return c.files[codec.MF]
	}
	return c.adf(ch.app)
}

// verificationIn returns the PIN and the security environment that follow from a DF's keys as they are now (table 9.1).
func (c *Card) verificationIn(df *file) apdu.UserVerification {
	fcp := df.fcp
	fcp.Keys = slices.Clone(fcp.Keys)
	for i, listed := range fcp.Keys {
		fcp.Keys[i].Enabled = c.enabled(df.Path, listed)
	}
	return fcp.UserVerification()
}

// verification returns the PIN and the security environment of a channel (9.3.1).
func (c *Card) verification(ch *channel) apdu.UserVerification {
	v := c.verificationIn(c.environmentDF(ch))
	if ch.app != nil {
		return v
	}
	// With no application selected, the environment is SE00 only if every application with a disabled PIN is in SE00.
	var environments []byte
	for _, adf := range c.adfsWithPIN(c.disabled) {
		environments = append(environments, c.verificationIn(adf).Environment)
	}
	if len(environments) > 0 {
		v.Environment = slices.Max(environments)
	}
	return v
}

func (c *Card) disabled(pin apdu.KeyRef) bool {
	k := c.key(codec.MF, pin)
	return k != nil && !k.Enabled
}

// adfsWithPIN returns the ADFs whose own PIN passes a test.
func (c *Card) adfsWithPIN(test func(apdu.KeyRef) bool) []*file {
	var adfs []*file
	for _, app := range c.image.Applications {
		if adf := c.adf(app); test(adf.fcp.UserVerification().Own) {
			adfs = append(adfs, adf)
		}
	}
	return adfs
}

func (c *Card) adfsOf(pin apdu.KeyRef) []*file {
	return c.adfsWithPIN(func(own apdu.KeyRef) bool { return own == pin })
}

// effectiveKey returns the universal PIN if that replaces ref in any application, and otherwise ref (11.1.11.1).
func (c *Card) effectiveKey(ref apdu.KeyRef) apdu.KeyRef {
	replaced := func(adf *file) bool { return c.verificationIn(adf).PIN == apdu.UniversalPIN }
	if slices.ContainsFunc(c.adfsOf(ref), replaced) {
		return apdu.UniversalPIN
	}
	return ref
}

// replacementRefusal returns what keeps the universal PIN from replacing a PIN (14.2.3).
func (c *Card) replacementRefusal(pin apdu.KeyRef) apdu.SW {
	lacksUniversalPIN := func(adf *file) bool {
		_, stated := adf.fcp.UniversalPINUsage()
		return !stated
	}
	adfs := c.adfsOf(pin)
	universal := c.key(codec.MF, apdu.UniversalPIN)
	switch {
	case universal == nil:
		return apdu.ReferenceNotFound
	case !universal.Enabled, len(adfs) == 0, slices.ContainsFunc(adfs, lacksUniversalPIN):
		return apdu.ConditionsNotMet
	default:
		return apdu.OK
	}
}

// usageEdits sets the usage qualifier of the universal PIN for a PIN that is about to be enabled
// or disabled. The FCP of an ADF keeps its application's qualifier, and that of the MF the default (9.5.2).
func (c *Card) usageEdits(pin apdu.KeyRef, enables, replaces bool) []edit {
	var edits []edit
	for _, adf := range c.adfsOf(pin) {
		edits = append(edits, usageEdit(adf, replaces))
	}
	if len(edits) == 0 {
		return nil
	}
	var uses []bool // of the applications whose PIN will be disabled
	if !enables {
		uses = append(uses, replaces)
	}
	for _, adf := range c.adfsWithPIN(func(own apdu.KeyRef) bool { return own != pin && c.disabled(own) }) {
		used, _ := adf.fcp.UniversalPINUsage()
		uses = append(uses, used)
	}
	byDefault := len(uses) > 0 && !slices.Contains(uses, false)
	return append(edits, usageEdit(c.files[codec.MF], byDefault))
}

func usageEdit(df *file, used bool) edit {
	edited := file{File: df.File, fcp: df.fcp.WithUniversalPINUsage(used)}
	edited.FCP = edited.fcp.Raw
	return assignment(df, edited)
}
