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
// cannot be read. If a backup lacked the record, the result is the file's own [File.Rules].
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

// conditionFor returns what rules ask of a command (9.2.2).
func conditionFor(rules codec.Rules, ins apdu.Instruction) codec.Condition {
	switch ins {
	case apdu.ReadBinary, apdu.ReadRecord, apdu.SearchRecord, apdu.RetrieveData:
		return rules.Condition(codec.Read)
	case apdu.UpdateBinary, apdu.UpdateRecord, apdu.SetData:
		return rules.Condition(codec.Update)
	case apdu.ActivateFile:
		return rules.Condition(codec.Activate)
	case apdu.DeactivateFile:
		return rules.Condition(codec.Deactivate)
	default:
		return rules.CommandCondition(ins)
	}
}

// allowed applies a file's rules. The issuer's server counts as holding every
// key, so only the condition NEV stops a remote script.
func (c *Card) allowed(ch *channel, f *file, ins apdu.Instruction) bool {
	verification := c.verification(ch)
	condition := conditionFor(c.rules(f, verification), ins)
	if ch.remote == nil {
		return condition.Met(func(ref apdu.KeyRef) bool {
			return c.satisfied(f.Path, c.effectiveKey(verification.KeyFor(ref)))
		})
	}
	if f.Path == codec.MF.Child(codec.FIDICCID) && ins != apdu.ReadBinary {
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

// worksOn reports whether a command works on an EF of a structure.
func worksOn(ins apdu.Instruction, structure apdu.Structure) bool {
	switch ins {
	case apdu.ReadBinary, apdu.UpdateBinary:
		return structure == apdu.Transparent
	case apdu.RetrieveData, apdu.SetData:
		return structure == apdu.BERTLV
	case apdu.Increase:
		return structure == apdu.Cyclic
	default:
		return structure.HasRecords()
	}
}

// selectBySFI makes an EF current, and resets the record pointer even if it was current before (8.4.3).
func (c *Card) selectBySFI(ch *channel, sfi byte) apdu.SW {
	if sfi > maxSFI {
		return apdu.IncorrectP1P2
	}
	f := c.bySFI(ch.df, sfi)
	if f == nil {
		return apdu.FileNotFound
	}
	if c.busyOnOtherChannel(ch, f) {
		return apdu.ConditionsNotMet
	}
	c.setCurrent(ch, f)
	return apdu.OK
}

// checkAccess makes the EF with an SFI current, if one is given, and checks that the
// current EF has the structure for a command and allows it.
func (c *Card) checkAccess(ch *channel, sfi byte, ins apdu.Instruction) apdu.SW {
	if sfi != 0 {
		sw := c.selectBySFI(ch, sfi)
		if sw != apdu.OK {
			return sw
		}
	}
	f := ch.ef
	switch {
	case f == nil:
		return apdu.NoCurrentEF
	case !worksOn(ins, f.fcp.Structure):
		return apdu.WrongStructure
	case !f.usable(), c.inDeactivatedDF(ch.df):
		return apdu.DataInvalidated
	case !c.allowed(ch, f, ins):
		return apdu.SecurityNotMet
	default:
		return apdu.OK
	}
}
