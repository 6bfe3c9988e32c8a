package toolkit

import (
	"context"
	"net/netip"
	"slices"

	"hpsimfs/codec/cat"
)

const (
	channelCount = 7
	maxBearer    = 32 // a longer description is none of TS 31.111 8.52, and may not fit in a response
)

// bearerAndBuffer returns the bearer and the buffer size, which even the refusal of an OPEN CHANNEL has (6.8.20, 6.8.21).
func bearerAndBuffer(c cat.Command) cat.Objects {
	size := cat.BufferSize(min(c.Objects.BufferSize(), maxBuffer))
	bearer := c.Objects.Find(cat.TagBearer)
	if len(bearer) == 0 || len(bearer) > maxBearer {
		return cat.Objects{size}
	}
	return cat.Objects{cat.Object(cat.TagBearer, bearer...), size}
}

// checkOpen says whether a channel may be opened as the card asks.
func (s *session) checkOpen(c cat.Command) cat.Result {
	bearer := c.Objects.Find(cat.TagBearer)
	protocol, server, hasServer := c.Objects.Destination()
	switch {
	case c.Objects.BufferSize() == 0:
		return cat.ValueMissing
	case protocol != cat.TCPClient:
		return cat.NoSuchTransport
	case len(bearer) == 0 || !hasServer:
		return cat.ValueMissing
	case len(bearer) > maxBearer:
		return cat.NotUnderstood
	case !slices.Contains(s.Allowed, server):
		s.logRefusal(server)
		return cat.SecurityError
	case !slices.Contains(s.channels[:], nil):
		return cat.NoChannelFree
	default:
		return cat.Done
	}
}

func (s *session) logRefusal(server netip.AddrPort) {
	cure := server.String() + " is not among the allowed servers"
	if s.AllowCure != nil {
		cure = s.AllowCure(server)
	}
	s.Log.Warn("refused the card a connection; " + cure)
}

// openChannel is OPEN CHANNEL for a TCP client (6.4.27). Whatever bearer the card names, the host's network carries it.
func (s *session) openChannel(ctx context.Context, c cat.Command) cat.Response {
	code := s.checkOpen(c)
	if code != cat.Done {
		return refuse(c, code)
	}
	asked := c.Objects.BufferSize()
	_, server, _ := c.Objects.Destination()
	ch := &channel{server: server, size: min(asked, maxBuffer), wake: s.wake}
	var local cat.Objects
	if c.Objects.WantsLocalAddress() {
		ip, err := localAddress(server)
		if err != nil {
			s.logFailure(ctx, err)
			return refuse(c, cat.Unreachable)
		}
		local = cat.Objects{cat.LocalAddress(ip)}
	}
	switch {
	case c.Qualifier&cat.OpenInBackground != 0:
		ch.opening = true
		ch.openEventObjects = append(cat.Objects{cat.Object(cat.TagBearer, c.Objects.Find(cat.TagBearer)...)}, local...)
	case c.Qualifier&cat.OpenNow != 0:
		if err := ch.connect(ctx); err != nil {
			s.logFailure(ctx, err)
			return refuse(c, cat.Unreachable)
		}
	}
	free := slices.Index(s.channels[:], nil)
	s.channels[free] = ch
	if ch.size < asked {
		code = cat.Modified
	}
	return result(code, slices.Concat(cat.Objects{s.statusOf(free).Object()}, bearerAndBuffer(c), local)...)
}

// connectInBackground makes a link once its OPEN CHANNEL has been answered. An event reports the result (6.4.27.2).
func (s *session) connectInBackground(ctx context.Context) {
	for _, ch := range s.channels {
		if ch != nil && ch.opening {
			err := ch.connect(ctx)
			s.logFailure(ctx, err)
			ch.opening = false
			ch.failed = err != nil
		}
	}
}

// statusOf reports a link as dropped only once the card has read all the data, since some cards read no more after that.
func (s *session) statusOf(i int) cat.ChannelStatus {
	waiting, dropped := s.channels[i].buffered()
	dropped = dropped && waiting == 0
	return cat.ChannelStatus{Channel: i + 1, Up: s.channels[i].conn != nil && !dropped, Dropped: dropped}
}

