package cardio

import (
	"errors"
	"fmt"
	"sync"
	"time"

	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec/apdu"
)

// State says whether a card can be used.
type State string

// The states.
const (
	StateReady       State = "ready"
	StatePINRequired State = "pin-required"
	StatePINBlocked  State = "pin-blocked"
	StateNoCard      State = "no-card"
	StateError       State = "error" // the card is busy, mute or unsupported
)

// KeyState is what is known of a PIN or an ADM key.
type KeyState struct {
	Enabled, Verified bool
	Tries             int // negative if unknown

	asked bool // Tries is the card's answer
}

func keyState(k secrets.Key) KeyState { return KeyState{k.Enabled, k.Verified, k.Tries, k.Asked} }

// Status describes a session at one moment. Without a card, what would describe it is empty.
type Status struct {
	State       State
	Reader      string
	ATR         []byte // nil if the transport cannot tell it
	ICCID       string
	Application string // the name of its directory
	AID         []byte
	PIN, ADM    KeyState
	// Shared says that other programs may change the card, so nothing of it may be cached.
	Shared bool
	// Epoch grows when a card is lost or reset. What was read in an earlier one must be forgotten.
	Epoch     uint64
	APDUs     int64
	LastError error
}

// observed is what can be seen of a session without waiting for its card.
type observed struct {
	mu       sync.Mutex // guards all below
	status   Status
	unknown  error // the last error, as long as that is of an unknown outcome
	observer func()
	addCure  func(error) error
	asking   chan struct{} // closed when the question for the tries left is answered
	askedAt  time.Time
}

// Observe sets the function that is called after a change of the state, of a
// file or of what the access rules allow. It is called before anyone else gets
// the card, so it sees every state, and must not wait for the card.
func (s *Session) Observe(changed func()) {
	s.observed.mu.Lock()
	defer s.observed.mu.Unlock()
	s.observed.observer = changed
}

// AddCures sets the function that adds to an error what the user can do about it. Every reported error
// passes through that function on its way to the log and the status, even an error that no caller waits for.
func (s *Session) AddCures(addCure func(error) error) {
	s.observed.mu.Lock()
	defer s.observed.mu.Unlock()
	s.observed.addCure = addCure
}

// publish records the status, and tells the observer of any change.
func (s *Session) publish() {
	if notify := s.record(); notify != nil {
		notify()
	}
}

func (s *Session) record() (notify func()) {
	o := &s.observed
	o.mu.Lock()
	defer o.mu.Unlock()
	before := o.status
	now := Status{Reader: s.connection.Reader, Shared: s.connection.Shared, Epoch: s.epoch, LastError: before.LastError}
	switch {
	case s.card != nil:
		now.ATR = s.connection.ATR
		s.card.describe(&now)
	case s.absence.NoCard():
		now.State = StateNoCard
	default:
		now.State = StateError
	}
	if now.State != before.State {
		s.options.Log.Info("state", "now", now.State, "iccid", now.ICCID)
	}
	if s.changed || now.State != before.State || now.Epoch != before.Epoch {
		notify = o.observer
	}
	if before.AID == nil && now.AID != nil {
		o.unknown = nil // the card is back, and can be asked
	}
	o.status = now
	s.changed = false
	return notify
}

// Status returns what is known, at once. The tries left are unknown until [Session.AskTries].
func (s *Session) Status() Status {
	s.observed.mu.Lock()
	defer s.observed.mu.Unlock()
	status := s.observed.status
	status.APDUs = s.link.Sent()
	return status
}

// AskTries asks the card for the tries left of the PIN and of ADM1, unless they are
// known. It returns within a second, whatever the card does.
func (s *Session) AskTries() {
	o := &s.observed
	o.mu.Lock()
	known := o.status.PIN.asked && o.status.ADM.asked && !o.status.Shared
	if o.asking == nil && o.status.AID != nil && !known {
		o.asking = make(chan struct{})
		o.askedAt = time.Now()
		go s.askTries()
	}
	asking := o.asking
	deadline := o.askedAt.Add(time.Second)
	o.mu.Unlock()
	if asking != nil {
		select {
		case <-asking:
		case <-time.After(time.Until(deadline)):
		}
	}
}

func (s *Session) askTries() {
	_ = s.Do(s.ctx, func(c *Card) error { // after a failure the tries stay unknown
		return c.step(func() error {
			err := c.app.updatePINState()
			return errors.Join(err, c.pins.askTries(c.pins.keys.PINRef()), c.pins.askTries(apdu.ADM1))
		})
	})
	s.observed.mu.Lock()
	defer s.observed.mu.Unlock()
	close(s.observed.asking)
	s.observed.asking = nil
}

// Report logs an error, and makes it the last error of the status. The returned function
// takes it back, unless a later error has replaced it. An error of the reason OutcomeUnknown
// is kept beside later errors about the card's loss, which would otherwise hide it at once.
func (s *Session) Report(err error) (retract func()) {
	err = s.withCure(err)
	s.options.Log.Warn(err.Error())
	o := &s.observed
	o.mu.Lock()
	defer o.mu.Unlock()
	earlier := o.status.LastError
	o.status.LastError = err
	switch {
	case errors.Is(err, OutcomeUnknown):
		o.unknown = err
	case o.unknown != nil && (o.status.AID == nil || errors.Is(err, NoCard) || errors.Is(err, Unavailable)):
		o.status.LastError = fmt.Errorf("%w; before that, %w", err, o.unknown)
	default:
		o.unknown = nil
	}
	return func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		if errors.Is(o.status.LastError, err) {
			o.status.LastError = earlier
		}
	}
}

func (s *Session) withCure(err error) error {
	s.observed.mu.Lock()
	defer s.observed.mu.Unlock()
	if s.observed.addCure == nil {
		return err
	}
	return s.observed.addCure(err)
}
