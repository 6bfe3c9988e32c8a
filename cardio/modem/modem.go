// Package modem reaches the card inside a modem, through an AT port (3GPP TS 27.007).
//
// The modem uses the card's basic channel at any time, so all that a session sends goes on a
// logical channel of our own. The card is shared: each transaction opens a channel, and closes
// it. So a run that is killed seldom leaves one open.
//
// A modem can restart or change its card, and then give our channel's number to someone else. So a
// new channel first reads the ICCID, and each secret or write gets a new channel, on which the
// session's SELECTs are repeated. Channel 1 is left to the modem if another is free. After a pause
// or a late answer, a channel is neither believed nor closed until it has been inspected. The rule
// for that is the table in ownership.go.
//
// The toolkit, the channels and the card session are the modem's. Their commands never reach the
// card, and get the status word 6A81. STATUS is answered here, unless it tells an HPSIM of its
// session. A read that the modem refuses gets 6F00.
package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"hpsimfs/cardio"
)

// Options are the choices for a modem. The zero value suits most.
type Options struct {
	// Baud is the port's speed. The default is 115200, and a USB modem ignores it.
	Baud int
	// Timeout is how long one answer may take. The default is 24 s, which is within a session's own limit.
	Timeout time.Duration
}

// Modem is the transport to the card in a modem. It holds the port from its first connection until Close.
type Modem struct {
	name    string // of the device, as it was given
	device  string // absolute, since a mount leaves its directory and must still find the port again
	options Options
	absent  atomic.Bool // the last Connect found no modem, or no card

	mu     sync.Mutex // guards all below, since Close may meet a call that the session has given up
	closed bool
	port   *port // nil until it is first opened

	method     method
	iccid      string // of the session's card
	iccidKnown bool   // the card has given it, though it may be blank
	selection  selection

	channel     *channel   // the one in use, or nil
	unclosed    []*channel // those that are no longer used, and that could not be closed yet
	isNew       bool       // the channel has not been brought to the session's file yet
	justChecked bool       // nothing but secrets and writes was sent since the channel read the ICCID
}

var _ cardio.Reader = (*Modem)(nil)

// New returns the modem whose AT port is a device such as /dev/ttyUSB2. It opens nothing yet.
func New(device string, o Options) (*Modem, error) {
	o.Baud = cmp.Or(o.Baud, 115200)
	o.Timeout = cmp.Or(o.Timeout, 24*time.Second)
	if _, known := speeds[o.Baud]; !known {
		return nil, cardio.BadRequest.Errorf("%d is not a speed of a serial port, such as 9600, 115200 or 921600", o.Baud)
	}
	path, err := filepath.Abs(device)
	if err != nil {
		return nil, err
	}
	return &Modem{name: device, device: path, options: o}, nil
}

// Connect connects to the card that is in the modem now. The connection is shared, and has no ATR.
func (m *Modem) Connect() (cardio.Connection, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	var t1 bool
	err := m.repeatIfLost(func() (err error) {
		t1, err = m.connect()
		return err
	})
	if err != nil {
		m.closeChannels()
	}
	m.absent.Store(errors.Is(err, cardio.NoCard))
	return cardio.Connection{Reader: m.name, T1: t1, Shared: true, InModem: true}, err
}

func (m *Modem) connect() (t1 bool, err error) {
	if m.closed {
		return false, cardio.NoCard.Errorf("the port %s has been closed", m.device)
	}
	if m.port == nil || m.port.isClosed() {
		m.channel, m.unclosed = nil, nil // the modem has restarted, and closed them
		opened, err := openPort(m.device, m.options)
		if err != nil {
			return false, err
		}
		m.port = opened
	}
	if err := m.synchronise(); err != nil {
		return false, err
	}
	if _, err := m.port.ask("AT+CMEE=1", ""); err != nil && !isRefusal(err) { // errors with their codes (TS 27.007 9.1)
		return false, err
	}
	m.selection = selection{}
	err = m.discover()
	if errors.Is(err, errLate) {
		return false, m.unsent(err)
	}
	if err != nil {
		return false, err
	}
	if t1, err = m.channel.needsLe(); err != nil {
		return false, m.unsent(err)
	}
	return t1, nil
}

// repeatIfLost makes a call once more, on a new channel, if the old channel was closed or gave a late answer
// that cannot be trusted. The second call accepts an unproven channel, since the same answer may always be late.
func (m *Modem) repeatIfLost(call func() error) error {
	err := call()
	if !errors.Is(err, errLate) && !errors.Is(err, errClosed) {
		return err
	}
	m.port.repeating = true
	defer func() { m.port.repeating = false }()
	return call()
}

// Begin opens a channel. It fails if the card is no longer the one that Connect found.
func (m *Modem) Begin() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.repeatIfLost(m.renew)
}

// End closes the channel, unless the card has no ICCID by which to know it again.
func (m *Modem) End() {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.iccid != "" {
		m.closeChannels()
	}
}

// Disconnect closes the channel. It never resets the card, which is the modem's.
func (m *Modem) Disconnect(bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closeChannels()
}

// Close closes the channel and the port. It waits some seconds for a modem that
// is busy, or in the middle of a command. The error says that a channel may have stayed open.
func (m *Modem) Close() error {
	clean := make(chan bool, 1)
	limit := m.options.Timeout / 2
	deadline := time.Now().Add(limit)
	go func() { clean <- m.shutDown(deadline) }()
	select {
	case isClean := <-clean:
		if isClean {
			return nil
		}
	case <-time.After(limit):
	}
	return fmt.Errorf("a logical channel may stay open until the modem at %s restarts, since the modem did not close it", m.device)
}

func (m *Modem) shutDown(deadline time.Time) (clean bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closed = true
	if m.port == nil || m.port.isClosed() {
		return true
	}
	defer m.port.close()
	const pause = 200 * time.Millisecond
	for !m.closeAll() {
		if m.port.isClosed() || time.Until(deadline) < 2*pause {
			return false
		}
		time.Sleep(pause)
	}
	return true
}

// Watch calls changed when the device comes or goes. While the modem or its card is missing it calls
// every second, since nothing tells when a modem has started its card.
func (m *Modem) Watch(ctx context.Context, changed func()) {
	ticker := time.NewTicker(m.options.Timeout / 24)
	defer ticker.Stop()
	before, _ := os.Stat(m.device) // nil while there is none
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
		}
		now, _ := os.Stat(m.device)
		if m.absent.Load() || !os.SameFile(before, now) {
			changed()
		}
		before = now
	}
}
