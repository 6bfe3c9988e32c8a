// Package cardio is the terminal of 3GPP TS 31.104: it selects and initialises an
// HPSIM over a [Transport], and then reads, writes and authenticates with it.
//
// A [Session] outlives its cards. It notices a removal, and initialises the next
// card by itself. [Session.Do] lends the current [Card] to one caller at a time,
// which is why the Card can know what is selected, and cache what it has read.
package cardio

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"
)

// Options are the choices for a session. The zero value is a safe terminal without a toolkit.
type Options struct {
	// Application is the start of the AID to use. With none, a card's HPSIM is used, or else its USIM.
	Application []byte
	// ReadOnly sends nothing that changes a file or a PIN setting.
	ReadOnly bool
	// UnsafeWrites allows what can lock a user out, and content that does not decode.
	UnsafeWrites bool
	// Toolkit, if set, serves the proactive commands of a card with an HPSIM, or of any with ToolkitForAll.
	Toolkit       Toolkit
	ToolkitForAll bool
	// Trace, if set, is given every APDU.
	Trace func(Exchange)
	Log   *slog.Logger
}

// Session is the terminal at one transport. Its methods may be called from any goroutine.
type Session struct {
	options Options
	ctx     context.Context // ends with Close
	cancel  context.CancelFunc
	workers sync.WaitGroup
	wake    chan struct{}
	alerted atomic.Bool // the reader has news
	// turn is held to use the link, the card and the fields below. Waiters get it in order.
	turn chan struct{}

	link    *link
	card    *Card // nil while there is none
	absence error // why
	pacing
	vanished bool // STATUS failed, and the reader has not been seen empty since
	epoch    uint64
	changed  bool               // something that was read from the card may read differently now
	memories map[string]*memory // by ICCID

	observed observed
}

// Open initialises the card at a transport (5.1.1). A PIN that is still needed is no error.
func Open(ctx context.Context, transport Transport, options Options) (*Session, error) {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	s := &Session{options: options, wake: make(chan struct{}, 1), turn: make(chan struct{}, 1), memories: map[string]*memory{}}
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.link = &link{transport: transport, trace: options.Trace, closing: s.ctx.Done(), returned: s.alert}
	s.link.reader, _ = transport.(Reader)
	if err := s.withTurn(ctx, s.connect); err != nil {
		s.Close()
		return nil, err
	}
	if s.link.reader != nil {
		go s.link.reader.Watch(s.ctx, s.alert) // Close does not wait for it, as a hung service would hold it
	}
	s.workers.Go(s.supervise)
	return s, nil
}

var errClosed = NoCard.Errorf("the card session has ended")

// Do runs f with the card, which is f's alone until it returns. Once ctx ends, Do
// goes on for only a short while, unless f has begun to change the card.
func (s *Session) Do(ctx context.Context, f func(*Card) error) error {
	return s.withTurn(ctx, func() error { return s.use(f) })
}

func (s *Session) withTurn(ctx context.Context, f func() error) error {
	select {
	case s.turn <- struct{}{}:
	case <-ctx.Done():
		select {
		case s.turn <- struct{}{}:
		case <-time.After(grace):
			return errInterrupted
		}
	}
	defer s.release()
	if s.ctx.Err() != nil {
		return errClosed
	}
	s.link.turnState = turnState{interrupt: ctx.Done(), limit: answerLimit}
	return f()
}

func (s *Session) release() {
	s.publish()
	if s.card != nil && s.link.doubtful {
		s.poke()
	}
	<-s.turn
}

