package pcsc

import (
	"cmp"
	"runtime"
	"slices"
	"strings"
	"sync"
	"unsafe"

	"github.com/ebitengine/purego"
)

// This file alone knows the C library. Another binding can take its place by
// providing establish and the service interface.

// pcsclite is the calls of libpcsclite. On Linux, DWORD and LONG are Go's uint and int.
type pcsclite struct {
	establishContext func(scope uint, reserved1, reserved2 uintptr, context *int) int
	releaseContext   func(context int) int
	cancel           func(context int) int
	listReaders      func(context int, groups uintptr, names []byte, length *uint) int
	getStatusChange  func(context int, timeout uint, states []cReaderState, count uint) int
	connect          func(context int, reader string, share shareMode, protocols uint, card *int, protocol *uint) int
	reconnect        func(card int, share shareMode, protocols uint, initialisation disposition, protocol *uint) int
	disconnect       func(card int, then disposition) int
	status           func(card int, name uintptr, nameLength, state, protocol *uint, atr []byte, atrLength *uint) int
	beginTransaction func(card int) int
	endTransaction   func(card int, then disposition) int
	transmit         func(card int, pci *cRequest, command []byte, length uint, responsePCI uintptr, response []byte, responseLength *uint) int
}

type cReaderState struct {
	name           *byte
	_              uintptr
	current, event uint
	atrLength      uint
	atr            [maxATR]byte
}

type cRequest struct{ protocol, length uint }

const (
	maxATR = 33
	// maxResponse is pcsclite's own limit, so that an oversized response is the card's fault and not the link's.
	maxResponse = 4 + 3 + 1<<16 + 3 + 2

	scopeSystem = 2
	protocolT0  = 1
	protocolT1  = 2
	waitLimit   = 60_000 // ms; the limit ends a wait whose cancellation came too early
)

var load = sync.OnceValues(func() (*pcsclite, error) {
	handle, err := purego.Dlopen("libpcsclite.so.1", purego.RTLD_NOW)
	if err != nil {
		return nil, noHardware("libpcsclite.so.1 is not installed; a reader needs it and pcscd (on Debian: apt install pcscd)")
	}
	var l pcsclite
	for name, function := range map[string]any{
		"SCardEstablishContext": &l.establishContext, "SCardReleaseContext": &l.releaseContext, "SCardCancel": &l.cancel,
		"SCardListReaders": &l.listReaders, "SCardGetStatusChange": &l.getStatusChange, "SCardConnect": &l.connect,
		"SCardDisconnect": &l.disconnect, "SCardStatus": &l.status, "SCardBeginTransaction": &l.beginTransaction,
		"SCardEndTransaction": &l.endTransaction, "SCardTransmit": &l.transmit, "SCardReconnect": &l.reconnect,
	} {
		purego.RegisterLibFunc(function, handle, name)
	}
	return &l, nil
})

// check returns the error of a call. libpcsclite gives polkit's code whenever pcscd resets
// the connection, as it does when it dies. The two calls that polkit can deny look closer.
func check(result int) error {
	switch code(result) {
	case 0:
		return nil
	case securityViolation:
		return commError
	default:
		return code(result)
	}
}

// client is a PC/SC context, and the card that it has connected to.
type client struct {
	lib           *pcsclite
	context, card int
	share         shareMode
	pci           cRequest
	response      []byte
}

func establish() (service, error) {
	lib, err := load()
	if err != nil {
		return nil, err
	}
	c := &client{lib: lib}
	result := lib.establishContext(scopeSystem, 0, 0, &c.context)
	if code(result) == securityViolation { // only a pcscd that is still there turns us away twice
		result = lib.establishContext(scopeSystem, 0, 0, &c.context)
	}
	if code(result) == securityViolation {
		return nil, securityViolation
	}
	if err := check(result); err != nil {
		return nil, err
	}
	return c, nil
}

func (c *client) Release() { c.lib.releaseContext(c.context) }

func (c *client) Cancel() { c.lib.cancel(c.context) }

func (c *client) ListReaders() ([]string, error) {
	names := make([]byte, 64<<10)
	length := uint(len(names))
	if err := check(c.lib.listReaders(c.context, 0, names, &length)); err != nil {
		return nil, err
	}
	return strings.FieldsFunc(string(names[:length]), func(r rune) bool { return r == 0 }), nil
}

func (c *client) GetStatusChange(states []readerState) error {
	var pinner runtime.Pinner
	defer pinner.Unpin()
	native := make([]cReaderState, len(states))
	for i, s := range states {
		name := append([]byte(s.name), 0)
		native[i] = cReaderState{name: &name[0], current: s.flags}
		pinner.Pin(native[i].name)
	}
	if err := check(c.lib.getStatusChange(c.context, waitLimit, native, uint(len(native)))); err != nil {
		return err
	}
	for i, s := range native {
		states[i].flags = s.event &^ stateChanged
		states[i].atr = s.atr[:min(s.atrLength, maxATR)]
	}
	return nil
}

func (c *client) Connect(reader string, share shareMode) (t1 bool, _ error) {
	c.share = share
	result := c.lib.connect(c.context, reader, share, protocolT0|protocolT1, &c.card, &c.pci.protocol)
	if code(result) == securityViolation {
		_, err := c.ListReaders() // only a pcscd that is still there answers
		return false, cmp.Or(err, error(securityViolation))
	}
	c.pci.length = uint(unsafe.Sizeof(c.pci))
	c.response = make([]byte, maxResponse)
	return c.pci.protocol == protocolT1, check(result)
}

func (c *client) Reconnect() (t1 bool, _ error) {
	err := check(c.lib.reconnect(c.card, c.share, protocolT0|protocolT1, unpowerCard, &c.pci.protocol))
	return c.pci.protocol == protocolT1, err
}

func (c *client) Disconnect(then disposition) { c.lib.disconnect(c.card, then) }

func (c *client) Status() ([]byte, error) {
	var nameLength, state, protocol uint
	atr := make([]byte, maxATR)
	length := uint(maxATR)
	err := check(c.lib.status(c.card, 0, &nameLength, &state, &protocol, atr, &length))
	return atr[:min(length, maxATR)], err
}

func (c *client) BeginTransaction() error { return check(c.lib.beginTransaction(c.card)) }

func (c *client) EndTransaction() { c.lib.endTransaction(c.card, leaveCard) }

func (c *client) Transmit(command []byte) ([]byte, error) {
	length := uint(len(c.response))
	if err := check(c.lib.transmit(c.card, &c.pci, command, uint(len(command)), 0, c.response, &length)); err != nil {
		return nil, err
	}
	defer clear(c.response[:length]) // the buffer may hold CK and IK
	return slices.Clone(c.response[:length]), nil
}
