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
)

func (s *Session) poke() {
	select {
	case s.wake <- struct{}{}:
	default:
	}
}

// supervise detects the card's removal, and the next card (5.1.4).
func (s *Session) supervise() {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		woken := false
		select {
		case <-s.ctx.Done():
			return
		case <-s.wake:
			woken = true
		case <-timer.C:
		}
		_ = s.withTurn(s.ctx, func() error { // it fails only once the session has ended
			timer.Reset(s.tend(woken))
			return nil
		})
	}
}

// tend does what is due, and returns the time until more is.
func (s *Session) tend(woken bool) time.Duration {
	switch {
	case s.card == nil:
		// Trying an unsupported card again would only cost APDUs.
		if woken || ReasonOf(s.absence) != Unsupported {
			s.retry()
		}
	case s.link.doubtful || time.Since(s.link.lastHeard) >= s.card.pollInterval:
		s.checkPresence()
	case woken && s.link.reader != nil && s.begin() == nil:
		s.end() // the reader knows of a removal, so no APDU is needed
	}
	if s.card == nil {
		return min(time.Second<<min(s.failures, 5), MaxPollInterval)
	}
	return s.card.pollInterval - time.Since(s.link.lastHeard)
}

func (s *Session) checkPresence() {
	_ = s.use(func(*Card) error { // the loss of the card is the only outcome, and use records it
		s.link.limit = statusLimit
		r, err := s.link.exchange(apdu.New(apdu.Status, 0, apdu.ReturnNothing, nil, 0), codec.MF)
		s.link.limit, s.link.doubtful = answerLimit, false
		if err == nil && !r.SW.Success() && !r.SW.Warning() && r.SW != apdu.ToolkitBusy {
			err = r.SW
		}
		if err != nil {
			s.link.broken, s.vanished = NoCard.Errorf("the card failed the presence check: %w", err), true
		}
		return nil
	})
}

// retry looks for a card.
func (s *Session) retry() {
	sent := s.link.sent.Load()
	err := s.connect()
	switch {
	case err == nil:
		return
	case errors.Is(err, NoCard):
		s.vanished, s.failures = false, 0
	case s.link.sent.Load() > sent:
		s.failures++ // wait longer each time, since every attempt costs this card APDUs and a reset
	}
	if s.vanished {
		err = NoCard.Errorf("the card failed the presence check, and still fails: %w", err)
	}
	if s.absence.Error() != err.Error() {
		s.Report(err)
	}
	s.absence = err
}
