// Package tlspsk is TLS 1.2 with a pre-shared key, which crypto/tls lacks. It
// loads the system's libssl on first use, and gives it memory buffers rather than
// a socket, so that a card can speak it through its terminal.
package tlspsk

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"runtime"
)

// maxRecord is the most text that one TLS record holds (RFC 5246 6.2.1).
const maxRecord = 1 << 14

// Conn is one TLS connection, for one goroutine at a time.
type Conn struct {
	lib          *libssl
	ssl, in, out uintptr
	transport    io.ReadWriter
	buffer       [4096]byte

	identity string
	keyFor   func(identity string) []byte
}

// Available loads libssl, and says why it cannot be used.
func Available() error {
	_, err := load()
	return err
}

// Client shakes hands with a server.
func Client(transport io.ReadWriter, identity string, key []byte) (*Conn, error) {
	c := &Conn{transport: transport, identity: identity, keyFor: func(string) []byte { return key }}
	return c, c.handshake(func() int32 { return c.lib.connect(c.ssl) })
}

// Server shakes hands with a client. keyFor returns nil for an identity that it does not know.
func Server(transport io.ReadWriter, keyFor func(identity string) []byte) (*Conn, error) {
	c := &Conn{transport: transport, keyFor: keyFor}
	return c, c.handshake(func() int32 { return c.lib.accept(c.ssl) })
}

// Identity returns the client's PSK identity, even after a failed handshake.
func (c *Conn) Identity() string { return c.identity }

func (c *Conn) handshake(step func() int32) error {
	l, err := load()
	if err != nil {
		return err
	}
	if err := c.allocate(l); err != nil {
		return err
	}
	handshakes.Store(c.ssl, c)
	_, err = c.complete(step)
	handshakes.Delete(c.ssl)
	if err != nil {
		l.sslFree(c.ssl)
		return fmt.Errorf("TLS handshake: %w", err)
	}
	return nil
}

var errNoMemory = errors.New("libssl is out of memory")

// allocate makes the connection and its two buffers, or else none of them.
func (c *Conn) allocate(l *libssl) error {
	c.lib = l
	c.ssl = l.sslNew(l.ctx)
	c.in = l.bioNew(l.bioMemory())
	c.out = l.bioNew(l.bioMemory())
	if c.ssl == 0 || c.in == 0 || c.out == 0 {
		// Both functions ignore a null pointer.
		l.sslFree(c.ssl)
		l.bioFree(c.in)
		l.bioFree(c.out)
		return errNoMemory
	}
	l.setBIO(c.ssl, c.in, c.out) // the connection now owns the buffers
	return nil
}

// call runs one step. libssl keeps its errors by thread, so the goroutine must not move meanwhile.
func (c *Conn) call(step func() int32) (result, code int32, reason string) {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	c.lib.errClear()
	result = step()
	if result > 0 {
		return result, 0, ""
	}
	code = c.lib.getError(c.ssl, result)
	return result, code, c.lib.errReason(c.lib.errGet())
}

// complete repeats a step, carrying bytes to and from the transport, until it succeeds or fails.
func (c *Conn) complete(step func() int32) (int, error) {
	for {
		result, code, reason := c.call(step)
		flushErr := c.flush()
		switch {
		case result > 0:
			return int(result), flushErr
		case code == errorZeroReturn:
			return 0, io.EOF
		case code != errorWantRead:
			return 0, errors.New(cmp.Or(reason, "TLS failed"))
		case flushErr != nil:
			return 0, flushErr
		}
		n, err := c.transport.Read(c.buffer[:])
		switch {
		case n > 0:
			stored := c.lib.bioWrite(c.in, c.buffer[:], int32(n))
			if int(stored) != n {
				return 0, errNoMemory
			}
		case errors.Is(err, io.EOF):
			return 0, io.ErrUnexpectedEOF // without close_notify, anyone may have cut the text short
		case err != nil:
			return 0, err
		}
	}
}

func (c *Conn) flush() error {
	for {
		n := c.lib.bioRead(c.out, c.buffer[:], int32(len(c.buffer)))
		if n <= 0 {
			return nil
		}
		if _, err := c.transport.Write(c.buffer[:n]); err != nil {
			return err
		}
	}
}

func (c *Conn) Read(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	return c.complete(func() int32 { return c.lib.read(c.ssl, p, int32(min(len(p), maxRecord))) })
}

func (c *Conn) Write(p []byte) (int, error) {
	if len(p) == 0 {
		return 0, nil
	}
	return c.complete(func() int32 { return c.lib.write(c.ssl, p, int32(len(p))) })
}

// Close sends close_notify if it can, and frees the connection. The transport stays open.
func (c *Conn) Close() {
	c.call(func() int32 { return c.lib.shutdown(c.ssl) })
	_ = c.flush() // the peer may be gone already
	c.lib.sslFree(c.ssl)
}
