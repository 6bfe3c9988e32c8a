package cardio

import (
	"errors"
	"time"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
)

// Between two transactions another program may do anything to a shared card, so nothing that is
// known of the card is kept from one to the next. Inside a transaction the card is ours alone.

const (
	// maxTransaction is how long requests may go on sharing one transaction.
	maxTransaction = 2 * time.Second
	// yieldPause is the pause after such a transaction. A program that waits for the card asks pcscd every 200 ms.
	yieldPause = 250 * time.Millisecond
)

var errHeld = Unavailable.Errorf("another program holds the card in a transaction; try again when it has finished")

// transaction is a transaction that the session has open.
type transaction struct{ since, lastUsed time.Time }

// enterTransaction makes sure that a transaction is open for a caller.
func (s *Session) enterTransaction() error {
	if s.transaction != nil && time.Since(s.transaction.since) > maxTransaction {
		s.confirmAndCloseTransaction()
		time.Sleep(yieldPause)
	}
	if s.transaction != nil {
		return nil
	}
	if s.card == nil {
		return s.errAbsent()
	}
	if err := s.beginOrRecover(); err != nil {
		return err
	}
	s.transaction = &transaction{since: time.Now()}
	s.card.files.ForgetAfter(cache.OtherProgram)
	if s.options.Linger > 0 {
		s.wakeSupervisor() // the supervisor ends the transaction once no one uses it
	}
	return nil
}

// leaveTransaction ends the caller's transaction, or leaves it open for the next caller.
func (s *Session) leaveTransaction() {
	if s.transaction != nil && s.options.Linger > 0 && s.card != nil {
		s.transaction.lastUsed = time.Now()
		return
	}
	s.confirmAndCloseTransaction()
}

// confirmAndCloseTransaction first confirms that the files which were not found are really
// missing, and that no restart hid them. The card can show that only inside the same transaction.
func (s *Session) confirmAndCloseTransaction() {
	if s.transaction != nil && s.card != nil && s.card.files.MissesInDoubt() {
		_ = s.lendDirectly(confirmMisses) // after a failure the next transaction drops the misses
	}
	s.closeTransaction()
}

// lingerLeft returns the time for which the open transaction may still be idle.
func (s *Session) lingerLeft() time.Duration {
	return s.options.Linger - time.Since(s.transaction.lastUsed)
}

func (s *Session) closeTransaction() {
	if s.transaction != nil {
		s.transaction = nil
		s.endTransaction()
	}
}

// beginOrRecover starts a transaction. It initialises a card that another program has reset, and drops one that is gone.
func (s *Session) beginOrRecover() error {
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

// beginTransaction starts a transaction. On a shared card, a timeout is taken to mean that another program holds the card.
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
