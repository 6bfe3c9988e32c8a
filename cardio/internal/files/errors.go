package files

import (
	"errors"
	"fmt"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
)

// ErrRestarted is the error of a command that was not sent, or did not run, because the card has restarted.
// A user gets to see it only if the card has restarted once before in the same turn.
var ErrRestarted = MarkInconclusive(errors.New("the card restarts again and again; check its contacts"))

// PathError is an error about one file.
type PathError struct {
	Path codec.Path
	Err  error
}

func (e PathError) Error() string { return e.Path.String() + ": " + e.Err.Error() }

func (e PathError) Unwrap() error { return e.Err }

// Errorf returns a PathError with the text that fmt.Errorf gives.
func Errorf(p codec.Path, format string, args ...any) error {
	return PathError{p, fmt.Errorf(format, args...)}
}

// NotFoundError says that the card lacks a file or a record.
type NotFoundError struct{ error }

// NotFoundf returns a NotFoundError with the text that fmt.Errorf gives.
func NotFoundf(format string, args ...any) error { return NotFoundError{fmt.Errorf(format, args...)} }

// IsNotFound reports whether an error holds a NotFoundError.
func IsNotFound(err error) bool {
	_, is := errors.AsType[NotFoundError](err)
	return is
}

// DeactivatedError says that a file's FCP shows it to be deactivated.
type DeactivatedError struct{ Path codec.Path }

func (e DeactivatedError) Error() string { return e.Path.String() + " is deactivated" }

// UnknownOutcomeError says that the answer to a command which may have changed the card was lost.
type UnknownOutcomeError struct{ error }

func (e UnknownOutcomeError) Unwrap() error { return e.error }

// FileRefusedError says that the card refuses a whole file, and not just one record, without saying why.
type FileRefusedError struct{ error }

func (e FileRefusedError) Unwrap() error { return e.error }

// Refusal is the card's refusal of a command for a file, which a layer above may recover from or explain.
type Refusal struct {
	link.Outcome
	Command
}

func (r *Refusal) Error() string { return r.Unexplained().Error() }

// Unexplained returns the error for a refusal that has no better explanation than its status word.
func (r *Refusal) Unexplained() error {
	err := Errorf(r.Path, "the card refused %s: %w", r.APDU.INS, r.SW)
	switch r.Cause {
	case link.Fault, link.SelectionLost, link.ChannelClosed, link.NoSuchFile: // these say nothing of the file
		return MarkInconclusive(err)
	case link.NotAllowed, link.ConditionsUnmet:
		return FileRefusedError{err}
	default:
		return err
	}
}

type inconclusiveError struct{ error }

func (e inconclusiveError) Unwrap() error { return e.error }

// MarkInconclusive marks an error that says nothing of what the card has, so that nothing may be concluded from it.
func MarkInconclusive(err error) error { return inconclusiveError{err} }

// Inconclusive reports whether an error comes from [MarkInconclusive]. The same command may
// get a proper answer another time.
func Inconclusive(err error) bool {
	_, marked := errors.AsType[inconclusiveError](err)
	return marked
}
