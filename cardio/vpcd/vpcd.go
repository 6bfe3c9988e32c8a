// Package vpcd plugs a card into the virtual reader of the vsmartcard project,
// so that every PC/SC program sees it.
package vpcd

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"log/slog"
	"net"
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

// acceptTimeout is how long vpcd may need to accept a new card. pcscd makes vpcd look for one every 0.4 s.
const acceptTimeout = 5 * time.Second

// Serve inserts the card until ctx ends, and fails only if vpcd does not take it
// at first. Later, Serve waits for vpcd to return, since pcscd may restart.
func Serve(ctx context.Context, address string, chip cardio.Chip, log *slog.Logger) error {
	for first := true; ctx.Err() == nil; first = false {
		conn, in, err := insert(ctx, address)
		if err == nil {
			log.Info("the card is in the virtual reader", "vpcd", address)
			err := answerMessages(ctx, conn, in, chip)
			if ctx.Err() == nil {
				log.Warn("vpcd went away; waiting for it to return", "error", err)
			}
		} else if first && ctx.Err() == nil {
			return explain(err, address)
		}
		select {
		case <-ctx.Done():
		case <-time.After(500 * time.Millisecond):
		}
	}
	return nil
}

// insert connects, and waits for vpcd's first message. The connection alone
// proves nothing: the kernel completes one even while the slot has another card.
func insert(ctx context.Context, address string) (net.Conn, io.Reader, error) {
	ctx, cancel := context.WithTimeout(ctx, acceptTimeout)
	defer cancel()
	var dialer net.Dialer
	conn, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, nil, err
	}
	in := bufio.NewReader(quickAck{conn.(*net.TCPConn)})
	cancelClose := context.AfterFunc(ctx, func() { _ = conn.Close() })
	_, err = in.Peek(1)
	inTime := cancelClose()
	if !inTime {
		return nil, nil, ctx.Err()
	}
	if err != nil {
		_ = conn.Close() // the error of the read says more
		return nil, nil, err
	}
	return conn, in, nil
}

func explain(err error, address string) error {
	if failure, ok := errors.AsType[net.Error](err); ok && failure.Timeout() {
		err = cardio.Unavailable.Errorf("vpcd at %s does not take the card, most likely because another virtual card is in that slot", address)
		return cardio.Lack{Need: cardio.NeedSlot}.Mark(err)
	}
	return cardio.NoCard.Errorf("vpcd does not answer; install vsmartcard-vpcd, and start pcscd: %w", err)
}

func answerMessages(ctx context.Context, conn net.Conn, in io.Reader, chip cardio.Chip) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	defer chip.Reset()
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

// quickAck is a connection that acknowledges TCP segments at once.
// vpcd writes the length and the body apart, and holds the body back until the length is acknowledged,
// which by default takes 40 ms. Linux keeps clearing TCP_QUICKACK, so Read sets it each time.
type quickAck struct{ conn *net.TCPConn }

func (q quickAck) Read(p []byte) (int, error) {
	raw, err := q.conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	// A failure costs only speed.
	_ = raw.Control(func(fd uintptr) { _ = unix.SetsockoptInt(int(fd), unix.IPPROTO_TCP, unix.TCP_QUICKACK, 1) })
	return q.conn.Read(p)
}
