// Package cardio reads, writes and authenticates with an HPSIM or a USIM.
//
// Give [Open] a [Transport]: pcsc.New for a reader, modem.New for a modem, or [Direct] for an
// emulated card. Then call [Session.Do] with a function that uses the [Card], as the example does
// with [Card.Read] and [Card.Authenticate]. [ReasonOf] says what kind of failure an error is.
//
// The package is the terminal of 3GPP TS 31.104, so it selects and initialises the application
// itself. A [Session] outlives its cards: it notices a removal, and initialises the next card. It
// lends the Card to one caller at a time, so the Card knows what is selected, and caches what it reads.
package cardio

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"hpsimfs/cardio/internal/absence"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
)

// Options are the choices for a session. The zero value is a safe terminal without a toolkit.
type Options struct {
	// Application is the start of the AID to use. With none, a card's HPSIM is used, or else its USIM.
	Application []byte
	// ReadOnly sends nothing that changes a file or a PIN setting.
	ReadOnly bool
	// UnsafeWrites allows what can lock a user out, and content that does not decode.
	UnsafeWrites bool
	// NoSearch reads every record, and sends no SEARCH RECORD.
	NoSearch bool
	// Toolkit, if set, serves the proactive commands of a card with an HPSIM, or of any with ToolkitForAll.
	Toolkit       Toolkit
	ToolkitForAll bool
	// Linger keeps a transaction on a shared card open for this long after a request. Requests that
	// follow each other closely then share it, and what was read in it. Other programs wait 2 s at most.
	Linger time.Duration
	// Trace, if set, is given every APDU.
	Trace func(Exchange)
	Log   *slog.Logger
}

// Session is the terminal at one transport. Its methods may be called from any goroutine.
type Session struct {
	options     Options
	transport   Transport
	reader      Reader          // the transport, if it is one
	ctx         context.Context // ends with Close
	cancel      context.CancelFunc
	workers     sync.WaitGroup
	wake        chan struct{} // for the supervisor
	readerEvent atomic.Bool   // the reader has reported a change
	observed    observed

	// The fields below may be used only by the caller whose turn it is.
	turns queue

	link        *link.Link
	connection  Connection
	transaction *transaction // nil outside a transaction
	vault       secrets.Vault
	epoch       uint64
	changed     bool // something that was read from the card may read differently now

	card            *Card      // nil while there is none
	proactive       *Proactive // nil unless the card's toolkit is served
	stopToolkit     context.CancelFunc
	pollInterval    time.Duration
	presenceInDoubt bool // the card's presence is to be checked at once

	absence    absence.Kind // why there is no card
	absenceErr error
	pace       absence.Pace
}

// Open initialises the card at a transport (5.1.1). A PIN that is still needed is no error.
func Open(ctx context.Context, transport Transport, options Options) (*Session, error) {
	if options.Log == nil {
		options.Log = slog.New(slog.DiscardHandler)
	}
	s := &Session{
		options:   options,
		transport: transport,
		wake:      make(chan struct{}, 1),
		vault:     secrets.Vault{},
	}
	s.reader, _ = transport.(Reader)
	s.ctx, s.cancel = context.WithCancel(context.Background())
	s.link = link.New(link.Config{
		Transmit: transmitWithReason(transport),
		Unsent:   func(err error) bool { return errors.Is(err, NoCard) || errors.Is(err, CardReset) },
		MayHang:  s.reader != nil,
		Returned: s.noteReaderEvent,
		Closing:  s.ctx.Done(),
		Trace:    tracer(options.Trace),
	})
	if err := s.withTurn(ctx, false, s.start); err != nil {
		s.Close()
		return nil, err
	}
	if s.reader != nil {
		go s.reader.Watch(s.ctx, s.noteReaderEvent) // Close does not wait for Watch, which a hung service would hold
	}
	s.workers.Go(s.supervise)
	return s, nil
}

// startAttempts is how often the first connection is made, if the link keeps losing a command.
const startAttempts = 3

// start connects for the first time. A UICC that only garbles the selection of its application is worth waiting for.
func (s *Session) start() error {
	err := s.connect()
	for attempt := 1; attempt < startAttempts && isTransmitError(err); attempt++ {
		s.options.Log.Warn("the card is initialised again", "after", err)
		err = s.connect()
	}
	if errors.Is(err, errSelectionGarbled) {
		s.drop(absence.Unusable, err)
		return nil
	}
	return err
}

var errClosed = NoCard.Errorf("the card session has ended")

// Do runs f with the card, which is f's alone until it returns. Once ctx ends, Do
// goes on for only a short while, unless f has begun to change the card.
func (s *Session) Do(ctx context.Context, f func(*Card) error) error {
	return s.withTurn(ctx, false, func() error { return s.lend(f) })
}

// DoUrgently is Do ahead of the callers who wait, as a challenge needs, whose network will not wait long.
func (s *Session) DoUrgently(ctx context.Context, f func(*Card) error) error {
	return s.withTurn(ctx, true, func() error { return s.lend(f) })
}

// Reset resets the card, forgets all contents and secrets, and initialises again.
// It goes on refusing the secrets that the card has rejected.
func (s *Session) Reset(ctx context.Context) error {
	return s.withTurn(ctx, false, func() error {
		s.vault.ForgetAccepted()
		s.pace.Restart()
		s.epoch++
		if s.card != nil {
			_ = s.lend(terminate) // the reset follows in any case
		}
		if s.card != nil {
			return s.reconnect(true)
		}
		s.lookForCard()
		if s.card == nil {
			return s.errAbsent()
		}
		return nil
	})
}

// terminate tells a card that its session ends (5.1.2). It does not use Card.step, since a
// card that has restarted has no session to end.
func terminate(c *Card) error { return c.app.terminate() }

// Close ends the session (5.1.2), and resets the card unless it is shared. A card that hangs delays it by seconds.
func (s *Session) Close() {
	s.cancel()
	<-s.turns.join(true)
	s.link.BeginTurn(nil, link.Grace)
	switch {
	case s.card == nil:
	case !s.connection.Shared:
		_ = terminate(s.card) // the reset follows in any case
	case s.connection.InModem && codec.KindOf(s.card.files.AID()) == codec.HPSIM:
		_ = s.lend(terminate) // the channel is closed in any case
	}
	// A reader may still be waiting for a mute card. If we disconnected first, pcscd's own reset
	// could make the reader seem empty.
	s.link.AwaitAbandoned()
	s.disconnect(false)
	s.forgetCard()
	clear(s.vault)
	s.absence, s.absenceErr = absence.Disconnected, errClosed
	s.epoch++
	s.endTurn()
	s.workers.Wait()
}
