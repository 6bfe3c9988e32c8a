package toolkit

import (
	"time"

	"hpsimfs/codec/cat"
)

const timerCount = 8

// timer is stopped while its end is zero.
type timer struct{ start, end time.Time }

func (t timer) left() time.Duration { return max(0, time.Until(t.end)).Round(time.Second) }

// manageTimer is TIMER MANAGEMENT (6.4.21).
func (s *session) manageTimer(c cat.Command) cat.Response {
	id, ok := c.Objects.Byte(cat.TagTimerID)
	if !ok {
		return result(cat.ValueMissing)
	}
	if id < 1 || id > timerCount {
		return result(cat.NotUnderstood)
	}
	t, identifier := &s.timers[id-1], cat.Object(cat.TagTimerID, id)
	switch operation := c.Qualifier & 0x03; operation {
	case cat.TimerStart:
		d, ok := c.Objects.TimerValue()
		if !ok {
			return result(cat.ValueMissing)
		}
		now := time.Now()
		*t = timer{now, now.Add(max(d, time.Second))}
		return result(cat.Done, identifier)
	case cat.TimerStop, cat.TimerRead:
		if t.end.IsZero() {
			return result(cat.WrongTimerState, identifier)
		}
		left := t.left()
		if operation == cat.TimerStop {
			*t = timer{}
		}
		return result(cat.Done, identifier, cat.TimerValue(left))
	default:
		return result(cat.NotUnderstood)
	}
}

// earliest returns the index of the running timer that ends first, or -1.
func (s *session) earliest() int {
	first := -1
	for i, t := range s.timers {
		if !t.end.IsZero() && (first < 0 || t.end.Before(s.timers[first].end)) {
			first = i
		}
	}
	return first
}

func (s *session) nextExpiry() <-chan time.Time {
	if i := s.earliest(); i >= 0 {
		return time.After(time.Until(s.timers[i].end))
	}
	return nil
}

// timerEnvelope is the timer expiration (7.4), with the time that really passed.
func (s *session) timerEnvelope() (_ cat.Envelope, delivered func()) {
	i := s.earliest()
	if i < 0 || time.Now().Before(s.timers[i].end) {
		return cat.Envelope{}, nil
	}
	objects := cat.Objects{cat.Object(cat.TagTimerID, byte(i+1)), cat.TimerValue(time.Since(s.timers[i].start))}
	return cat.Envelope{Kind: cat.TimerExpiration, Objects: objects}, func() { s.timers[i] = timer{} }
}
