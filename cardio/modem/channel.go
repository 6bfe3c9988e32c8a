package modem

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// errClosed is the card's answer on a channel that is not open. The command did not run.
var errClosed = errors.New("the card has closed the logical channel")

// channel is a logical channel that we have opened.
type channel struct {
	port     *port
	number   int    // from MANAGE CHANNEL; 0 if only the modem knows it
	session  string // from CCHO; empty if CSIM reaches the channel
	rawClass bool   // see method

	state       state
	answeredAt  time.Time
	application []byte  // the AID that we have selected, or nil
	sample      *sample // nil if nothing is known of the current EF
}

// askCard sends an APDU by CSIM, or by CGLA if there is a session (TS 27.007 8.17, 8.43). Some modems take only upper-case hex.
func (p *port) askCard(session string, command []byte) (apdu.Response, error) {
	name, arguments := "+CSIM", fmt.Sprintf(`%d,"%X"`, 2*len(command), command)
	if session != "" {
		name, arguments = "+CGLA", session+","+arguments
	}
	value, err := p.ask("AT"+name+"="+arguments, name)
	if err != nil {
		return apdu.Response{}, err
	}
	response, err := parseResponse(value)
	if err != nil {
		return response, p.fail(err)
	}
	return response, nil
}

// exchange sends a command that this package has made, without checking that the channel is still ours.
func (c *channel) exchange(cmd apdu.Command) (apdu.Response, error) {
	return c.exchangeBytes(cmd.TPDU())
}

// exchangeBytes sends one APDU, whose class byte names no channel.
func (c *channel) exchangeBytes(command []byte) (apdu.Response, error) {
	number := c.number
	if c.rawClass {
		number = c.sessionNumber()
	}
	command = bytes.Clone(command)
	command[0] = apdu.Command{CLA: command[0]}.OnChannel(number).CLA
	r, err := c.port.askCard(c.session, command)
	switch {
	case err != nil:
		return r, err
	case r.SW == apdu.ChannelUnsupported && apdu.Instruction(command[1]) != apdu.Status: // a modem may fail STATUS in any way
		return apdu.Response{}, errClosed
	}
	c.noteAnswer()
	return r, nil
}

// transmit sends a command in its encoding, and returns the answer only if the channel was still ours.
func (c *channel) transmit(cmd apdu.Command, encoded []byte) (apdu.Response, error) {
	// GET RESPONSE needs no check of the channel: it selects nothing, and a restart would have lost the response.
	fetches := cmd.INS == apdu.GetResponse
	if !fetches {
		if err := c.confirm(false); err != nil {
			return apdu.Response{}, err
		}
	}
	r, err := c.exchangeBytes(encoded)
	if errors.Is(err, errClosed) {
		c.note(lost)
	}
	if err == nil && !fetches && c.state == doubtful {
		r = c.withWaitingData(cmd, r)
	}
	c.follow(cmd, r, err)
	if err != nil || fetches {
		return r, c.checkLateRefusal(err)
	}
	// A secret or a challenge may well take seconds, works on no file, and cannot be sent again.
	usesCurrent, moves := addressing(cmd)
	return r, c.confirm(!link.Repeatable(cmd) && !usesCurrent && !moves)
}

// withWaitingData fetches any data that the card still holds, which an inspection would lose (TS 102 221 7.3.1.1.4).
func (c *channel) withWaitingData(cmd apdu.Command, r apdu.Response) apdu.Response {
	if len(cmd.Data) == 0 || len(r.Data) > 0 || r.SW == apdu.OK || !selected(r.SW) {
		return r
	}
	announced := r.SW.Group() == apdu.ResponseWaiting
	length := apdu.MaxLe
	if announced {
		length = apdu.Length(r.SW.SW2())
	}
	fetched, _ := complete(apdu.New(apdu.GetResponse, 0, 0, nil, length), c.exchange) // after a failure the session asks itself
	if announced && len(fetched.Data) > 0 {
		return fetched
	}
	return apdu.Response{Data: fetched.Data, SW: r.SW}
}

// run sends a command that this package has made and that changes nothing, and returns its whole response.
func (c *channel) run(cmd apdu.Command) (apdu.Response, error) {
	return complete(cmd, func(cmd apdu.Command) (apdu.Response, error) { return c.transmit(cmd, cmd.TPDU()) })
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

// isChannelFault reports whether a status word says nothing of the card's files.
func isChannelFault(sw apdu.SW) bool { return sw == apdu.UnknownClass || sw == apdu.TechnicalProblem }

// errNoICCID is inside the card's own refusal to give its ICCID.
var errNoICCID = errors.New("refuses to give its ICCID")

// readICCID returns the card's ICCID, which may be blank. It leaves EF_ICCID selected.
func (c *channel) readICCID() (string, error) {
	selectICCID := apdu.New(apdu.Select, apdu.SelectFromMF, apdu.ReturnNothing, codec.FIDICCID.Bytes(), 0)
	r, err := c.run(selectICCID)
	// The modem may have the file for a moment, and not every card lets it be shared (TS 102 221 8.8).
	for attempt := 1; attempt < 4 && r.SW == apdu.ConditionsNotMet && err == nil; attempt++ {
		time.Sleep(quiet)
		r, err = c.run(selectICCID)
	}
	if err == nil && r.SW.Success() {
		r, err = c.run(apdu.ReadBinaryAt(0, codec.ICCIDSize))
	}
	switch {
	case err != nil:
		return "", err
	case isChannelFault(r.SW):
		return "", refusal("SW " + r.SW.Hex() + " on the channel")
	case len(r.Data) == 0:
		return "", fmt.Errorf("%w (SW %s)", errNoICCID, r.SW.Hex())
	default:
		return codec.DecodeICCID(r.Data), nil
	}
}
