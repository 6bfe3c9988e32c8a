package cardio

import (
	"errors"
	"log/slog"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/rules"
	"hpsimfs/cardio/internal/search"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// accessLayer reads, writes and searches under a file's access rule, and says why the card
// refuses. It recovers from a lost selection, a forgotten key or both, and then repeats the
// command. The other layers repeat no refused command except SELECT.
type accessLayer struct {
	files *files.Files
	rules *rules.Finder
	pins  *pinLayer
	cache *cache.Cache
	keys  *secrets.Keys
	log   *slog.Logger

	noSearch bool
	trust    search.Trust
}

// fileCommand is a command that an access rule governs. It is sent twice at most, even if the card restarts in between.
type fileCommand struct {
	files.Command

	op          codec.Operation  // selects the condition in the access rule; AUTHENTICATE has none
	pinJustSent bool             // if so, the card cannot have forgotten the PIN
	refusals    []*files.Refusal // so far
}

func newFileCommand(p codec.Path, op codec.Operation, cmd apdu.Command) *fileCommand {
	return &fileCommand{Command: files.Command{Path: p, APDU: cmd}, op: op}
}

// run sends a command to a file, and explains a refusal.
func (a *accessLayer) run(cmd *fileCommand) ([]byte, error) {
	data, err := a.send(cmd)
	if refusal, refused := errors.AsType[*files.Refusal](err); refused {
		return nil, a.explain(refusal, cmd.op)
	}
	return data, err
}

// send is like run, but does not explain a refusal. A command that the card plainly refused
// did not run, so it is sent once more if the cause can be removed.
func (a *accessLayer) send(cmd *fileCommand) ([]byte, error) {
	data, err := a.attempt(cmd)
	refusal, refused := errors.AsType[*files.Refusal](err)
	if !refused || len(cmd.refusals) > 1 {
		return data, err
	}
	var keys []apdu.KeyRef
	if mayLackKey(refusal) {
		keys = a.keysOf(cmd)
	}
	recovered := a.recoverFrom(refusal, keys)
	switch {
	case refusal.Faulted(): // the command may have run in part
		return nil, err
	case a.files.Restarted():
		return nil, files.ErrRestarted
	case recovered:
		return a.attempt(cmd)
	default:
		return nil, err
	}
}

// attempt sends a command, unless the card has refused it twice.
func (a *accessLayer) attempt(cmd *fileCommand) ([]byte, error) {
	if len(cmd.refusals) > 1 {
		return nil, cmd.refusals[1]
	}
	data, err := a.files.Run(cmd.Command)
	if refusal, refused := errors.AsType[*files.Refusal](err); refused {
		cmd.refusals = append(cmd.refusals, refusal)
	}
	return data, err
}

func mayLackKey(r *files.Refusal) bool {
	return r.Cause == link.NotPermitted || r.Cause == link.NotAllowed || r.Cause == link.ConditionsUnmet
}

// keysOf returns the verified keys that a command relies on, or none if a key that the command needs is not verified.
func (a *accessLayer) keysOf(cmd *fileCommand) []apdu.KeyRef {
	switch {
	case cmd.pinJustSent:
		return nil
	case cmd.APDU.INS == apdu.Authenticate:
		return a.keys.VerifiedAmong(a.rules.Verification(cmd.Path).PIN)
	}
	fileRules, err := a.rulesOf(cmd.Path)
	if err != nil {
		return a.pins.verified()
	}
	needed, evaluator := fileRules.Condition(cmd.op), a.rules.EvaluatorFor(cmd.Path)
	if !evaluator.Met(needed) {
		return nil
	}
	return a.keys.VerifiedAmong(evaluator.Named(needed)...)
}

// recoverFrom tries to remove the cause of a refusal: a lost selection, or that the card has
// forgotten the given keys. It reports whether the command is worth sending again.
func (a *accessLayer) recoverFrom(r *files.Refusal, keys []apdu.KeyRef) bool {
	selectionLost := a.files.Diagnose(r, len(keys) > 0)
	if len(keys) == 0 {
		return selectionLost
	}
	// The file is selected first, since that SELECT may be what makes the card forget.
	if a.files.Restarted() || a.files.MakeCurrent(r.Path) != nil {
		return false
	}
	if selectionLost { // the keys may be lost too, or may not: the card does not say
		a.pins.presentRemembered(keys)
		return true
	}
	return a.pins.presentForgotten(keys) == nil
}
