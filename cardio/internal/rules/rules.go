// Package rules finds a file's access rules, in its FCP or in an EF_ARR, and says whether a rule is met
// and which keys it lacks. It recovers from no refusal. Clause numbers are those of ETSI TS 102 221.
package rules

import (
	"cmp"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Finder finds the rules of one card's files.
type Finder struct {
	Files *files.Files
	Cache *cache.Cache
	Keys  *secrets.Keys
}

// Of returns a file's rules. If the card refuses to read their EF_ARR, the error is a [files.Refusal].
func (f *Finder) Of(p codec.Path) (codec.Rules, error) {
	fcp, err := f.Files.FCP(p)
	if err != nil {
		return codec.Rules{}, err
	}
	verification := f.Verification(p)
	if fcp.ARRRecord == 0 {
		rules, err := ignoreMalformed(codec.InlineRules(fcp))
		return rules.ForPIN(verification.Own), err
	}
	for _, arr := range p.ARRPaths(fcp) {
		record, err := f.read(arr, fcp.ARRRecordIn(verification.Environment))
		if err == nil {
			return ignoreMalformed(codec.ParseRules(record))
		}
		if !files.IsNotFound(err) || f.Cache.Miss(arr) == nil {
			return codec.Rules{}, err
		}
	}
	return codec.Rules{}, files.NotFoundf("%s refers to the EF_ARR %s, which the card lacks", p, fcp.ARR)
}

// read returns a record of an EF_ARR.
func (f *Finder) read(arr codec.Path, record int) ([]byte, error) {
	if content, ok := f.Files.Peek(arr, record, apdu.MaxLe); ok {
		return content, nil
	}
	fcp, err := f.Files.ContentFCP(arr, record)
	if err != nil {
		return nil, err
	}
	if err := cmp.Or(f.Cache.Refusal(arr), f.Cache.Failure(arr, record)); err != nil {
		return nil, err
	}
	content, err := f.Files.Run(files.ReadCommand(arr, record, 0, fcp.ContentSize()))
	switch {
	case files.Inconclusive(err): // a refusal is left to the caller, who may recover from it
		f.Cache.KeepFailure(arr, record, err)
	case len(content) == fcp.ContentSize() && err == nil: // a transparent file in its place may give only a part
		f.Cache.KeepContent(arr, record, content)
	}
	return content, err
}

// ignoreMalformed ignores a malformed rule, as long as there are others (9.2.4).
func ignoreMalformed(rules codec.Rules, err error) (codec.Rules, error) {
	if len(rules.Bytes()) > 0 {
		return rules, nil
	}
	return rules, err
}

// Verification returns the user verification in force for a file. In the MF it is the active application's (9.3.1).
func (f *Finder) Verification(p codec.Path) apdu.UserVerification {
	if f.Files.InOtherApplication(p) {
		fcp, _ := f.Files.FCP(p.Root()) // an FCP that cannot be had lists no keys
		return fcp.UserVerification()
	}
	return f.Keys.Verification()
}

// EvaluatorFor returns the evaluator of a file's conditions.
func (f *Finder) EvaluatorFor(p codec.Path) Evaluator {
	return Evaluator{Keys: f.Keys, Verification: f.Verification(p)}
}
