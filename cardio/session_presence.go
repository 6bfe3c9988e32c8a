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

// poke has the supervisor look at what is due.
func (s *Session) poke() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// alert tells the supervisor that the card may have come or gone.
func (s *Session) alert() {
	s.alerted.Store(true)
	s.poke()
}

// checkPresenceSoon has the supervisor ask the card without waiting for the next poll.
func (s *Session) checkPresenceSoon() {
	s.suspect = true
	s.poke()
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
			s.tend(s.alerted.Swap(false))
			timer.Reset(s.untilDue())
			return nil
		})
	}
}

// tend does what is due.
func (s *Session) tend(alerted bool) {
	if s.hold != nil && (alerted || s.untilRelease() <= 0) {
		s.finishHold()
	}
	switch {
	case s.card == nil:
	case s.suspect || s.link.Silence() >= s.pollInterval:
		s.checkPresence()
	case alerted:
		s.askReader()
	}
	if s.card != nil {
		return
	}
	if alerted || s.pace.Due(s.absence) {
		s.publish() // the observer sees the loss of one card before the next comes
		s.lookForCard()
	}
}

// untilDue returns the time until there is more to tend.
func (s *Session) untilDue() time.Duration {
	if s.card == nil {
		return s.pace.Sleep(s.absence)
	}
	if s.hold != nil {
		return s.untilRelease()
	}
	return max(s.pollInterval-s.link.Silence(), minSleep)
}

// askReader learns of a removal without an APDU, since the reader refuses a transaction after one.
func (s *Session) askReader() {
	if err := s.begin(); err == nil {
		s.endTransaction()
	}
}

// checkPresence asks the card itself.
func (s *Session) checkPresence() {
	_ = s.lend(func(c *Card) error { // no caller waits for the result
		// A restart that the check finds is seen to, and the check is not repeated. A card that is lost by that has answered it.
		if err := c.changingStep(c.files.Poll); err != nil && c.lost == nil {
			s.drop(absence.FailedPresence, NoCard.Errorf("the card failed the presence check: %w", err))
			return err
		}
		return c.step(c.app.resume)
	})
	// A bad answer to this check must not call for another, or the card would be asked without pause.
	s.suspect = false
}
