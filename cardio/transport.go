package cardio

import (
	"context"
	"errors"
)

// ErrBusy is inside a transport's error for a card that another program has.
var ErrBusy = errors.New("another program is using the card")

// Transport carries APDUs to one card at a time. A session calls it from one goroutine at a time.
type Transport interface {
	// Connect connects to the card that is there now. Unless the card is shared, it
	// resets it, so that no key that another program verified is inherited.
	Connect() (Connection, error)
	// Transmit sends one command, and returns the data and the status word. An error
	// ends the connection. If its reason is NoCard or CardReset, the command was not sent.
	Transmit(command []byte) ([]byte, error)
	// Disconnect disconnects from the card, if there is one.
	Disconnect(reset bool)
}

// transmitError marks an error of Transmit that has no reason: a command or its answer was lost on the way.
type transmitError struct{ error }

func (e transmitError) Unwrap() error { return e.error }

func isTransmitError(err error) bool {
	_, marked := errors.AsType[transmitError](err)
	return marked
}

// transmitWithReason returns a transport's Transmit, whose errors then all have a reason. An error without
// one becomes a transmitError: the card did not refuse anything, so a new connection may well work.
func transmitWithReason(transport Transport) func(command []byte) ([]byte, error) {
	return func(command []byte) ([]byte, error) {
		response, err := transport.Transmit(command)
		if _, hasReason := errors.AsType[*reasonError](err); err != nil && !hasReason {
			return nil, Unavailable.Errorf("%w", transmitError{err})
		}
		return response, err
	}
}

// Connection describes the card that a transport holds.
type Connection struct {
	Reader string
	ATR    []byte
	T1     bool
	Shared bool // other programs use the card between transactions
	// InModem says that a modem shares the card. A modem uses no HPSIM, so an HPSIM's session is still ours to end.
	InModem bool
}

// Reader is a Transport whose card can be pulled, shared, or hang.
type Reader interface {
	Transport
	// Begin starts a transaction. It fails if the card has been removed or reset since Connect.
	Begin() error
	End()
	// Watch calls changed whenever a card, a reader or their service may have come or gone, until ctx ends.
	Watch(ctx context.Context, changed func())
}

// Chip is a card in this process, such as the emulator.
type Chip interface {
	ATR() []byte
	T1() bool
	Reset()
	Transmit(command []byte) []byte
}

// Direct returns the transport to a card in this process.
func Direct(chip Chip) Transport { return direct{chip} }

type direct struct{ chip Chip }

func (d direct) Connect() (Connection, error) {
	d.chip.Reset()
	return Connection{ATR: d.chip.ATR(), T1: d.chip.T1()}, nil
}

func (d direct) Transmit(command []byte) ([]byte, error) { return d.chip.Transmit(command), nil }

func (d direct) Disconnect(reset bool) {
	if reset {
		d.chip.Reset()
	}
}
