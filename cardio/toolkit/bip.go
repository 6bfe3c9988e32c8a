package toolkit

import (
	"context"
	"slices"

	"hpsimfs/codec/cat"
)

const channelCount = 7

// openChannel is OPEN CHANNEL for a TCP client (6.4.27). Whatever bearer the card names, the host's network carries it.
func (s *session) openChannel(ctx context.Context, c cat.Command) cat.Response {
	asked := c.Objects.BufferSize()
	bearer := c.Objects.Find(cat.TagBearer)
	if asked == 0 || len(bearer) == 0 || len(bearer) > 32 {
		return result(cat.ValueMissing)
	}
	protocol, server, ok := c.Objects.Destination()
	ch := &channel{server: server, size: min(asked, maxBuffer), wake: s.wake}
	granted := cat.Objects{cat.Object(cat.TagBearer, bearer...), cat.BufferSize(ch.size)}
	free := slices.Index(s.channels[:], nil)
	switch {
	case protocol != cat.TCPClient:
		return result(cat.NoSuchTransport, granted...)
	case !ok:
		return result(cat.ValueMissing, granted...)
	case !slices.Contains(s.Allowed, server):
		s.Log.Warn("refused the card a connection; to allow it, mount with --bip-allow " + server.String())
		return result(cat.SecurityError, granted...)
	case free < 0:
		return result(cat.NoChannelFree, granted...)
	}
	onDemand := c.Qualifier&(cat.OpenNow|cat.OpenInBackground) == 0
	if !onDemand {
		if err := ch.connect(ctx); err != nil {
			s.logFailure(ctx, err)
			return result(cat.Unreachable, granted...)
		}
	}
	// In the background mode the card waits to be told that the link is up.
	ch.untold = c.Qualifier&cat.OpenInBackground != 0
	s.channels[free] = ch
	outcome := cat.Done
	if ch.size < asked {
		outcome = cat.Modified
	}
	return result(outcome, append(cat.Objects{s.statusOf(free).Object()}, granted...)...)
}

// statusOf calls a link dropped only once the card has all its data, since some cards stop reading then.
func (s *session) statusOf(i int) cat.ChannelStatus {
	held, dropped := s.channels[i].look()
	dropped = dropped && held == 0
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
	case s.statusOf(i).Dropped:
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
	n := min(int(wanted), cat.MaxChannelData)
	data, left := ch.take(n)
	ch.announced = left > 0
	outcome := cat.Done
	if len(data) < n {
		outcome = cat.MissingInfo
	}
	return result(outcome, cat.Object(cat.TagChannelData, data...), cat.DataLength(left))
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
	if ch.conn == nil { // a link on demand is made now
		if err := ch.connect(ctx); err != nil {
			s.logFailure(ctx, err)
			ch.unsent = nil
			return result(cat.Unreachable)
		}
	}
	if err := ch.flush(); err != nil {
		s.logFailure(ctx, err)
		return result(cat.ChannelClosed)
	}
	return result(cat.Done, cat.DataLength(ch.size))
}

// channelStatus is GET CHANNEL STATUS (6.4.31).
func (s *session) channelStatus() cat.Response {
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
		held, _ := ch.look()
		status := s.statusOf(i)
		e := cat.Envelope{Kind: cat.EventDownload, Objects: cat.Objects{status.Object()}}
		statusIsNews := ch.untold || (status.Dropped && !ch.reported)
		dataIsNews := held > 0 && !ch.announced
		switch {
		case statusIsNews && slices.Contains(s.events, cat.EventChannelStatus):
			e.Event = cat.EventChannelStatus
			return &dueEnvelope{envelope: e, delivered: func() {
				ch.untold = false
				ch.reported = status.Dropped
			}}
		case dataIsNews && slices.Contains(s.events, cat.EventDataAvailable):
			e.Event = cat.EventDataAvailable
			e.Objects = append(e.Objects, cat.DataLength(held))
			return &dueEnvelope{envelope: e, delivered: func() { ch.announced = true }}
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
