package toolkit

import (
	"cmp"
	"time"

	"hpsimfs/codec/cat"
	"hpsimfs/codec/text"
)

const historyLength = 32

// state is the content of toolkit.json. A published state is never changed.
type state struct {
	Active       bool            `json:"active"`
	Profile      *text.Hex       `json:"profile"`
	PollInterval *int            `json:"poll_interval"` // in seconds
	Events       []string        `json:"events"`
	Timers       []timerReport   `json:"timers"`
	Channels     []channelReport `json:"channels"`
	Commands     []commandReport `json:"commands"`
}

type timerReport struct {
	ID      int       `json:"id"`
	Seconds int       `json:"seconds"`
	Expires time.Time `json:"expires"`
}

type channelReport struct {
	ID         int    `json:"id"`
	Server     string `json:"server"`
	Up         bool   `json:"up"`
	BufferSize int    `json:"buffer_size"`
	Waiting    int    `json:"waiting"`
}

// commandReport is a command and its result, without the data of either.
type commandReport struct {
	Time      time.Time `json:"time"`
	Command   string    `json:"command"`
	Qualifier text.Hex  `json:"qualifier"`
	Result    string    `json:"result"`
}

func (s *session) addToHistory(c cat.Command, r cat.Response) {
	entry := commandReport{time.Now().Truncate(time.Second), c.Type.String(), text.Hex{c.Qualifier}, r.Result.String()}
	s.history = append(s.history[max(0, len(s.history)-historyLength+1):], entry)
}

func inactive() *state {
	return &state{Events: []string{}, Timers: []timerReport{}, Channels: []channelReport{}, Commands: []commandReport{}}
}

func (s *session) state() *state {
	now := inactive()
	now.Active = true
	now.Profile = new(text.Hex(profile))
	now.Commands = append(now.Commands, s.history...)
	if !s.pollingOff {
		now.PollInterval = new(int(s.pollInterval / time.Second))
	}
	for _, event := range s.events {
		now.Events = append(now.Events, eventNames[event])
	}
	for i, t := range s.timers {
		if t.running {
			now.Timers = append(now.Timers, timerReport{i + 1, int(t.end.Sub(t.start) / time.Second), t.end.Round(time.Second)})
		}
	}
	for i, ch := range s.channels {
		if ch != nil {
			waiting, _ := ch.buffered()
			now.Channels = append(now.Channels, channelReport{i + 1, ch.server.String(), s.statusOf(i).Up, ch.size, waiting})
		}
	}
	return now
}

// Report returns the profile, the poll interval, the timers, the channels and the latest commands as JSON.
func (t *Terminal) Report() []byte { return text.JSON(cmp.Or(t.current.Load(), inactive())) }
