package toolkit

import (
	"context"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/codec/cat"
)

// moreTime is MORE TIME (6.4.4), which needs only a response.
func (*session) moreTime(context.Context, cat.Command) cat.Response { return result(cat.Done) }

// setPolling is POLL INTERVAL and POLLING OFF (6.4.6, 6.4.14). Presence detection
// goes on either way (TS 31.104 5.1.4).
func (s *session) setPolling(_ context.Context, c cat.Command) cat.Response {
	interval := cardio.MaxPollInterval
	if c.Type == cat.PollInterval {
		asked, ok := c.Objects.Duration()
		if !ok {
			return result(c.Objects.Unreadable(cat.TagDuration))
		}
		closest := (asked - time.Nanosecond).Round(time.Second) // of two that are as close, the lower
		interval = min(max(closest, time.Second), interval)
	}
	if err := s.card.SetPollInterval(interval); err != nil {
		return result(cat.Unable)
	}
	s.pollInterval = interval
	s.pollingOff = c.Type == cat.PollingOff
	if s.pollingOff {
		return result(cat.Done)
	}
	return result(cat.Done, cat.Seconds(interval))
}

// setEvents is SET UP EVENT LIST (6.4.16).
func (s *session) setEvents(_ context.Context, c cat.Command) cat.Response {
	events := c.Objects.Find(cat.TagEventList)
	if events == nil {
		return result(cat.ValueMissing)
	}
	for _, event := range events {
		if _, supported := eventNames[event]; !supported {
			return result(cat.BeyondTerminal)
		}
	}
	s.events = events
	return result(cat.Done)
}

// eventNames holds the events that this terminal reports, with their names in toolkit.json.
var eventNames = map[byte]string{cat.EventDataAvailable: "data-available", cat.EventChannelStatus: "channel-status"}
