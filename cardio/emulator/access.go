package emulator

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// rules reads a file's access rules as they stand now. Rules that cannot be read grant nothing (TS 31.104 4.2.1).
func (c *Card) rules(f *file, verification apdu.UserVerification) codec.Rules {
	if f.fcp.ARRRecord == 0 {
		rules, _ := codec.InlineRules(f.fcp)
		return rules.ForPIN(verification.Own)
	}
	rules, _ := codec.ParseRules(c.arrRecord(f, f.fcp.ARRRecordIn(verification.Environment)))
	return rules
}

// arrRecord returns a record of the EF_ARR nearest to a file, or nil if that record
// cannot be read. Where a backup lacked it, the file's stand-in rules apply.
func (c *Card) arrRecord(f *file, record int) []byte {
	for _, p := range f.Path.ARRPaths(f.fcp) {
		arr := c.files[p]
		if arr == nil {
			continue
		}
		if arr.Deactivated || record < 1 || record > len(arr.Records) {
			return nil
		}
		if !arr.WasRead(record) {
			return f.Rules
		}
		return arr.Records[record-1]
	}
	return f.Rules
}

// verification returns what is in force on a channel: that of its application, or else of the MF (9.3.1).
func (c *Card) verification(ch *channel) apdu.UserVerification {
	fcp := c.files[codec.MF].fcp
	if ch.app != nil {
		fcp = c.files[codec.ADF(ch.app.AID)].fcp
	}
	fcp.Keys = slices.Clone(fcp.Keys)
	for i, listed := range fcp.Keys {
		fcp.Keys[i].Enabled = c.enabled(listed)
	}
	return fcp.UserVerification()
}

// enabled reports whether a key that an FCP lists is enabled now.
func (c *Card) enabled(listed apdu.KeyStatus) bool {
	if k := c.key(listed.Key); k != nil && k.Name.IsPIN() {
		return k.Enabled
	}
	return listed.Enabled
}

// satisfied reports whether a key is verified, or is a PIN that is disabled.
func (c *Card) satisfied(ref apdu.KeyRef) bool {
	k := c.key(ref)
	disabledPIN := k != nil && !k.Enabled && !ref.IsADM()
	return disabledPIN || slices.Contains(c.verified, ref)
}

// allowed applies a file's rules. The issuer's server counts as holding every
// key, so only the condition NEV stops a remote script.
func (c *Card) allowed(ch *channel, f *file, op codec.Operation) bool {
	verification := c.verification(ch)
	condition := c.rules(f, verification).Condition(op)
	if ch.remote == nil {
		return condition.Met(func(ref apdu.KeyRef) bool {
			if ref == verification.Own {
				ref = verification.PIN // the universal PIN may stand in (11.1.11.1)
			}
			return c.satisfied(ref)
		})
	}
	if f.Path == codec.MF.Child(codec.FIDICCID) && op != codec.Read {
		return false // no server may change the ICCID (TS 31.104 Annex A)
	}
	return condition.Met(func(apdu.KeyRef) bool { return true })
}

// inDeactivatedDF reports whether a DF, or one above it, is deactivated.
func (c *Card) inDeactivatedDF(df *file) bool {
	for ; df.Path != codec.MF; df = c.files[df.Path.Parent()] {
		if df.Deactivated {
			return true
		}
	}
	return false
}

// bySFI returns the EF of a DF that has a short file identifier, or nil.
func (c *Card) bySFI(df *file, sfi byte) *file {
	i := slices.IndexFunc(c.image.Files, func(f *file) bool { return f.fcp.SFI == sfi && f.Path.Parent() == df.Path })
	if i < 0 || c.image.Files[i].fcp.Structure == apdu.DF {
		return nil
	}
	return c.image.Files[i]
}

// target makes the EF with an SFI current, if one is given, and checks that the
// current EF has the structure for a command and allows it.
func (c *Card) target(ch *channel, sfi byte, records bool, op codec.Operation) apdu.SW {
	if sfi != 0 {
		f := c.bySFI(ch.df, sfi)
		if f == nil {
			return apdu.FileNotFound
		}
		if f != ch.ef {
			c.setCurrent(ch, f)
		}
	}
	f := ch.ef
	switch {
	case f == nil:
		return apdu.NoCurrentEF
	case f.fcp.Structure == apdu.BERTLV || f.fcp.Structure.HasRecords() != records:
		return apdu.WrongStructure
	case f.Deactivated && !f.fcp.UsableWhenDeactivated, c.inDeactivatedDF(ch.df):
		return apdu.DataInvalidated
	case !c.allowed(ch, f, op):
		return apdu.SecurityNotMet
	default:
		return apdu.OK
	}
}
