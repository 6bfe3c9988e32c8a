package emulator

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// rules reads a file's access rules as they stand now. Rules that cannot be read grant nothing (TS 31.104 4.2.1).
func (c *Card) rules(f *file) codec.Rules {
	if f.fcp.ARRRecord == 0 {
		rules, _ := codec.InlineRules(f.fcp)
		return rules
	}
	record := f.Rules
	for _, p := range f.Path.ARRPaths(f.fcp) {
		arr := c.files[p]
		if arr == nil {
			continue
		}
		if record = nil; !arr.Deactivated && f.fcp.ARRRecord <= len(arr.Records) {
			record = arr.Records[f.fcp.ARRRecord-1]
		}
		break
	}
	rules, _ := codec.ParseRules(record)
	return rules
}

// satisfied reports whether a key is verified, or is a PIN that is disabled.
func (c *Card) satisfied(ref apdu.KeyRef) bool {
	k := c.key(ref)
	return slices.Contains(c.verified, ref) || k != nil && !k.Enabled && !ref.IsADM()
}

// allowed applies a file's rules. The issuer's server holds every key, but never is never.
func (c *Card) allowed(ch *channel, f *file, op codec.Operation) bool {
	if ch.remote == nil {
		return c.rules(f).Condition(op).Met(c.satisfied)
	}
	if f.Path == codec.MF.Child(codec.FIDICCID) && op != codec.Read {
		return false // TS 31.104 Annex A
	}
	return c.rules(f).Condition(op).Met(func(apdu.KeyRef) bool { return true })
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

// target makes the EF with an SFI current, if one is given, and checks that the
// current EF has the structure for a command and allows it.
func (c *Card) target(ch *channel, sfi byte, records bool, op codec.Operation) apdu.SW {
	if sfi != 0 {
		i := slices.IndexFunc(c.image.Files, func(f *file) bool { return f.fcp.SFI == sfi && f.Path.Parent() == ch.df.Path })
		if i < 0 || c.image.Files[i].fcp.Structure == apdu.DF {
			return apdu.FileNotFound
		}
		if f := c.image.Files[i]; f != ch.ef {
			c.setCurrent(ch, f)
		}
	}
	switch f := ch.ef; {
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
