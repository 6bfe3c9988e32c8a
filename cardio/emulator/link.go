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
	linkBufferSize = 1500
	maxSendData    = 230 // leaves room for the rest of SEND DATA
)

// link is a TCP connection through the terminal, by the bearer independent protocol.
type link struct {
	applet    *applet
	channel   int
	chunk     int // the most to send at once
	available int // bytes that the terminal holds for the card
	dropped   bool
}

// openLink returns nil if the terminal refuses.
func (a *applet) openLink(server netip.AddrPort) *link {
	objects := append(cat.Objects{cat.Object(cat.TagBearer, cat.DefaultBearer), cat.BufferSize(linkBufferSize)}, cat.Destination(server)...)
	r := a.send(cat.OpenChannel, cat.OpenNow, cat.Terminal, objects...)
	channel := r.Objects.ChannelStatus().Channel
	if !r.Result.Success() || channel == 0 {
		return nil
	}
	return &link{applet: a, channel: channel, chunk: max(1, min(maxSendData, r.Objects.BufferSize()))}
}

func (l *link) device() cat.Device { return cat.Channels + cat.Device(l.channel) }

func (l *link) close() { l.applet.send(cat.CloseChannel, 0, l.device()) }

func (l *link) notice(e cat.Envelope) {
	status := e.Objects.ChannelStatus()
	switch length, _ := e.Objects.Byte(cat.TagDataLength); {
	case status.Channel != l.channel:
	case e.Event == cat.EventDataAvailable:
		l.available = int(length)
	case e.Event == cat.EventChannelStatus:
		l.dropped = !status.Up
	}
}

func (l *link) Write(p []byte) (n int, err error) {
	for chunk := range slices.Chunk(p, l.chunk) {
		if r := l.applet.send(cat.SendData, cat.SendNow, l.device(), cat.Object(cat.TagChannelData, chunk...)); !r.Result.Success() {
			return n, fmt.Errorf("SEND DATA: %s", r.Result)
		}
		n += len(chunk)
	}
	return n, nil
}

func (l *link) Read(p []byte) (int, error) {
	a := l.applet
	if !a.wait(func() bool { return l.available > 0 || l.dropped || a.expired[sessionTimer] }) || a.expired[sessionTimer] {
		return 0, errors.New("the session was given up")
	}
	if l.available == 0 {
		return 0, io.EOF
	}
	r := a.send(cat.ReceiveData, 0, l.device(), cat.DataLength(min(l.available, cat.MaxChannelData, len(p))))
	if !r.Result.Success() {
		return 0, fmt.Errorf("RECEIVE DATA: %s", r.Result)
	}
	left, _ := r.Objects.Byte(cat.TagDataLength)
	l.available = int(left)
	return copy(p, r.Objects.Find(cat.TagChannelData)), nil
}
