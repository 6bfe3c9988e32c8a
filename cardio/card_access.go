package cardio

import (
	"errors"
	"slices"

	"hpsimfs/cardio/internal/access"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Rules returns a file's access rules, from its FCP or from the EF_ARR that it refers to.
func (c *Card) Rules(p codec.Path) (codec.Rules, error) {
	fcp, err := c.FCP(p)
	if err != nil {
		return codec.Rules{}, err
	}
	verification := c.verificationFor(p)
	if fcp.ARRRecord == 0 {
		rules, err := sound(codec.InlineRules(fcp))
		return rules.ForPIN(verification.Own), err
	}
	wasReading := c.readingRules
	c.readingRules = true
	defer func() { c.readingRules = wasReading }()
	for _, arr := range p.ARRPaths(fcp) {
		record, err := c.peek(arr, fcp.ARRRecordIn(verification.Environment), apdu.MaxLe)
		if err == nil {
			return sound(codec.ParseRules(record))
		}
		if !errors.Is(err, NotFound) || c.cache.Miss(arr) == nil {
			return codec.Rules{}, err
		}
	}
	return codec.Rules{}, NotFound.Errorf("%s refers to the EF_ARR %s, which the card lacks", p, fcp.ARR)
}

// sound ignores a malformed rule, as long as there are others (TS 102 221 9.2.4).
func sound(rules codec.Rules, err error) (codec.Rules, error) {
	if len(rules.Bytes()) > 0 {
		return rules, nil
	}
	return rules, err
}

// rulesBehind is Rules for explaining a refusal. Those of a locked EF_ARR are not
// followed, since each could lead to the next, without end.
func (c *Card) rulesBehind(p codec.Path) (rules codec.Rules, known bool) {
	if c.readingRules {
		return codec.Rules{}, false
	}
	rules, err := c.Rules(p)
	return rules, err == nil
}

func (c *Card) judge(p codec.Path) access.Judge {
	return access.Judge{Keys: c.keys, Verification: c.verificationFor(p)}
}

// Access reports whether an EF can be read and written right now. Where the rules
// cannot be had, the card is left to decide.
func (c *Card) Access(p codec.Path) (read, write bool) {
	fcp, err := c.FCP(p)
	if err != nil || fcp.Structure == apdu.BERTLV || access.ClosedByState(fcp) {
		return false, false
	}
	for df := p.Parent(); df != codec.MF; df = df.Parent() {
		if c.cache.FCP(df).Deactivated {
			return false, false
		}
	}
	write = c.Writable(p) == nil
	rules, err := c.Rules(p)
	if err != nil {
		return c.cache.Refusal(p) == nil, write && c.keys.Key(apdu.ADM1).Verified
	}
	judge := c.judge(p)
	return judge.Met(rules.Condition(codec.Read)), write && judge.Met(rules.Condition(codec.Update))
}

// Permits says why the card would refuse an operation on a file right now, without trying it.
func (c *Card) Permits(p codec.Path, op codec.Operation) error {
	rules, err := c.Rules(p)
	if inconclusive(err) {
		return err
	}
	if err != nil && op != codec.Read && !c.keys.Key(apdu.ADM1).Verified {
		return Lack{Need: NeedKey, Key: apdu.ADM1}.Mark(PINRequired.Errorf("%s: its rule cannot be read, and nearly all need ADM1 for %s", p, op))
	}
	if needed := rules.Condition(op); err == nil && !c.judge(p).Met(needed) {
		return c.denial(p, op, needed, apdu.SecurityNotMet)
	}
	return nil
}

// keysFor returns the verified keys that an operation relies on, or none if it lacks a key.
func (c *Card) keysFor(p codec.Path, op codec.Operation) []apdu.KeyRef {
	rules, known := c.rulesBehind(p)
	if !known {
		return c.keys.VerifiedAmong(c.memory.Keys()...)
	}
	needed := rules.Condition(op)
	if !c.judge(p).Met(needed) {
		return nil
	}
	return c.keys.VerifiedAmong(c.judge(p).Named(needed)...)
}

// explain gives the error for an operation that the card refused. Cards differ in
// how they say that a rule is unmet, so a rule that is known to be explains any plain refusal.
func (c *Card) explain(p codec.Path, op codec.Operation, ins apdu.Instruction, o link.Outcome) error {
	if o.Cause == link.Deactivated {
		return Deactivated.Errorf("%s, or a DF above it, is deactivated: %w", p, o.SW)
	}
	if o.Faulted() {
		return refusal(ins, p, o)
	}
	rules, known := c.rulesBehind(p)
	needed := rules.Condition(op)
	switch {
	case known && !c.judge(p).Met(needed):
		return c.denial(p, op, needed, o.SW)
	case o.Cause != link.NotPermitted:
		return refusal(ins, p, o)
	case known:
		return PINRequired.Errorf("%s: the card does not allow %s, though its rule, %s, seems to be met: %w", p, op, needed, o.SW)
	default:
		return PINRequired.Errorf("%s: the card does not allow %s, and its rule cannot be read: %w", p, op, o.SW)
	}
}

// denial says what an unmet condition lacks.
func (c *Card) denial(p codec.Path, op codec.Operation, needed codec.Condition, sw apdu.SW) error {
	keys, blocked := c.judge(p).Lacking(needed)
	if len(keys) == 0 {
		return PINRequired.Errorf("%s: the card never allows %s: %w", p, op, sw)
	}
	lack := lackOfKeys(keys, c.keys.Verification())
	if !blocked {
		return lack.Mark(PINRequired.Errorf("%s: %s needs %s", p, op, needed))
	}
	if slices.Contains(keys, c.keys.PINRef()) {
		lack = lackOfPIN // the one key that can be unblocked
	}
	lack.Blocked = true
	return lack.Mark(Blocked.Errorf("%s: %s needs %s, which is blocked", p, op, needed))
}

// locked reports whether an error is for want of a key.
func locked(err error) bool { return ReasonOf(err) == PINRequired || ReasonOf(err) == Blocked }
