package emulator

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const channelCount = 4 // as the ATR announces

// channel is the state of a logical channel (8.7), or of a remote script.
type channel struct {
	app    *application
	df, ef *file
	record int // the record pointer, 0 while undefined

	remote *remoteSession // nil on the terminal's channels
}

func (c *Card) newChannel() *channel { return &channel{df: c.files[codec.MF]} }

// busyOnOtherChannel reports whether a file is not shareable, and is current on another channel (8.8).
func (c *Card) busyOnOtherChannel(ch *channel, f *file) bool {
	holds := func(other *channel) bool { return other != nil && other != ch && (other.df == f || other.ef == f) }
	return f.fcp.NotShareable && slices.ContainsFunc(c.channels[:], holds)
}

// manageChannel is MANAGE CHANNEL (11.1.17).
func (c *Card) manageChannel(ch *channel, cmd apdu.Command) apdu.Response {
	const open = 0x00
	switch {
	case len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case cmd.P1 == apdu.CloseChannel:
		return status(c.closeChannel(int(cmd.P2)))
	case cmd.P1 != open:
		return status(apdu.IncorrectP1P2)
	case ch.df.fcp.NotShareable:
		return status(apdu.ConditionsNotMet) // 8.7
	case cmd.P2 == 0: // the card chooses the number
		return c.openFreeChannel(ch, cmd)
	default: // table 11.20 has no such case, but the ATR offers it (ISO/IEC 7816-4)
		return status(c.openChannel(ch, int(cmd.P2)))
	}
}

func (c *Card) closeChannel(n int) apdu.SW {
	if n == 0 {
		return apdu.IncorrectP1P2 // the basic channel is always open
	}
	if n >= channelCount || c.channels[n] == nil {
		return apdu.ChannelUnsupported
	}
	c.channels[n] = nil
	return apdu.OK
}

// openFreeChannel opens the lowest closed channel, and answers with its number.
func (c *Card) openFreeChannel(from *channel, cmd apdu.Command) apdu.Response {
	n := slices.Index(c.channels[:], nil)
	if n < 0 {
		return status(apdu.FunctionUnsupported)
	}
	r := c.answerWhole(from, cmd, []byte{byte(n)})
	if r.SW == apdu.OK {
		c.channels[n] = c.channelOpenedFrom(from)
	}
	return r
}

func (c *Card) openChannel(from *channel, n int) apdu.SW {
	if n >= channelCount {
		return apdu.ChannelUnsupported
	}
	if c.channels[n] != nil {
		return apdu.IncorrectP1P2
	}
	c.channels[n] = c.channelOpenedFrom(from)
	return apdu.OK
}

// channelOpenedFrom returns the state of a new channel, which inherits the
// application and the DF of any channel but the basic one (8.7).
func (c *Card) channelOpenedFrom(from *channel) *channel {
	if from == c.channels[0] {
		return c.newChannel()
	}
	return &channel{app: from.app, df: from.df}
}
