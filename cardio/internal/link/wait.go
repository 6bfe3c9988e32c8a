package link

import (
	"errors"
	"time"
)

const (
	// AnswerLimit is how long a card may take over one APDU.
	AnswerLimit = 30 * time.Second
	// Grace is how long a turn goes on once it is interrupted. A command that is
	// given up costs the connection, so a working card gets the time to answer.
	Grace = 2 * time.Second
)

// The ways in which a wait ends without an answer.
var (
	ErrMute        = errors.New("the card or its reader does not answer; if it stays so, take the card out and put it back")
	ErrInterrupted = errors.New("interrupted while the card was busy; nothing was changed")
)

// turn is one caller's use of the link.
type turn struct {
	interrupt <-chan struct{}
	closing   <-chan struct{}
	limit     time.Duration // for one call
	noticedAt time.Time     // when the interruption was first seen
}

// BeginTurn gives the link to a caller, who may interrupt it. Each call to the transport has the limit.
func (l *Link) BeginTurn(interrupt <-chan struct{}, limit time.Duration) {
	l.turn = turn{interrupt: interrupt, closing: l.config.Closing, limit: limit}
	l.events.Interrupted = false
}

// Interrupting reports whether the turn's caller, or the link's owner, wants the turn to end.
func (l *Link) Interrupting() bool {
	return closed(l.turn.interrupt) || closed(l.turn.closing)
}

func closed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

// overdue reports whether the turn has gone on for the whole grace since its interruption.
func (l *Link) overdue() bool {
	if !l.Interrupting() {
		return false
	}
	if l.turn.noticedAt.IsZero() {
		l.turn.noticedAt = time.Now()
	}
	return time.Since(l.turn.noticedAt) > Grace
}

// await waits for done, for as long as the limit and the grace allow.
func (l *Link) await(done <-chan struct{}) bool {
	deadline := time.NewTimer(l.turn.limit)
	defer deadline.Stop()
	select {
	case <-done:
		return true
	case <-deadline.C:
		return false
	case <-l.turn.interrupt:
	case <-l.turn.closing:
	}
	select {
	case <-done:
		return true
	case <-deadline.C:
	case <-time.After(Grace):
	}
	return false
}

// AwaitAbandoned gives a call that was given up some more time to return.
func (l *Link) AwaitAbandoned() {
	if l.abandoned != nil {
		l.await(l.abandoned)
	}
}

// Call makes a call to the transport, or gives it up with ErrMute. A reader's calls cannot
// be cancelled, so each runs in a goroutine, and no other call is made until one that was
// given up has returned. If that call succeeds after all, undo is called, unless it is nil.
func Call[T any](l *Link, call func() (T, error), undo func()) (T, error) {
	if !l.config.MayHang {
		return call()
	}
	var none T
	if l.abandoned != nil && !closed(l.abandoned) {
		return none, ErrMute
	}
	l.abandoned = nil

	var result T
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
		<-done
		if err == nil && undo != nil {
			undo()
		}
		close(abandoned)
		l.config.Returned()
	}()
	return none, ErrMute
}

// Do is Call for a call without a result.
func (l *Link) Do(call func() error, undo func()) error {
	_, err := Call(l, func() (struct{}, error) { return struct{}{}, call() }, undo)
	return err
}

// DoUninterrupted is Do for a call that no interruption cuts short. It has a limit of its own.
func (l *Link) DoUninterrupted(limit time.Duration, call func() error) error {
	usual := l.turn
	l.turn = turn{limit: limit}
	defer func() { l.turn = usual }()
	return l.Do(call, nil)
}
