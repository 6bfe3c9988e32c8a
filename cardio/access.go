package cardio

import (
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Rules returns a file's access rules, from its FCP or from the EF_ARR that it refers to.
func (c *Card) Rules(p codec.Path) (codec.Rules, error) {
	fcp, err := c.FCP(p)
	if err != nil {
		return codec.Rules{}, err
	}
	if fcp.ARRRecord == 0 {
		return codec.InlineRules(fcp)
	}
	c.readingRules = true
	defer func() { c.readingRules = false }()
	for _, arr := range p.ARRPaths(fcp) {
		record, err := c.peek(arr, fcp.ARRRecord, apdu.MaxLe)
		if err == nil {
			return codec.ParseRules(record)
		}
		if c.file(arr).missing == nil {
			return codec.Rules{}, err
		}
	}
	return codec.Rules{}, NotFound.Errorf("%s refers to the EF_ARR %s, which the card lacks", p, fcp.ARR)
}

// Access reports whether an EF can be read and written right now. Where the rules
// cannot be had, the card is left to decide.
func (c *Card) Access(p codec.Path) (read, write bool) {
	fcp, err := c.FCP(p)
	if err != nil || fcp.Structure == apdu.BERTLV || closedByState(fcp) {
		return false, false
	}
	for df := p.Parent(); df != codec.MF; df = df.Parent() {
		if c.file(df).fcp.Deactivated {
			return false, false
		}
	}
	write = c.Writable(p) == nil
	rules, err := c.Rules(p)
	if err != nil {
		return c.file(p).refused == nil, write && c.satisfied(apdu.ADM1)
	}
	return rules.Condition(codec.Read).Met(c.satisfied), write && rules.Condition(codec.Update).Met(c.satisfied)
}

// denial explains a 6982.
func (c *Card) denial(p codec.Path, op codec.Operation) error {
	denied := PINRequired.Errorf("%s: the card does not allow %s, and its rule cannot be read: %w", p, op, apdu.SecurityNotMet)
	if c.readingRules {
		return denied // reading the rules of a locked EF_ARR could lead to the next one, without end
	}
	rules, err := c.Rules(p)
	needed := rules.Condition(op)
	switch {
	case err != nil:
		return denied
	case !needed.Met(func(apdu.KeyRef) bool { return true }):
		return PINRequired.Errorf("%s: the card never allows %s: %w", p, op, apdu.SecurityNotMet)
	case !needed.Met(func(k apdu.KeyRef) bool { return c.key(k).Tries != 0 }):
		return Blocked.Errorf("%s: %s needs %s, which is blocked; a PIN is unblocked by `pin-unblock PUK NEW` on ctl, an ADM key never", p, op, needed)
	case strings.HasPrefix(needed.String(), "ADM"):
		return PINRequired.Errorf("%s: %s needs %s; write `adm KEY` to ctl, or use --adm-file", p, op, needed)
	case strings.Contains(needed.String(), apdu.PIN1.String()):
		return PINRequired.Errorf("%s: %s needs %s; write `pin PIN` to ctl, or use --pin-file", p, op, needed)
	default:
		return PINRequired.Errorf("%s: %s needs %s", p, op, needed)
	}
}

// closedByState reports whether a file's life cycle rules out reading and writing it (TS 102 221 11.1.14.1).
func closedByState(fcp apdu.FCP) bool { return fcp.Deactivated && !fcp.UsableWhenDeactivated }

// locked reports whether an error is for want of a key.
func locked(err error) bool { return ReasonOf(err) == PINRequired || ReasonOf(err) == Blocked }
