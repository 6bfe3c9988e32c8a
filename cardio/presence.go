package cardio

import (
	"errors"
	"time"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	// MaxPollInterval is the longest silence, safely within the 30 s of clause 5.1.4.
	MaxPollInterval = 25 * time.Second
	// statusLimit is how long the presence check waits for its answer.
	statusLimit = 4 * time.Second
	// freeAttempts is how many initialisations may follow each other without a pause.
	freeAttempts = 3
)

// pacing keeps a card that fails again and again from being reset, and sent its PIN, in a tight loop.
type pacing struct {
	attempts    int // to initialise a card, each soon after the one before
	attemptedAt time.Time
}

func (p *pacing) countAttempt() {
	if time.Since(p.attemptedAt) > 2*MaxPollInterval {
		p.attempts = 0
	}
	p.attempts, p.attemptedAt = p.attempts+1, time.Now()
}

// backoff returns the time until the next attempt is due.
func (p *pacing) backoff() time.Duration {
	if p.attempts < freeAttempts {
		return 0
	}
	return min(time.Second<<min(p.attempts-freeAttempts, 5), MaxPollInterval) - time.Since(p.attemptedAt)
}

// poke has the supervisor look at what is due.
func (s *Session) poke() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// alert tells it that the card may have come or gone.
func (s *Session) alert() {
	s.alerted.Store(true)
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
		_ = s.withTurn(s.ctx, func() error { // it fails only once the session has ended
			timer.Reset(s.tend(s.alerted.Swap(false)))
			return nil
		})
	}
}

// tend does what is due, and returns the time until more is.
func (s *Session) tend(alerted bool) time.Duration {
	if s.card != nil && (s.link.doubtful || time.Since(s.link.lastHeard) >= s.card.pollInterval) {
		s.checkPresence()
	} else if s.card != nil && alerted && s.begin() == nil {
		s.link.end() // the reader knows of a removal, so no APDU is needed
	}
	// Trying an unsupported card again would only cost APDUs.
	if s.card == nil && (alerted || s.backoff() <= 0 && ReasonOf(s.absence) != Unsupported) {
		s.publish()
		s.retry()
	}
	switch {
	case s.card != nil:
		return max(s.card.pollInterval-time.Since(s.link.lastHeard), time.Second/10)
	case ReasonOf(s.absence) == Unsupported:
		return time.Hour
	case s.attempts == 0 && errors.Is(s.absence, NoCard):
		return MaxPollInterval // the reader will tell of the next card
	default:
		return max(s.backoff(), time.Second)
	}
}

// present sends the STATUS of the presence check.
func (l *link) present() error {
	l.limit = statusLimit
	r, err := l.exchange(apdu.New(apdu.Status, 0, apdu.ReturnNothing, nil, 0), codec.MF)
	if l.limit = answerLimit; err == nil && !r.SW.Success() && !r.SW.Warning() && r.SW != apdu.ToolkitBusy {
		return r.SW
	}
	return err
}

func (s *Session) checkPresence() {
	_ = s.use(func(c *Card) error { // the loss of the card is the only outcome, and use records it
		if err := s.link.present(); err != nil {
			s.link.broken, s.vanished = NoCard.Errorf("the card failed the presence check: %w", err), true
			s.pacing = pacing{max(s.attempts, freeAttempts+1), time.Now()} // so that a script gets to see no-card
		}
		return c.resume()
	})
	s.link.doubtful = false // or a card that answers badly would be asked without pause
}

// retry looks for a card.
func (s *Session) retry() {
	attemptedAt := s.attemptedAt
	err := s.connect()
	if err == nil {
		return
	}
	if s.attemptedAt.Equal(attemptedAt) && errors.Is(err, NoCard) { // the reader is empty
		s.vanished, s.attempts = false, 0
	}
	if s.vanished {
		err = NoCard.Errorf("the card failed the presence check, and still fails: %w", err)
	}
	if s.absence.Error() != err.Error() {
		s.Report(err)
	}
	s.absence = err
}
