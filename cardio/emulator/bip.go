package emulator

import (
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"hpsimfs/codec/cat"
)

const (
	bipBufferSize = 1500
	maxSendData   = 230 // so that the other objects of SEND DATA fit too
)

// bipConnection is a TCP connection through the terminal, by the bearer independent protocol.
type bipConnection struct {
	applet    *applet
	channel   int
	chunk     int // the most to send at once
	available int // bytes that the terminal holds for the card
	dropped   bool
}

// connect opens a channel to a server. The result is nil if the terminal refuses.
func (a *applet) connect(server netip.AddrPort) *bipConnection {
	objects := append(cat.Objects{cat.Object(cat.TagBearer, cat.DefaultBearer), cat.BufferSize(bipBufferSize)}, cat.Destination(server)...)
	r := a.send(cat.OpenChannel, cat.OpenNow, cat.Terminal, objects...)
	channel := r.Objects.ChannelStatus().Channel
	if !r.Result.Success() || channel == 0 {
		return nil
	}
	return &bipConnection{applet: a, channel: channel, chunk: max(1, min(maxSendData, r.Objects.BufferSize()))}
}

func (b *bipConnection) device() cat.Device { return cat.Channels + cat.Device(b.channel) }

func (b *bipConnection) close() { b.applet.send(cat.CloseChannel, 0, b.device()) }

func (b *bipConnection) handleEnvelope(e cat.Envelope) {
	status := e.Objects.ChannelStatus()
	if status.Channel != b.channel {
		return
	}
	switch e.Event {
	case cat.EventDataAvailable:
		length, _ := e.Objects.Byte(cat.TagDataLength)
		b.available = int(length)
	case cat.EventChannelStatus:
		b.dropped = !status.Up
	}
}

func (b *bipConnection) Write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, b.chunk) {
		r := b.applet.send(cat.SendData, cat.SendNow, b.device(), cat.Object(cat.TagChannelData, chunk...))
		if !r.Result.Success() {
			return n, fmt.Errorf("SEND DATA: %s", r.Result)
		}
		n += len(chunk)
	}
	return n, nil
}

func (b *bipConnection) Read(p []byte) (int, error) {
	a := b.applet
	a.wait(func() bool { return b.available > 0 || b.dropped || a.expired[sessionTimer] })
	if a.stopped || a.expired[sessionTimer] {
		return 0, errors.New("the session was given up")
	}
	if b.available == 0 {
		return 0, io.EOF
	}
	r := a.send(cat.ReceiveData, 0, b.device(), cat.DataLength(min(b.available, cat.MaxChannelData, len(p))))
	if !r.Result.Success() {
		return 0, fmt.Errorf("RECEIVE DATA: %s", r.Result)
	}
	left, _ := r.Objects.Byte(cat.TagDataLength)
	b.available = int(left)
	return copy(p, r.Objects.Find(cat.TagChannelData)), nil
}
