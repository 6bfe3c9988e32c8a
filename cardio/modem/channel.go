package modem

import (
	"bytes"
	"errors"
	"fmt"
	"strconv"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// lastChannel is the highest logical channel (TS 102 221 10.1.1).
const lastChannel = 19

// errClosed is the card's answer on a channel that is not open. The command did not run.
var errClosed = errors.New("the card has closed the logical channel")

// channel is a logical channel that we have opened.
type channel struct {
	port    *port
	number  int    // for the class byte; 0 if only the modem knows it
	session string // from CCHO; empty if CSIM reaches the channel
}

// csim sends an APDU as it is (TS 27.007 8.17). Some modems take only upper-case hex.
func (p *port) csim(command []byte) (apdu.Response, error) {
	return p.askCard(fmt.Sprintf(`AT+CSIM=%d,"%X"`, 2*len(command), command), "+CSIM")
}

func (p *port) askCard(command, name string) (apdu.Response, error) {
	value, err := p.ask(command, name)
	if err != nil {
		return apdu.Response{}, err
	}
	response, err := parseResponse(value)
	if err != nil {
		return response, p.fail(err)
	}
	return response, nil
}

// manageChannel sends the only command that goes on the basic channel. It leaves the selection there alone (TS 102 221 11.1.17).
func (p *port) manageChannel(p1, number byte, le int) (apdu.Response, error) {
	return complete(apdu.New(apdu.ManageChannel, p1, number, nil, le), func(cmd apdu.Command) (apdu.Response, error) { return p.csim(cmd.TPDU()) })
}

// way is how a modem opens a channel.
type way struct {
	aid []byte // for CCHO, or nil for CSIM
	// rawClass says that CGLA leaves the class byte as it is, though TS 27.007 8.45 has the modem put the channel there.
	rawClass bool
}

// errNoneFree is inside the card's own refusal to open a channel.
const errNoneFree refusal = "to MANAGE CHANNEL"

// openChannel opens a channel by MANAGE CHANNEL, or by CCHO (TS 27.007 8.45).
func (p *port) openChannel(w way) (c *channel, err error) {
	if p.fault != nil {
		return nil, p.fault
	}
	if w.aid != nil {
		c, err = p.openSession(w)
	} else {
		c, err = p.openByCard()
	}
	if p.overdue {
		p.opening = &w
	}
	return c, err
}

func (p *port) openByCard() (*channel, error) {
	r, err := p.manageChannel(0, 0, 1)
	if err != nil {
		return nil, err
	}
	return p.channelIn(r)
}

// channelIn returns the channel that a response to MANAGE CHANNEL names.
func (p *port) channelIn(r apdu.Response) (*channel, error) {
	if !r.SW.Success() || len(r.Data) != 1 || r.Data[0] == 0 || r.Data[0] > lastChannel {
		return nil, fmt.Errorf("SW %s %w", r.SW.Hex(), errNoneFree)
	}
	return &channel{port: p, number: int(r.Data[0])}, nil
}

func (p *port) openSession(w way) (*channel, error) {
	value, err := p.ask(fmt.Sprintf(`AT+CCHO="%X"`, w.aid), "+CCHO")
	if err != nil {
		return nil, err
	}
	session, err := parseSession(value)
	if isRefusal(err) {
		return nil, err
	}
	if err != nil {
		return nil, p.fail(err)
	}
	c := &channel{port: p, session: session}
	if w.rawClass {
		c.number = c.sessionNumber()
	}
	return c, nil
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
	if c.number != 0 || c.sessionNumber() == 0 {
		return nil
	}
	r, err := c.run(apdu.ReadBinaryAt(0, 1))
	if err == nil && r.SW != apdu.NoCurrentEF {
		return refusal("a session that may be the basic channel")
	}
	return err
}

// closeOrphan closes the channel that a command has opened after its time was up. The modem must be in step again.
func (p *port) closeOrphan() {
	w := p.opening
	p.opening = nil
	if w == nil {
		return
	}
	var orphan *channel
	if w.aid == nil {
		r, _ := parseResponse(p.lines.stray) // a malformed response names no channel
		orphan, _ = p.channelIn(r)
	} else if session, err := parseSession(p.lines.stray); err == nil {
		orphan = &channel{port: p, session: session}
	}
	if orphan != nil {
		_ = orphan.close() // a fault meets the next command too
	}
}

func (c *channel) close() error {
	if c.session != "" {
		_, err := c.port.ask("AT+CCHC="+c.session, "") // TS 27.007 8.46
		return err
	}
	_, err := c.port.manageChannel(apdu.CloseChannel, byte(c.number), 0)
	return err
}

// transmit sends one APDU, whose class byte names no channel.
func (c *channel) transmit(command []byte) (r apdu.Response, err error) {
	command = bytes.Clone(command)
	command[0] = apdu.Command{CLA: command[0]}.OnChannel(c.number).CLA
	if c.session == "" {
		r, err = c.port.csim(command)
	} else {
		r, err = c.port.askCard(fmt.Sprintf(`AT+CGLA=%s,%d,"%X"`, c.session, 2*len(command), command), "+CGLA") // TS 27.007 8.43
	}
	if r.SW == apdu.ChannelUnsupported {
		return apdu.Response{}, errClosed
	}
	return r, err
}

// run sends a command of the transport's own, which changes nothing, and returns its whole response.
func (c *channel) run(cmd apdu.Command) (apdu.Response, error) {
	return complete(cmd, func(cmd apdu.Command) (apdu.Response, error) { return c.transmit(cmd.TPDU()) })
}

// complete follows a 6Cxx and a 61xx, unless the modem has done that (TS 102 221 7.3.1.1).
func complete(cmd apdu.Command, send func(apdu.Command) (apdu.Response, error)) (apdu.Response, error) {
	r, err := send(cmd)
	if r.SW.Group() == apdu.WrongLe && cmd.Le > 0 {
		cmd.Le = apdu.Length(r.SW.SW2())
		r, err = send(cmd)
	}
	if r.SW.Group() == apdu.ResponseWaiting {
		return send(apdu.New(apdu.GetResponse, 0, 0, nil, apdu.Length(r.SW.SW2())))
	}
	return r, err
}

// readICCID returns the card's ICCID, or "" if that is blank or cannot be read. It leaves EF_ICCID selected.
func (c *channel) readICCID() (string, error) {
	r, err := c.run(apdu.New(apdu.Select, apdu.SelectFromMF, apdu.ReturnNothing, codec.FIDICCID.Bytes(), 0))
	if err == nil && r.SW.Success() {
		r, err = c.run(apdu.ReadBinaryAt(0, codec.ICCIDSize))
	}
	switch {
	case err != nil:
		return "", err
	case r.SW == apdu.UnknownClass || r.SW == apdu.TechnicalProblem: // these say nothing of the card
		return "", refusal("SW " + r.SW.Hex() + " on the channel")
	default:
		return codec.DecodeICCID(r.Data), nil
	}
}
