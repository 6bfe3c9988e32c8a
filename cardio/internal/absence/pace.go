package absence

import "time"

const (
	// Slowest is the longest wait between two attempts.
	Slowest = 25 * time.Second
	// freeAttempts is how many initialisations may follow each other without a pause.
	freeAttempts = 3
	// maxDoublings takes a pause of one second past Slowest.
	maxDoublings = 5
)

// Pace keeps a card that fails again and again from being reset, and sent its PIN, in a tight loop.
type Pace struct {
	attempts    int // to initialise a card, each soon after the one before
	attemptedAt time.Time
}

// Attempt notes that a card is being initialised.
func (p *Pace) Attempt() {
	if time.Since(p.attemptedAt) > 2*Slowest {
		p.attempts = 0
	}
	p.attempts++
	p.attemptedAt = time.Now()
}

// Restart forgets the attempts so far.
func (p *Pace) Restart() { p.attempts = 0 }

// Dropped starts the wait after the loss of a card.
func (p *Pace) Dropped(kind Kind) {
	switch kind {
	case FailedPresence: // a pause, so that a script gets to see the state
		p.attempts = max(p.attempts, freeAttempts+1)
		p.attemptedAt = time.Now()
	case ReaderEmpty, Busy:
		p.Restart() // no card is to blame
	default:
	}
}

// Backoff returns the time until another attempt is allowed. It is 0 or less if one is now.
func (p *Pace) Backoff() time.Duration {
	if p.attempts < freeAttempts {
		return 0
	}
	pause := time.Second << min(p.attempts-freeAttempts, maxDoublings)
	return min(pause, Slowest) - time.Since(p.attemptedAt)
}

// Due reports whether a card should be looked for now, without an event from the reader.
// Another attempt at a card that is unsupported would only cost APDUs.
func (p *Pace) Due(kind Kind) bool { return kind != Unsupported && p.Backoff() <= 0 }

// Sleep returns the time until Due should be asked again.
func (p *Pace) Sleep(kind Kind) time.Duration {
	if kind == ReaderEmpty || kind == Unsupported {
		return Slowest // the reader reports the next card, unless that event gets lost
	}
	return max(p.Backoff(), time.Second)
}
