package toolkit

import (
	"time"

	"hpsimfs/cardio"
	"hpsimfs/codec/cat"
)

// setPolling is POLL INTERVAL and POLLING OFF (6.4.6, 6.4.14). Presence detection
// goes on either way (TS 31.104 5.1.4).
func (s *session) setPolling(c cat.Command) cat.Response {
	interval := cardio.MaxPollInterval
	if c.Type == cat.PollInterval {
		asked, ok := c.Objects.Duration()
		if !ok {
			return result(cat.ValueMissing)
		}
		interval = min(max(asked.Truncate(time.Second), time.Second), interval)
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
func (s *session) setEvents(c cat.Command) cat.Response {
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

// refresh is REFRESH (6.4.7), except for the reset of the card, which fetch carries out.
func (s *session) refresh(c cat.Command) cat.Response {
	var err error
	switch c.Qualifier {
	case cat.RefreshFiles:
		err = s.card.Refresh(false)
	case cat.RefreshInitFiles, cat.RefreshInitAllFiles, cat.RefreshInit, cat.RefreshSessionReset:
		err = s.card.Refresh(true)
	case cat.RefreshAppReset:
		err = s.card.ResetApplication()
	default:
		return result(cat.BeyondTerminal)
	}
	if err != nil {
		return result(cat.Unable)
	}
	return result(cat.Done)
}
