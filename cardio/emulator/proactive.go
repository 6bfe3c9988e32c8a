package emulator

import (
	"iter"
	"slices"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
)

// proactive is the card's side of the toolkit protocol (7.4.2). The applet is a
// coroutine that runs inside the command that wakes it, under the card's lock.
type proactive struct {
	profile        cat.Profile
	initialised    bool
	pending        []byte // a command that waits for FETCH
	awaitsResponse bool   // a command has not had its response

	applet *applet
	resume func() ([]byte, bool)
	stop   func()
}

// resumeApplet lets the applet run until it has a command, or must wait.
func (c *Card) resumeApplet() {
	hasWork := c.image.OTA != nil || c.image.LocationSeconds != 0
	if c.awaitsResponse || !hasWork {
		return
	}
	if c.applet == nil {
		c.applet = &applet{card: c}
		c.resume, c.stop = iter.Pull(c.applet.run)
	}
	c.pending, _ = c.resume()
	c.awaitsResponse = c.pending != nil
}

func (c *Card) stopApplet() {
	if c.stop != nil {
		c.stop()
	}
}

// toolkitCommand is TERMINAL PROFILE, ENVELOPE, FETCH and TERMINAL RESPONSE (11.2).
func (c *Card) toolkitCommand(ch *channel, cmd apdu.Command) apdu.Response {
	switch {
	case ch != c.channels[0]:
		return status(apdu.ChannelUnsupported)
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.IncorrectP1P2)
	case cmd.INS == apdu.Fetch:
		return c.fetch(ch, cmd)
	case len(cmd.Data) == 0:
		return status(apdu.WrongLength)
	case cmd.INS == apdu.TerminalProfile:
		c.profile = slices.Clone(cmd.Data) // a later profile replaces an earlier one (TS 31.104 8.1)
	case cmd.INS == apdu.Envelope:
		envelope, err := cat.ParseEnvelope(cmd.Data)
		if err != nil {
			return status(apdu.WrongData)
		}
		if c.applet != nil {
			c.applet.handleEnvelope(envelope)
		}
	case !c.awaitsResponse || c.pending != nil: // a TERMINAL RESPONSE, with no fetched command to answer
		return status(apdu.ConditionsNotMet)
	default:
		return status(c.takeResponse(cmd.Data))
	}
	c.resumeApplet()
	return status(apdu.OK)
}

// takeResponse hands a TERMINAL RESPONSE to the applet, unless it is for another command.
func (c *Card) takeResponse(data []byte) apdu.SW {
	const latest = 0x00 // the number from a terminal that could not read the command's (TS 102 223 6.8.1)
	sw := apdu.OK
	answered, response, err := cat.ParseResponse(slices.Clone(data))
	switch {
	case err != nil: // the command is over all the same, and counts as failed (TS 102 223 6.10.1)
		sw = apdu.WrongData
		response = cat.Response{Result: cat.NotUnderstood}
	case answered.Number != c.applet.number && answered.Number != latest:
		return apdu.WrongData
	}
	c.awaitsResponse = false
	c.applet.response = response
	c.resumeApplet()
	return sw
}

func (c *Card) fetch(ch *channel, cmd apdu.Command) apdu.Response {
	if c.pending == nil {
		return status(apdu.ConditionsNotMet)
	}
	r := c.answerWhole(ch, cmd, c.pending)
	if r.SW == apdu.OK {
		c.pending = nil
	}
	return r
}