// onChannel is CLOSE CHANNEL, RECEIVE DATA and SEND DATA (6.4.28 to 6.4.30).
func (s *session) onChannel(ctx context.Context, c cat.Command) cat.Response {
	i := int(c.Destination) - int(cat.Channels) - 1
	if i < 0 || i >= channelCount || s.channels[i] == nil {
		return result(cat.BadChannel)
	}
	ch := s.channels[i]
	switch {
	case c.Type == cat.CloseChannel:
		ch.close()
		s.channels[i] = nil
		return result(cat.Done)
	case ch.failed || s.statusOf(i).Dropped:
		return result(cat.ChannelClosed)
	case c.Type == cat.ReceiveData:
		return receive(ch, c)
	default:
		return s.send(ctx, ch, c)
	}
}

func receive(ch *channel, c cat.Command) cat.Response {
	wanted, ok := c.Objects.Byte(cat.TagDataLength)
	if !ok {
		return result(cat.ValueMissing)
	}
	data, left := ch.take(min(int(wanted), cat.MaxChannelData))
	ch.dataReported = left > 0
	code := cat.Done
	if len(data)+left < int(wanted) {
		code = cat.MissingInfo
	}
	return result(code, cat.Object(cat.TagChannelData, data...), cat.DataLength(left))
}

func (s *session) send(ctx context.Context, ch *channel, c cat.Command) cat.Response {
	data := c.Objects.Find(cat.TagChannelData)
	switch {
	case data == nil:
		return result(cat.ValueMissing)
	case len(ch.unsent)+len(data) > ch.size:
		return result(cat.BufferUnavailable)
	}
	ch.unsent = append(ch.unsent, data...)
	if c.Qualifier&cat.SendNow == 0 {
		return result(cat.Done, cat.DataLength(ch.size-len(ch.unsent)))
	}
	if ch.conn == nil { // with "on demand link establishment" (6.4.27), the first send connects
		if err := ch.connect(ctx); err != nil {
			s.logFailure(ctx, err)
			ch.unsent = nil
			return result(cat.ChannelClosed)
		}
	}
	if err := ch.flush(); err != nil {
		s.logFailure(ctx, err)
		return result(cat.ChannelClosed)
	}
	return result(cat.Done, cat.DataLength(ch.size))
}

// channelStatus is GET CHANNEL STATUS (6.4.31).
func (s *session) channelStatus(context.Context, cat.Command) cat.Response {
	var objects cat.Objects
	for i, ch := range s.channels {
		if ch != nil {
			objects = append(objects, s.statusOf(i).Object())
		}
	}
	if objects == nil {
		return result(cat.Done, cat.ChannelStatus{}.Object())
	}
	return result(cat.Done, objects...)
}

// channelEnvelope is the data available and channel status events (7.5.10, 7.5.11).
func (s *session) channelEnvelope() *dueEnvelope {
	for i, ch := range s.channels {
		if ch == nil {
			continue
		}
		waiting, _ := ch.buffered()
		status := s.statusOf(i)
		e := cat.Envelope{Kind: cat.EventDownload, Objects: cat.Objects{status.Object()}}
		statusDue := ch.openEventObjects != nil || (status.Dropped && !ch.dropReported)
		dataDue := waiting > 0 && !ch.dataReported
		switch {
		case statusDue && slices.Contains(s.events, cat.EventChannelStatus):
			e.Event = cat.EventChannelStatus
			e.Objects = append(e.Objects, ch.openEventObjects...)
			return &dueEnvelope{envelope: e, delivered: func() {
				ch.openEventObjects = nil
				ch.dropReported = status.Dropped
			}}
		case dataDue && slices.Contains(s.events, cat.EventDataAvailable):
			e.Event = cat.EventDataAvailable
			e.Objects = append(e.Objects, cat.DataLength(waiting))
			return &dueEnvelope{envelope: e, delivered: func() { ch.dataReported = true }}
		}
	}
	return nil
}

func (s *session) closeChannels() {
	for _, ch := range s.channels {
		if ch != nil {
			ch.close()
		}
	}
}
