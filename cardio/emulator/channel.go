package emulator

import (
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const channelCount = 4 // as the ATR announces

// channel is the state of a logical channel (8.7), or of a remote script.
type channel struct {
	app     *application
	df, ef  *file
	record  int    // the record pointer, 0 while undefined
	waiting []byte // for GET RESPONSE

	remote *remoteSession // nil on the terminal's channels
}

func (c *Card) newChannel() *channel { return &channel{df: c.files[codec.MF]} }

// manageChannel is MANAGE CHANNEL (11.1.17).
func (c *Card) manageChannel(ch *channel, cmd apdu.Command) apdu.Response {
	n := int(cmd.P2)
	switch {
	case len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case cmd.P1 != 0 && cmd.P1 != apdu.CloseChannel, cmd.P1 == apdu.CloseChannel && n == 0:
		return status(apdu.IncorrectP1P2)
	case n >= channelCount, cmd.P1 == apdu.CloseChannel && c.channels[n] == nil:
		return status(apdu.ChannelUnsupported)
	case cmd.P1 == apdu.CloseChannel:
		c.channels[n] = nil
		return status(apdu.OK)
	case n != 0 && c.channels[n] != nil:
		return status(apdu.IncorrectP1P2)
	}
	r := status(apdu.OK)
	if n == 0 {
		if n = slices.Index(c.channels[:], nil); n < 0 {
			return status(apdu.FunctionUnsupported)
		}
		if r = c.exactly(ch, cmd, []byte{byte(n)}); r.SW != apdu.OK {
			return r
		}
	}
	if c.channels[n] = c.newChannel(); ch != c.channels[0] {
		c.channels[n] = &channel{app: ch.app, df: ch.df} // it inherits from any but the basic channel (8.7)
	}
	return r
}
