package cardio

import (
	"errors"
	"time"
)

const (
	// answerLimit is how long a card may take over one APDU.
	answerLimit = 30 * time.Second
	// grace is how long a wait goes on once its context has ended. Any signal ends a
	// FUSE request's context, and a working card must not be given up for that.
	grace = 2 * time.Second
)

var (
	errMute        = Unavailable.Errorf("the card or its reader does not answer; take the card out and put it back")
	errHeld        = Unavailable.Errorf("another program holds the card in a transaction; try again when it has finished")
	errInterrupted = Interrupted.Errorf("interrupted while the card was busy; nothing was changed")
)

// turnState is what the link knows of the session's current turn.
type turnState struct {
	interrupt   <-chan struct{} // the end of the caller's context
	limit       time.Duration   // for one call
	noticedAt   time.Time       // when the interruption was first seen
	cutShort    bool            // by it; nothing more is sent
	changedCard bool            // a command that is not repeatable was answered
}

func (l *link) interrupted() bool {
	select {
	case <-l.interrupt:
	case <-l.closing:
	default:
		return false
	}
	return true
}

// overdue reports whether the turn has gone on for the whole grace since its interruption.
func (l *link) overdue() bool {
	if l.noticedAt.IsZero() && l.interrupted() {
		l.noticedAt = time.Now()
	}
	return !l.noticedAt.IsZero() && time.Since(l.noticedAt) > grace
}

// await waits for done, for as long as the limit and the grace allow.
func (l *link) await(done <-chan struct{}) bool {
	deadline := time.NewTimer(l.limit)
	defer deadline.Stop()
	select {
	case <-done:
		return true
	case <-deadline.C:
		return false
	case <-l.interrupt:
	case <-l.closing:
	}
	select {
	case <-done:
		return true
	case <-deadline.C:
	case <-time.After(grace):
	}
	return false
}

// guard makes a call to the transport. A reader's calls cannot be cancelled, so
// they run aside, and no other is made until one that was given up has returned.
// If that one succeeds after all, undo is called, unless it is nil.
func guard[T any](l *link, call func() (T, error), undo func()) (T, error) {
	if l.reader == nil {
		return call()
	}
	var none, result T
	if l.abandoned != nil {
		select {
		case <-l.abandoned:
			l.abandoned = nil
		default:
			return none, errMute
		}
	}
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = call()
	}()
	if l.await(done) {
		return result, err
	}
	abandoned := make(chan struct{})
	l.abandoned = abandoned
	go func() {
		if <-done; err == nil && undo != nil {
			undo()
		}
		close(abandoned)
		l.returned()
	}()
	return none, errMute
}

func (l *link) call(f func() error) error {
	_, err := guard(l, func() (struct{}, error) { return struct{}{}, f() }, nil)
	return err
}

// begin starts a transaction. On a shared card, a long wait is another program's doing.
func (l *link) begin() error {
	if l.Shared && l.abandoned != nil {
		l.await(l.abandoned)
	}
	_, err := guard(l, func() (struct{}, error) { return struct{}{}, l.reader.Begin() }, l.reader.End)
	switch {
	case !l.Shared || !errors.Is(err, errMute):
		return err
	case l.interrupted():
		return errInterrupted
	default:
		return errHeld
	}
}

func (l *link) end() {
	_ = l.call(func() error { // a hung reader fails the next call too
		l.reader.End()
		return nil
	})
}
