package cardio

import (
	"errors"
	"fmt"

	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
)

// Reason is the kind of a failure. Errors carry one, which errors.Is and [ReasonOf] find.
type Reason string

// The reasons.
const (
	BadRequest     Reason = "bad-request"
	NotFound       Reason = "not-found"
	NotAllowed     Reason = "not-allowed" // by the session's options
	PINRequired    Reason = "pin-required"
	WrongSecret    Reason = "wrong-secret"
	LastTry        Reason = "last-try"
	Blocked        Reason = "blocked"
	Deactivated    Reason = "deactivated"
	MACFailure     Reason = "mac-failure"
	CardError      Reason = "card-error"
	OutcomeUnknown Reason = "outcome-unknown"
	Interrupted    Reason = "interrupted" // before anything was sent
	NoCard         Reason = "no-card"     // or no reader, or no service
	CardReset      Reason = "card-reset"  // by another program
	Unavailable    Reason = "unavailable" // the card is busy or mute, or access to it is denied
	Unsupported    Reason = "unsupported"
)

func (r Reason) Error() string { return string(r) }

// Errorf returns an error of this reason, with the text that fmt.Errorf gives.
func (r Reason) Errorf(format string, args ...any) error {
	return &reasonError{reason: r, error: fmt.Errorf(format, args...), tries: link.UnknownTries}
}

type reasonError struct {
	error

	reason Reason
	tries  int
}

func (f *reasonError) Unwrap() error { return f.error }

func (f *reasonError) Is(target error) bool { return target == f.reason }

// ReasonOf returns the outermost reason of an error, or CardError if it has none.
func ReasonOf(err error) Reason {
	if f, ok := errors.AsType[*reasonError](err); ok {
		return f.reason
	}
	return CardError
}

// TriesOf returns the tries left, if the error is the refusal of a secret.
func TriesOf(err error) (int, bool) {
	if f, ok := errors.AsType[*reasonError](err); ok && f.tries != link.UnknownTries {
		return f.tries, true
	}
	return 0, false
}

// withReason adds a Reason to an error of the internal packages, which know no reasons. The
// outermost known type decides which.
func withReason(err error) error {
	if err == nil {
		return nil
	}
	for inner := err; inner != nil; inner = errors.Unwrap(inner) {
		switch typed := inner.(type) { //nolint:errorlint // errors.As would find an inner type before an outer one
		case *reasonError:
			return err
		case files.NotFoundError:
			return NotFound.Errorf("%w", err)
		case files.UnknownOutcomeError:
			return OutcomeUnknown.Errorf("%w", withLinkReason(err))
		case files.DeactivatedError:
			return Lack{Need: NeedActivation, Path: typed.Path}.Mark(Deactivated.Errorf("%w", err))
		}
	}
	err = withLinkReason(err)
	if _, hasReason := errors.AsType[*reasonError](err); hasReason {
		return err
	}
	return CardError.Errorf("%w", err)
}

// withLinkReason adds a Reason to the errors of package link. The errors of a transport have one already.
func withLinkReason(err error) error {
	switch {
	case errors.Is(err, link.ErrMute):
		return Unavailable.Errorf("%w", err)
	case errors.Is(err, link.ErrInterrupted):
		return Interrupted.Errorf("%w", err)
	default:
		return err
	}
}
