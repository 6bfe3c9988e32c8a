package cardio

import (
	"errors"
	"time"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
)

// Between two transactions another program may do anything to a shared card, so
// nothing that is known of it outlasts one. Inside one the card is ours alone.

const (
	// maxHold is how long requests may go on sharing one transaction.
	maxHold = 2 * time.Second
	// courtesy is the pause after such a transaction. A program that waits for the card asks pcscd every 200 ms.
	courtesy = 250 * time.Millisecond
)

var errHeld = Unavailable.Errorf("another program holds the card in a transaction; try again when it has finished")

// hold is a transaction that the session has open.
type hold struct{ since, lastUsed time.Time }

// enterTransaction makes sure that a transaction is open for a caller.
func (s *Session) enterTransaction() error {
	if s.hold != nil && time.Since(s.hold.since) > maxHold {
		s.finishHold()
		time.Sleep(courtesy)
	}
	if s.hold != nil {
		return nil
	}
	if s.card == nil {
		return s.errAbsent()
	}
	if err := s.begin(); err != nil {
		return err
	}
	s.hold = &hold{since: time.Now()}
	s.card.files.After(cache.OtherProgram)
	if s.options.Linger > 0 {
		s.poke() // the supervisor ends the transaction once no one uses it
	}
	return nil
}

// leaveTransaction ends the caller's transaction, or leaves it open for the next caller.
func (s *Session) leaveTransaction() {
	if s.hold != nil && s.options.Linger > 0 && s.card != nil {
		s.hold.lastUsed = time.Now()
		return
	}
	s.finishHold()
}

// finishHold ends a transaction in good order. Only inside it can the card show that
// it has not restarted, and so that the files which it did not find are not there.
func (s *Session) finishHold() {
	if s.hold != nil && s.card != nil && s.card.files.MissesInDoubt() {
		_ = s.use(confirmMisses) // after a failure the next transaction drops the misses
	}
	s.releaseHold()
}

// untilRelease returns the time for which the open transaction may still be idle.
func (s *Session) untilRelease() time.Duration { return s.options.Linger - time.Since(s.hold.lastUsed) }

func (s *Session) releaseHold() {
	if s.hold != nil {
		s.hold = nil
		s.endTransaction()
	}
}

// begin starts a transaction, which shows whether the card was removed or reset, and sees to that.
func (s *Session) begin() error {
	err := s.beginTransaction()
	if errors.Is(err, CardReset) {
		s.options.Log.Info("another program reset the card")
		_ = s.reconnect(false) // a failure drops the card
		if s.card == nil {
			return s.errAbsent()
		}
		err = s.beginTransaction()
	}
	if err != nil && !errors.Is(err, errHeld) && !errors.Is(err, errInterrupted) {
		s.drop(absenceAfterLoss(err), err)
	}
	return err
}

// beginTransaction takes a long wait for a shared card to be another program's doing.
func (s *Session) beginTransaction() error {
	if s.connection.Shared {
		s.link.AwaitAbandoned()
	}
	err := s.link.Do(s.reader.Begin, s.reader.End)
	switch {
	case !s.connection.Shared || !errors.Is(err, link.ErrMute):
		return withReason(err)
	case s.link.Interrupting():
		return errInterrupted
	default:
		return errHeld
	}
}

func (s *Session) endTransaction() {
	_ = s.link.Do(func() error { // a hung reader fails the next call too
		s.reader.End()
		return nil
	}, nil)
}