// use runs f in a transaction, and lets go of a card whose connection breaks.
func (s *Session) use(f func(*Card) error) error {
	if s.card != nil && s.link.Shared {
		if err := s.begin(); err != nil {
			return err
		}
		defer s.link.end()
		s.card.distrust()
	}
	if s.card == nil {
		return s.whyAbsent()
	}
	s.link.changedCard = false
	err := f(s.card)
	lost := s.link.broken != nil && s.card != nil
	if lost {
		s.lose(s.link.broken)
	}
	// f may have taken a file that it could not reach for one that is not there.
	switch {
	case errors.Is(err, OutcomeUnknown), s.link.changedCard:
		return err
	case lost:
		return s.whyAbsent()
	case s.link.cutShort:
		return errInterrupted
	default:
		return err
	}
}

func (s *Session) whyAbsent() error {
	if errors.Is(s.absence, NoCard) {
		return s.absence
	}
	return CardError.Errorf("%w", s.absence)
}

// begin starts a transaction, after initialising the card again if another program has reset it.
func (s *Session) begin() error {
	err := s.link.begin()
	if errors.Is(err, CardReset) {
		s.options.Log.Info("another program reset the card")
		if err = s.reconnect(false); err != nil {
			return err
		}
		err = s.link.begin()
	}
	if err != nil && !errors.Is(err, errHeld) && !errors.Is(err, errInterrupted) {
		s.lose(err)
	}
	return err
}

// connect takes hold of a card and initialises it.
func (s *Session) connect() error {
	l := s.link
	l.disconnect(false)
	connection, err := guard(l, l.transport.Connect, nil)
	if err != nil {
		return err
	}
	l.Connection, l.broken, l.doubtful, l.announced = connection, nil, false, nil
	if l.Shared {
		if err := l.begin(); err != nil {
			return err
		}
		defer l.end()
	}
	s.countAttempt()
	card := newCard(s)
	if s.vanished {
		err = l.present() // a card that still fails this gets no PIN
	}
	if err == nil {
		err = card.initialise()
	}
	if l.cutShort {
		err = errInterrupted
	}
	err = cmp.Or(l.broken, err)
	if err != nil {
		card.stopToolkit()
		l.disconnect(false)
		return err
	}
	s.card, s.absence, s.vanished, s.changed = card, nil, false, true
	return nil
}

// reconnect starts a new card session with the card that is there.
func (s *Session) reconnect(forceReset bool) error {
	iccid := s.card.iccid
	s.card.stopToolkit()
	s.link.disconnect(forceReset)
	if err := s.connect(); err != nil {
		s.lose(err)
		return err
	}
	if s.card.iccid != iccid {
		s.epoch++
	}
	return nil
}

// lose forgets the card and all that was read from it (5.1.4).
func (s *Session) lose(cause error) {
	s.card.stopToolkit()
	s.card, s.absence, s.changed = nil, cause, true
	if ReasonOf(cause) != Unavailable && ReasonOf(cause) != Unsupported {
		s.absence = NoCard.Errorf("%w", cause)
	}
	s.epoch++
	s.Report(cause)
	s.poke()
}

// Reset resets the card, forgets all contents and secrets, and initialises again.
// It goes on refusing the secrets that the card has rejected.
func (s *Session) Reset(ctx context.Context) error {
	return s.withTurn(ctx, func() error {
		for _, m := range s.memories {
			clear(m.accepted)
		}
		s.epoch, s.attempts = s.epoch+1, 0
		if s.card != nil {
			_ = s.use((*Card).terminate) // the reset follows in any case
		}
		if s.card != nil {
			return s.reconnect(true)
		}
		if s.retry(); s.card == nil {
			return s.whyAbsent()
		}
		return nil
	})
}

// Close ends the session (5.1.2), and resets the card unless it is shared. A card that hangs delays it by seconds.
func (s *Session) Close() {
	s.cancel()
	s.turn <- struct{}{}
	if s.link.turnState = (turnState{limit: grace}); s.card != nil && !s.link.Shared {
		_ = s.card.terminate() // the reset follows in any case
	}
	s.link.disconnect(false)
	clear(s.memories)
	s.card, s.absence, s.changed = nil, errClosed, true
	s.epoch++
	s.release()
	s.workers.Wait()
}
