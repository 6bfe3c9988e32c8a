package toolkit

import (
	"context"
	"time"

	"hpsimfs/codec/cat"
)

const (
	timerCount         = 8
	timerOperationMask = 0x03 // in the qualifier of TIMER MANAGEMENT (8.6)
)

type timer struct {
	running    bool
	start, end time.Time
}

func (t timer) left() time.Duration { return max(0, time.Until(t.end)).Round(time.Second) }

// manageTimer is TIMER MANAGEMENT (6.4.21).
func (s *session) manageTimer(_ context.Context, c cat.Command) cat.Response {
	id, ok := c.Objects.Byte(cat.TagTimerID)
	if !ok {
		return result(cat.ValueMissing)
	}
	if id < 1 || id > timerCount {
		return result(cat.NotUnderstood)
	}
	t := &s.timers[id-1]
	identifier := cat.Object(cat.TagTimerID, id)
	operation := c.Qualifier & timerOperationMask
	switch operation {
	case cat.TimerStart:
		d, ok := c.Objects.TimerValue()
		if !ok {
			return result(c.Objects.Unreadable(cat.TagTimerValue))
		}
		now := time.Now()
		*t = timer{running: true, start: now, end: now.Add(max(d, time.Second))}
		return result(cat.Done, identifier)
	case cat.TimerStop, cat.TimerRead:
		if !t.running {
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

// earliest returns the index of the running timer that ends first, if any runs.
func (s *session) earliest() (first int, found bool) {
	for i, t := range s.timers {
		if !t.running {
			continue
		}
		if !found || t.end.Before(s.timers[first].end) {
			first = i
			found = true
		}
	}
	return first, found
}

func (s *session) nextExpiry() <-chan time.Time {
	if i, found := s.earliest(); found {
		return time.After(time.Until(s.timers[i].end))
	}
	return nil
}

// timerEnvelope is the timer expiration (7.4), with the time that has passed since the timer's start.
func (s *session) timerEnvelope() *dueEnvelope {
	i, found := s.earliest()
	if !found || time.Now().Before(s.timers[i].end) {
		return nil
	}
	objects := cat.Objects{cat.Object(cat.TagTimerID, byte(i+1)), cat.TimerValue(time.Since(s.timers[i].start))}
	return &dueEnvelope{
		envelope:  cat.Envelope{Kind: cat.TimerExpiration, Objects: objects},
		delivered: func() { s.timers[i] = timer{} },
	}
}
