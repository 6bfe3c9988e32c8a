package emulator

import "hpsimfs/codec/apdu"

// waitingResponse is data that T=0 keeps for GET RESPONSE.
type waitingResponse struct {
	channel *channel
	data    []byte
}

// underT0 reports whether a channel's commands are TPDUs of T=0, rather than whole APDUs.
func (c *Card) underT0(ch *channel) bool { return !c.T1() && ch.remote == nil }

// fitToProtocol cuts a response to what T=0 or T=1 carries at once. Under T=0, the rest waits for GET RESPONSE.
func (c *Card) fitToProtocol(ch *channel, cmd apdu.Command, r apdu.Response) apdu.Response {
	if c.T1() {
		r.Data = r.Data[:min(cmd.Le, len(r.Data))] // with no Le, no data is expected (10.1.6)
		return r
	}
	le := cmd.Le
	if len(cmd.Data) > 0 {
		le = 0 // T=0 carries data one way in each exchange (7.3.1.1.4)
	}
	if len(r.Data) <= le {
		return r
	}
	rest := r.Data[le:] // 7.3.1.1.5.1, rule 3
	c.waiting = waitingResponse{channel: ch, data: rest}
	r.Data = r.Data[:le]
	if !r.SW.Warning() {
		r.SW = apdu.ResponseWaiting | apdu.SW(byte(len(rest)))
	}
	return r
}

// getResponse is GET RESPONSE (12.1.1).
func (c *Card) getResponse(ch *channel, cmd apdu.Command, waiting waitingResponse) apdu.Response {
	if waiting.channel != ch {
		return status(apdu.TechnicalProblem)
	}
	c.waiting = waiting // a faulty GET RESPONSE may be sent again
	switch {
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.IncorrectP1P2)
	case cmd.Le == 0 || len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case cmd.Le > len(waiting.data):
		return wrongLe(len(waiting.data))
	}
	c.waiting = waitingResponse{}
	return c.fitToProtocol(ch, cmd, success(waiting.data))
}

func wrongLe(n int) apdu.Response { return status(apdu.WrongLe | apdu.SW(byte(n))) }

// answerUpToLe answers a command that carries no data, and whose Le is the most bytes to return.
// Only T=0 cannot give less than Le (7.3.1.1.5.1, rule 1).
func (c *Card) answerUpToLe(ch *channel, cmd apdu.Command, data []byte) apdu.Response {
	switch {
	case len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case c.underT0(ch) && (cmd.Le == 0 || cmd.Le > len(data)):
		return wrongLe(len(data))
	default:
		return success(data)
	}
}

// answerWhole is answerUpToLe for data that is of use only whole. Only T=0 can give the rest later.
func (c *Card) answerWhole(ch *channel, cmd apdu.Command, data []byte) apdu.Response {
	if !c.underT0(ch) && cmd.Le < len(data) {
		return status(apdu.WrongLength)
	}
	return c.answerUpToLe(ch, cmd, data)
}

// answerRead is answerWhole for READ BINARY and READ RECORD, which warn if the file or record ends before Le bytes (10.2.1.3).
func (c *Card) answerRead(ch *channel, cmd apdu.Command, data []byte) apdu.Response {
	r := c.answerWhole(ch, cmd, data)
	endsEarly := len(data) < cmd.Le && cmd.Le != apdu.MaxLe // 00 asks for all there is
	if r.SW == apdu.OK && endsEarly {
		r.SW = apdu.EndReached
	}
	return r
}
