package modem

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"hpsimfs/codec/apdu"
)

// This file opens and closes one logical channel.

// lastChannel is the highest logical channel (TS 102 221 10.1.1).
const lastChannel = 19

// manageChannel sends the only command that goes on the basic channel. It leaves the selection there alone (TS 102 221 11.1.17).
func (p *port) manageChannel(p1, number byte, le int) (apdu.Response, error) {
	return complete(apdu.New(apdu.ManageChannel, p1, number, nil, le), func(cmd apdu.Command) (apdu.Response, error) { return p.askCard("", cmd.TPDU()) })
}

// method is how a modem opens a channel.
type method struct {
	aid []byte // for CCHO, or nil for CSIM
	// rawClass says that CGLA leaves the class byte as it is, though TS 27.007 8.45 has the modem put the channel there.
	rawClass bool
}

// errNoFreeChannel is inside the card's own refusal to open a channel.
const errNoFreeChannel refusal = "to MANAGE CHANNEL"

// openChannel opens a channel by MANAGE CHANNEL, or by CCHO (TS 27.007 8.45).
func (p *port) openChannel(how method) (*channel, error) {
	if p.fault != nil {
		return nil, p.fault
	}
	c := &channel{port: p, rawClass: how.rawClass, state: ours, answeredAt: time.Now(), application: how.aid, sample: noCurrentEF}
	var r apdu.Response
	var session string
	var err error
	if how.aid != nil {
		session, err = p.ask(fmt.Sprintf(`AT+CCHO="%X"`, how.aid), "+CCHO")
	} else {
		r, err = p.manageChannel(0, 0, 1)
	}
	if p.overdue {
		p.opening = c
	}
	if err != nil {
		return nil, err
	}
	c.noteAnswer()
	err = c.takeIdentifier(session, r)
	if errors.Is(err, errMalformed) {
		return nil, p.fail(err)
	}
	return c, err
}

// takeIdentifier reads the channel's session from the answer to CCHO, or its number from the response to MANAGE CHANNEL.
func (c *channel) takeIdentifier(session string, r apdu.Response) (err error) {
	switch {
	case c.application != nil:
		c.session, err = parseSession(session)
	case r.SW.Success() && len(r.Data) == 1 && r.Data[0] > 0 && r.Data[0] <= lastChannel:
		c.number = int(r.Data[0])
	default:
		err = fmt.Errorf("SW %s %w", r.SW.Hex(), errNoFreeChannel)
	}
	return err
}

// sessionNumber returns the session if that can be a channel's number, and 0 if it is a handle.
func (c *channel) sessionNumber() int {
	if n, _ := strconv.Atoi(c.session); len(c.session) <= 2 && n <= lastChannel {
		return n
	}
	return 0
}

// checkNew makes sure that a class byte without a number does not lead to the basic channel. A new channel has
// no current EF (TS 102 221 8.7), and the basic one nearly always has. The read that shows this selects nothing.
func (c *channel) checkNew() error {
	if c.rawClass || c.sessionNumber() == 0 || c.sample != noCurrentEF {
		return nil
	}
	r, err := complete(noCurrentEF.read, c.exchange)
	if err == nil && r.SW != apdu.NoCurrentEF {
		c.rawClass = true // so that nothing more goes there
		err = refusal("a session that may be the basic channel")
	}
	return c.checkLateRefusal(err)
}

// close closes the channel, unless it may be the modem's. The channel's state tells the outcome.
func (c *channel) close() {
	const attempts = 2
	c.noteDelay()
	if c.state == unreachable {
		c.note(doubted)
	}
	c.inspect()
	for range attempts {
		if !c.mayClose() {
			return
		}
		c.note(c.sendClose())
		c.inspect()
	}
}

func (c *channel) sendClose() event {
	r := apdu.Response{SW: apdu.OK}
	var err error
	if c.session != "" {
		_, err = c.port.ask("AT+CCHC="+c.session, "") // TS 27.007 8.46
	} else {
		r, err = c.port.manageChannel(apdu.CloseChannel, byte(c.number), 0)
	}
	if err != nil || !r.SW.Success() {
		return doubted
	}
	return lost
}
