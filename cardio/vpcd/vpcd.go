// Package vpcd plugs a card into the virtual reader of the vsmartcard project,
// so that every PC/SC program sees it.
package vpcd

import (
	"bufio"
	"context"
	"encoding/binary"
	"io"
	"log/slog"
	"net"
	"syscall"
	"time"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
)

// DefaultAddress is that of vpcd's first reader.
const DefaultAddress = "127.0.0.1:35963"

// A message is a 2-byte length and a body. A body of one byte is one of these; any other is an APDU.
const (
	powerOff = 0
	powerOn  = 1
	reset    = 2
	getATR   = 4
)

// Serve inserts the card until ctx ends, and fails only if vpcd cannot be reached
// at first. Later, Serve waits for vpcd to return, since pcscd may restart.
func Serve(ctx context.Context, address string, chip cardio.Chip, log *slog.Logger) error {
	dialer := net.Dialer{Timeout: 5 * time.Second}
	for first := true; ctx.Err() == nil; first = false {
		conn, err := dialer.DialContext(ctx, "tcp", address)
		unreachable := err != nil && ctx.Err() == nil
		if first && unreachable {
			return cardio.NoCard.Errorf("vpcd does not answer; install vsmartcard-vpcd, and start pcscd: %w", err)
		}
		if tcp, ok := conn.(*net.TCPConn); ok {
			log.Info("the card is in the virtual reader", "vpcd", address)
			err := converse(ctx, tcp, chip)
			if ctx.Err() == nil {
				log.Warn("vpcd went away; waiting for it to return", "error", err)
			}
		}
		select {
		case <-ctx.Done():
		case <-time.After(500 * time.Millisecond):
		}
	}
	return nil
}

func converse(ctx context.Context, conn *net.TCPConn, chip cardio.Chip) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	defer chip.Reset()
	raw, err := conn.SyscallConn()
	if err != nil {
		return err
	}
	in := bufio.NewReader(quickAck{conn, raw})
	for {
		var length uint16
		if err := binary.Read(in, binary.BigEndian, &length); err != nil {
			return err
		}
		message := make([]byte, length)
		if _, err := io.ReadFull(in, message); err != nil {
			return err
		}
		reply := answer(chip, message)
		if reply == nil {
			continue
		}
		header := binary.BigEndian.AppendUint16(nil, uint16(len(reply)))
		if _, err := conn.Write(append(header, reply...)); err != nil {
			return err
		}
	}
}

// answer carries out a message, and returns nil for one that takes no reply.
func answer(chip cardio.Chip, message []byte) []byte {
	if len(message) == 1 {
		switch message[0] {
		case powerOff, powerOn, reset:
			chip.Reset()
			return nil
		case getATR:
			return chip.ATR()
		}
	}
	return chip.Transmit(message)
}

// quickAck acknowledges at once. vpcd writes the length and the body apart, and
// holds the body back until the length is acknowledged, which by default takes
// 40 ms. Linux clears the option again and again, so Read sets it before each read.
type quickAck struct {
	conn net.Conn
	raw  syscall.RawConn
}

func (q quickAck) Read(p []byte) (int, error) {
	// A failure costs only speed.
	_ = q.raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_QUICKACK, 1) })
	return q.conn.Read(p)
}
