package cardio

import (
	"time"

	"hpsimfs/cardio/internal/absence"
)

const (
	// MaxPollInterval is the longest silence, safely within the 30 s of clause 5.1.4.
	MaxPollInterval = 25 * time.Second
	// minSleep keeps the supervisor from spinning while a poll cannot be sent.
	minSleep = time.Second / 10
)

// wakeSupervisor makes supervise do what is due, without waiting for its timer.
func (s *Session) wakeSupervisor() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// noteReaderEvent tells the supervisor that the card may have come or gone.
func (s *Session) noteReaderEvent() {
	s.readerEvent.Store(true)
	s.wakeSupervisor()
}

// checkPresenceSoon has the supervisor ask the card without waiting for the next poll.
func (s *Session) checkPresenceSoon() {
	s.presenceInDoubt = true
	s.wakeSupervisor()
}

// supervise detects the card's removal, and the next card (5.1.4).
func (s *Session) supervise() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-s.ctx.Done():
			return
		case <-s.wake:
		case <-timer.C:
		}
		_ = s.withTurn(s.ctx, false, func() error { // this fails only once the session has ended
			s.doDueWork(s.readerEvent.Swap(false))
			timer.Reset(s.untilDue())
			return nil
		})
	}
}

// doDueWork ends an idle transaction, checks the card's presence, or looks for a card, as far as each is due.
func (s *Session) doDueWork(readerEvent bool) {
	if s.transaction != nil && (readerEvent || s.lingerLeft() <= 0) {
		s.confirmAndCloseTransaction()
	}
	switch {
	case s.card == nil:
	case s.presenceInDoubt || s.link.Silence() >= s.pollInterval:
		s.checkPresence()
	case readerEvent:
		s.askReader()
	}
	if s.card != nil {
		return
	}
	if readerEvent || s.pace.Due(s.absence) {
		s.publish() // the observer sees the loss of one card before the next comes
		s.lookForCard()
	}
}

// untilDue returns the time until doDueWork has more to do.
func (s *Session) untilDue() time.Duration {
	if s.card == nil {
		return s.pace.Sleep(s.absence)
	}
	if s.transaction != nil {
		return s.lingerLeft()
	}
	return max(s.pollInterval-s.link.Silence(), minSleep)
}

// askReader learns of a removal without an APDU, since the reader refuses a transaction after one.
func (s *Session) askReader() {
	if err := s.beginOrRecover(); err == nil {
		s.endTransaction()
	}
}

// checkPresence asks the card itself.
func (s *Session) checkPresence() {
	_ = s.lend(func(c *Card) error { // no caller waits for the result
		// If the check finds a restart, the card is initialised again and the check is not repeated.
		// A card that fails that initialisation has still answered the check.
		if err := c.changingStep(c.files.Poll); err != nil && c.lost == nil {
			s.drop(absence.FailedPresence, NoCard.Errorf("the card failed the presence check: %w", err))
			return err
		}
		return c.step(c.app.resumeInitialisation)
	})
	// A bad answer to this check must not call for another, or the card would be asked without pause.
	s.presenceInDoubt = false
}
