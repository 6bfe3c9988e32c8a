// Package link carries one command to a card, and gives back one [Outcome]. It
// hides T=0, bounds every wait, and traces. It is the one place where a status
// word is judged, since the same word means different things to different commands.
//
// It knows nothing of files, keys or sessions. Clause numbers are those of ETSI TS 102 221.
package link

import (
	"errors"
	"fmt"
	"sync/atomic"
	"time"

	"hpsimfs/codec/apdu"
)

// Config is what a link needs from its owner.
type Config struct {
	// Transmit sends one APDU. An error ends the connection.
	Transmit func(command []byte) ([]byte, error)
	// Unsent reports whether an error of Transmit means that the card never got the command.
	Unsent func(error) bool
	// MayHang says that a call to the transport may never return, as a reader's may not.
	MayHang bool
	// Returned is called when a call that was given up has returned after all.
	Returned func()
	// Closing interrupts every turn, once it is closed.
	Closing <-chan struct{}
	// Trace, if set, is given every APDU.
	Trace func(Trace)
}

// Link carries commands over one transport. Only Sent may be called while another goroutine uses the link.
type Link struct {
	config Config
	sent   atomic.Int64

	t1        bool
	lastHeard time.Time
	turn      turn
	events    Events
	abandoned chan struct{} // closed when a call that was given up has returned
}

// Events is what has happened on a link, even if its callers have ignored the errors.
type Events struct {
	// Broken says why the connection is over. It stays until the next connection.
	Broken error
	// Interrupted says that the turn was cut short. It stays until the next turn.
	Interrupted bool
	// Garbled says that an answer was malformed, so the card may be gone.
	Garbled bool
	// ChangedCard says that the card has answered a command that can change it.
	ChangedCard bool
}

// New returns a link that has no connection yet.
func New(config Config) *Link { return &Link{config: config} }

// Connected starts a new connection, under T=1 or else T=0.
func (l *Link) Connected(t1 bool) {
	l.t1 = t1
	l.events = Events{Interrupted: l.events.Interrupted}
}

// TakeEvents returns what has happened since it was last called.
func (l *Link) TakeEvents() Events {
	events := l.events
	l.events.Garbled = false
	l.events.ChangedCard = false
	return events
}

// Sent returns the number of APDUs so far.
func (l *Link) Sent() int64 { return l.sent.Load() }

// Silence returns the time since the last APDU.
func (l *Link) Silence() time.Duration { return time.Since(l.lastHeard) }

// Send runs a command, with all the APDUs that it takes. It never runs one twice.
func (l *Link) Send(cmd apdu.Command, subject Subject) Outcome {
	if l.events.Broken != nil {
		return Outcome{Kind: Gone, Err: l.events.Broken}
	}
	if l.events.Interrupted {
		return Outcome{Kind: Gone, Err: ErrInterrupted}
	}
	before := l.Sent()
	response, err := l.collect(cmd, subject)
	if err == nil {
		l.events.ChangedCard = l.events.ChangedCard || !Repeatable(cmd)
		o := judge(cmd, response)
		o.Announced = l.Sent() > before+1
		return o
	}
	connected := l.events.Broken == nil && !l.events.Interrupted
	if connected {
		l.events.Garbled = true
	}
	neverArrived := l.Sent() == before+1 && l.config.Unsent(err)
	switch {
	case !Repeatable(cmd) && !neverArrived:
		return Outcome{Kind: Unknown, Err: err}
	case errors.Is(err, errEndless):
		return Outcome{Kind: Garbled, Cause: Endless, Err: err}
	case connected:
		return Outcome{Kind: Garbled, Err: err}
	default:
		return Outcome{Kind: Gone, Err: err}
	}
}

// SendWithin is Send for a command whose answer is due sooner than usual.
func (l *Link) SendWithin(limit time.Duration, cmd apdu.Command, subject Subject) Outcome {
	usual := l.turn.limit
	l.turn.limit = limit
	defer func() { l.turn.limit = usual }()
	return l.Send(cmd, subject)
}

// transmit sends one APDU: the caller's command, first, or one that T=0 needs after it.
func (l *Link) transmit(cmd, first apdu.Command, subject Subject) (apdu.Response, error) {
	command := cmd.TPDU()
	if l.t1 {
		command = cmd.Bytes()
	}
	l.sent.Add(1)
	response, err := Call(l, func() ([]byte, error) { return l.config.Transmit(command) }, nil)
	l.lastHeard = time.Now()
	if l.config.Trace != nil {
		l.config.Trace(describe(cmd, first, subject, command, response))
	}
	if err != nil {
		l.events.Broken = err
		return apdu.Response{}, err
	}
	r, err := apdu.ParseResponse(response)
	if err != nil || !wellFormed(r) {
		return apdu.Response{}, fmt.Errorf("the card answered %s with no valid response (length %d)", first.INS, len(response))
	}
	return r, nil
}
