package cardio

import (
	"errors"
	"slices"

	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// rulesOf returns a file's rules. If the card refuses to read their EF_ARR, the rules of
// that EF_ARR are not looked up, since each EF_ARR could lead to another, without end.
func (a *accessLayer) rulesOf(p codec.Path) (codec.Rules, error) {
	found, err := a.rules.Of(p)
	refusal, refused := errors.AsType[*files.Refusal](err)
	if !refused {
		return found, err
	}
	var keys []apdu.KeyRef
	if mayLackKey(refusal) {
		keys = a.pins.verified()
	}
	if a.recoverFrom(refusal, keys) {
		found, err = a.rules.Of(p)
	}
	refusal, refused = errors.AsType[*files.Refusal](err)
	if refused {
		err = explainWithoutRules(refusal, codec.Read)
		a.keepFailure(refusal.Path, refusal.Record, err)
	}
	return found, err
}

// allows reports whether the card would let an EF be read and written right now.
func (a *accessLayer) allows(p codec.Path) (read, write bool) {
	fcp, err := a.files.FCP(p)
	if err != nil || fcp.Structure == apdu.BERTLV || files.UnusableByState(fcp) {
		return false, false
	}
	for df := p.Parent(); df != codec.MF; df = df.Parent() {
		if a.cache.FCP(df).Deactivated {
			return false, false
		}
	}
	fileRules, err := a.rulesOf(p)
	if err != nil {
		return a.cache.Refusal(p) == nil, a.keys.Key(apdu.ADM1).Verified
	}
	evaluator := a.rules.EvaluatorFor(p)
	return evaluator.Met(fileRules.Condition(codec.Read)), evaluator.Met(fileRules.Condition(codec.Update))
}

// permits says why the card would refuse an operation on a file right now, without trying it.
func (a *accessLayer) permits(p codec.Path, op codec.Operation) error {
	fileRules, err := a.rulesOf(p)
	if files.Inconclusive(err) {
		return err
	}
	if err != nil && op != codec.Read && !a.keys.Key(apdu.ADM1).Verified {
		return Lack{Need: NeedKey, Key: apdu.ADM1}.Mark(PINRequired.errorAt(p, "its rule cannot be read, and nearly all need ADM1 for %s", op))
	}
	if needed := fileRules.Condition(op); err == nil && !a.rules.EvaluatorFor(p).Met(needed) {
		return a.explainUnmet(p, op, needed, apdu.SecurityNotMet)
	}
	return nil
}

// explain gives the error for an operation that the card refused. Cards use different status words for
// an unmet rule. So if the rule is known to be unmet, that is taken as the cause of any plain refusal.
func (a *accessLayer) explain(r *files.Refusal, op codec.Operation) error {
	if r.Cause == link.Deactivated || r.Faulted() {
		return explainWithoutRules(r, op)
	}
	fileRules, err := a.rulesOf(r.Path)
	needed := fileRules.Condition(op)
	switch {
	case a.files.Restarted():
		return files.ErrRestarted
	case err != nil:
		return explainWithoutRules(r, op)
	case !a.rules.EvaluatorFor(r.Path).Met(needed):
		return a.explainUnmet(r.Path, op, needed, r.SW)
	case r.Cause == link.NotPermitted:
		return PINRequired.errorAt(r.Path, "the card does not allow %s, though its rule, %s, seems to be met: %w", op, needed, r.SW)
	default:
		return r.Unexplained()
	}
}

func explainWithoutRules(r *files.Refusal, op codec.Operation) error {
	switch r.Cause {
	case link.Deactivated:
		return Deactivated.Errorf("%s, or a DF above it, is deactivated: %w", r.Path, r.SW)
	case link.NotPermitted:
		return PINRequired.errorAt(r.Path, "the card does not allow %s, and its rule cannot be read: %w", op, r.SW)
	default:
		return r.Unexplained()
	}
}

// explainUnmet returns the error for an unmet condition, with the keys that would meet it.
func (a *accessLayer) explainUnmet(p codec.Path, op codec.Operation, needed codec.Condition, sw apdu.SW) error {
	keys, blocked := a.rules.EvaluatorFor(p).Lacking(needed)
	if len(keys) == 0 {
		return PINRequired.errorAt(p, "the card never allows %s: %w", op, sw)
	}
	lack := lackOfKeys(keys, a.keys.Verification())
	if !blocked {
		return lack.Mark(PINRequired.errorAt(p, "%s needs %s", op, needed))
	}
	if slices.Contains(keys, a.keys.PINRef()) {
		lack = lackOfPIN // the one key that can be unblocked
	}
	lack.Blocked = true
	return lack.Mark(Blocked.errorAt(p, "%s needs %s, which is blocked", op, needed))
}

// lacksKey reports whether an error says that a key is not verified, or is blocked.
func lacksKey(err error) bool { return ReasonOf(err) == PINRequired || ReasonOf(err) == Blocked }

// PathError is wrapped in the error for a file that the card refuses or fails to give. Its
// Err is the cause, without the Path.
type PathError = files.PathError

// errorAt is [Reason.Errorf] for a [PathError].
func (r Reason) errorAt(p codec.Path, format string, args ...any) error {
	return r.Errorf("%w", files.Errorf(p, format, args...))
}
