// Package modem reaches the card inside a modem, through an AT port (3GPP TS 27.007).
//
// The modem uses the card's basic channel at any time, so all that a session sends goes on a
// logical channel of our own. The card is shared: each transaction opens a channel, and closes
// it. So a run that is killed seldom leaves one open.
//
// A modem can restart or change its card, and then give our channel's number to someone else. So a
// new channel first reads the ICCID, and each secret or write gets a new channel, on which the
// session's SELECTs are repeated.
//
// The toolkit, the channels and the card session are the modem's. Their commands never reach the
// card, and get the status word 6A81. STATUS is answered here, and a read that the modem refuses gets 6F00.
package modem

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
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
	lacking atomic.Bool // the last Connect found no modem, or no card

	mu     sync.Mutex // guards all below, since Close may meet a call that the session has given up
	closed bool
	port   *port // nil until it is first opened

	way       way
	iccid     string // of the session's card
	selection selection

	channel     *channel   // nil while none is open
	unclosed    []*channel // those that are no longer used, and that the modem could not close yet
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

// Connect takes hold of the card that is in the modem now. The connection is shared, and has no ATR.
func (m *Modem) Connect() (cardio.Connection, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	t1, err := m.connect()
	if err != nil {
		m.closeChannels()
	}
	m.lacking.Store(errors.Is(err, cardio.NoCard))
	return cardio.Connection{Reader: m.name, T1: t1, Shared: true, InModem: true}, err
}

func (m *Modem) connect() (t1 bool, err error) {
	if m.closed {
		return false, cardio.NoCard.Errorf("the port %s has been closed", m.device)
	}
	if m.port == nil || m.port.isClosed() {
		m.forgetChannels()
		opened, err := openPort(m.device, m.options)
		if err != nil {
			return false, err
		}
		m.port = opened
	}
	if err := m.port.getInStep(); err != nil {
		return false, err
	}
	if _, err := m.port.ask("AT+CMEE=1", ""); err != nil && !isRefusal(err) { // errors with their codes (TS 27.007 9.1)
		return false, err
	}
	m.selection = selection{}
	if err := m.discover(); err != nil {
		return false, err
	}
	if t1, err = m.channel.needsLe(); err != nil {
		return false, m.unsent(err)
	}
	return t1, nil
}

// open takes a new channel in place of any that we have, and returns the ICCID of its card.
func (m *Modem) open() (iccid string, err error) {
	m.retire()
	m.channel, err = m.port.openChannel(m.way)
	if isRefusal(err) && len(m.unclosed) > 0 { // ours may be the last that was free
		m.closeChannels()
		m.channel, err = m.port.openChannel(m.way)
	}
	if err != nil {
		return "", err
	}
	m.isNew = true
	m.unclosed = slices.DeleteFunc(m.unclosed, func(old *channel) bool { return *old == *m.channel })
	if err := m.channel.checkNew(); err != nil {
		return "", err
	}
	if iccid, err = m.channel.readICCID(); err != nil {
		return "", err
	}
	// The old channels are closed last, since the new one may show that they are not ours to close.
	if iccid == m.iccid {
		for _, old := range m.unclosed {
			_ = old.close() // a modem that works refuses only a channel that is gone, and a fault meets the next command too
		}
	}
	m.unclosed = nil
	return iccid, nil
}

// reopen is open for the session's card.
func (m *Modem) reopen() error {
	err := m.proveCard()
	if errors.Is(err, errClosed) {
		m.forgetChannels()
	}
	if err != nil {
		m.closeChannels()
	}
	m.justChecked = err == nil
	return err
}

func (m *Modem) proveCard() error {
	// Of a card without an ICCID, only a channel that is still open shows that it has stayed.
	if m.iccid == "" && m.channel != nil {
		_, err := m.channel.readICCID()
		if isRefusal(err) {
			return errClosed
		}
		if err != nil {
			return err
		}
	}
	iccid, err := m.open()
	if err == nil && iccid != m.iccid {
		return cardio.NoCard.Errorf("the card in the modem at %s was replaced", m.device)
	}
	return err
}

// renew is reopen, and says why a modem refuses.
func (m *Modem) renew() error {
	err := m.reopen()
	switch {
	case isRefusal(err):
		return m.diagnose(err)
	case errors.Is(err, errClosed):
		return m.unsent(err)
	default:
		return err
	}
}

// retire stops using our channel, if there is one, and leaves it to be closed.
func (m *Modem) retire() {
	if m.channel != nil {
		m.unclosed = append(m.unclosed, m.channel)
		m.channel = nil
	}
}

// closeChannels closes our channels. While the modem owes an answer, sleeps or is busy, that is left to a later call.
func (m *Modem) closeChannels() {
	m.retire()
	m.unclosed = slices.DeleteFunc(m.unclosed, func(c *channel) bool {
		if m.port.fault != nil {
			return false
		}
		err := c.close()
		return !isRefusal(err) || errors.Is(err, simNotInserted)
	})
}

// forgetChannels is for a card that has restarted, after which their numbers may be another's.
func (m *Modem) forgetChannels() {
	m.channel = nil
	m.unclosed = nil
}

// Begin opens a channel. It fails if the card is no longer the one that Connect found.
func (m *Modem) Begin() error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.channel != nil && m.isNew && time.Since(m.port.answeredAt) < restartTime {
		return nil // Connect has just opened it
	}
	return m.renew()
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
// is in the middle of a command. The error says that a channel may have stayed open.
func (m *Modem) Close() error {
	clean := make(chan bool, 1)
	go func() { clean <- m.shutDown() }()
	select {
	case isClean := <-clean:
		if isClean {
			return nil
		}
	case <-time.After(m.options.Timeout / 2):
	}
	return fmt.Errorf("a logical channel may stay open until the modem at %s restarts, since the modem did not close it", m.device)
}

func (m *Modem) shutDown() (clean bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.closed = true
	if m.port == nil || m.port.isClosed() {
		return true
	}
	defer m.port.close()
	m.retire()
	allClosed := func() bool { return len(m.unclosed) == 0 && m.port.opening == nil }
	if !allClosed() && m.port.getInStep() == nil {
		m.closeChannels()
	}
	return allClosed()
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
		if m.lacking.Load() || !os.SameFile(before, now) {
			changed()
		}
		before = now
	}
}
