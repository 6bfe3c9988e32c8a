package toolkit

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"time"

	"hpsimfs/codec/cat"
)

const (
	maxBuffer = 4096 // each way, for each channel
	dialLimit = 10 * time.Second
	sendLimit = 10 * time.Second
)

// channel is a TCP connection of the card's.
type channel struct {
	server netip.AddrPort
	size   int
	wake   chan<- struct{}

	// These belong to the goroutine of Serve.
	conn      net.Conn // nil until the link is established
	stop      context.CancelFunc
	unsent    []byte
	announced bool // the card knows that there is data
	reported  bool // the card knows that the link dropped

	// So do these, which serve the background mode.
	opening bool        // the link is to be made after the response
	failed  bool        // the link could not be made
	untold  cat.Objects // go with the event that tells the outcome (7.5.11.2); nil once the card knows

	mu       sync.Mutex // guards the rest, which the reading goroutine shares
	received []byte
	dropped  bool
	room     chan struct{}
}

func (ch *channel) connect(ctx context.Context) error {
	dialer := net.Dialer{Timeout: dialLimit}
	conn, err := dialer.DialContext(ctx, "tcp", ch.server.String())
	if err != nil {
		return err
	}
	ctx, ch.stop = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	ch.conn = conn
	ch.room = make(chan struct{}, 1)
	go ch.fill(ctx)
	return nil
}

// localAddress returns the host's address on the route to a server. Connecting a UDP socket sends nothing.
func localAddress(server netip.AddrPort) (netip.Addr, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(server))
	if err != nil {
		return netip.Addr{}, err
	}
	defer conn.Close()
	local, err := netip.ParseAddrPort(conn.LocalAddr().String())
	return local.Addr(), err
}

func (ch *channel) close() {
	if ch.conn != nil {
		ch.stop()
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

// fill reads while the buffer has room. While the buffer is full, TCP holds the server back.
func (ch *channel) fill(ctx context.Context) {
	buffer := make([]byte, ch.size)
	for {
		held, _ := ch.look()
		if held == ch.size {
			select {
			case <-ch.room:
				continue
			case <-ctx.Done():
				return
			}
		}
		n, err := ch.conn.Read(buffer[held:])
		ch.mu.Lock()
		ch.received = append(ch.received, buffer[held:held+n]...)
		ch.dropped = err != nil
		ch.mu.Unlock()
		signal(ch.wake)
		if err != nil {
			return
		}
	}
}

func (ch *channel) look() (held int, dropped bool) {
	ch.mu.Lock()
	defer ch.mu.Unlock()
	return len(ch.received), ch.dropped
}

// take removes up to n bytes from the buffer.
func (ch *channel) take(n int) (data []byte, left int) {
	ch.mu.Lock()
	defer ch.mu.Unlock()
	n = min(n, len(ch.received))
	data = ch.received[:n:n]
	ch.received = ch.received[n:]
	signal(ch.room)
	return data, len(ch.received)
}

// flush sends what the card has stored. A server that does not read loses its connection.
func (ch *channel) flush() error {
	_ = ch.conn.SetWriteDeadline(time.Now().Add(sendLimit)) // Write fails too on a closed connection
	_, err := ch.conn.Write(ch.unsent)
	ch.unsent = nil
	if err != nil {
		_ = ch.conn.Close()
	}
	return err
}
