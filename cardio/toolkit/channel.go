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
	maxBuffer   = 4096 // each way, for each channel
	dialTimeout = 10 * time.Second
	sendTimeout = 10 * time.Second
)

// channel is a TCP connection of the card's.
type channel struct {
	server netip.AddrPort
	size   int
	wake   chan<- struct{}

	// These belong to the goroutine of Serve.
	conn         net.Conn // nil until the link is established
	stop         context.CancelFunc
	unsent       []byte
	dataReported bool // the card knows that there is data
	dropReported bool // the card knows that the link dropped

	// These belong to it too, and are for a link that is made in the background.
	opening          bool        // the link is to be made after the response
	failed           bool        // the link could not be made
	openEventObjects cat.Objects // for the event that says whether the link was made (7.5.11.2); nil once the card knows

	mu       sync.Mutex // guards the rest, which the reading goroutine shares
	received []byte
	dropped  bool
	drained  chan struct{} // the card has taken data from the buffer
}

func (ch *channel) connect(ctx context.Context) error {
	dialer := net.Dialer{Timeout: dialTimeout}
	conn, err := dialer.DialContext(ctx, "tcp", ch.server.String())
	if err != nil {
		return err
	}
	ctx, ch.stop = context.WithCancel(ctx)
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	ch.conn = conn
	ch.drained = make(chan struct{}, 1)
	go ch.readLoop(ctx)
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

// readLoop reads from the server into the buffer. While the buffer is full, TCP holds the server back.
func (ch *channel) readLoop(ctx context.Context) {
	buffer := make([]byte, ch.size)
	for {
		waiting, _ := ch.buffered()
		if waiting == ch.size {
			select {
			case <-ch.drained:
				continue
			case <-ctx.Done():
				return
			}
		}
		n, err := ch.conn.Read(buffer[waiting:])
		ch.mu.Lock()
		ch.received = append(ch.received, buffer[waiting:waiting+n]...)
		ch.dropped = err != nil
		ch.mu.Unlock()
		signal(ch.wake)
		if err != nil {
			return
		}
	}
}

// buffered returns the number of bytes that wait for the card, and whether the connection has ended.
func (ch *channel) buffered() (waiting int, dropped bool) {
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
	signal(ch.drained)
	return data, len(ch.received)
}

// flush sends what the card has stored. A server that does not read loses its connection.
func (ch *channel) flush() error {
	_ = ch.conn.SetWriteDeadline(time.Now().Add(sendTimeout)) // Write fails too on a closed connection
	_, err := ch.conn.Write(ch.unsent)
	ch.unsent = nil
	if err != nil {
		_ = ch.conn.Close()
	}
	return err
}
