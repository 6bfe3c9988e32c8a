package modem

import (
	"bytes"
	"cmp"
	"errors"
	"time"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// This file holds the rule for when a channel is ours. A modem can restart its card without telling us,
// and then open a channel for its own ISIM under the number that was ours. To inspect a channel is to ask,
// without selecting anything, whether it still has the application or the EF that we last selected there.

// restartTime is less than a modem needs to restart its card and open that channel.
const restartTime = time.Second

// state is what we know of a channel's owner.
type state string

const (
	ours        state = "ours"        // it takes commands, and its answers are believed
	doubtful    state = "doubtful"    // it is only inspected, which selects nothing
	unproven    state = "unproven"    // the inspection found nothing either way, so the next call closes it
	unreachable state = "unreachable" // the modem refused the inspection, which is tried again later
	gone        state = "gone"        // it is closed or is the modem's, and gets no command
)

// event is what we learn of a channel.
type event string

const (
	doubted      event = "doubted"      // there was time for a restart, or the modem was busy, or a close failed
	confirmed    event = "confirmed"    // it has what we last selected there
	inconclusive event = "inconclusive" // it is open, and shows no more than that
	refused      event = "refused"      // the modem passes nothing on to it, and does not say that it is busy
	otherOpened  event = "other opened" // the modem has opened another channel, so it works
	reused       event = "reused"       // the modem will not close it, so it serves in place of a new one
	lost         event = "lost"         // it is closed, or has another selection
)

// transitions gives the state after an event. An event that is not listed changes nothing.
var transitions = map[state]map[event]state{
	ours:        {doubted: doubtful, lost: gone},
	doubtful:    {confirmed: ours, inconclusive: unproven, refused: unreachable, lost: gone},
	unproven:    {doubted: doubtful, reused: ours, lost: gone},
	unreachable: {doubted: doubtful, otherOpened: gone, lost: gone},
	gone:        {},
}

// mayClose reports whether a channel is open, and nothing speaks against its being ours. An unproven one is
// closed, since late answers are far more common than restarts, and each would otherwise cost a channel.
func (c *channel) mayClose() bool { return c.state == ours || c.state == unproven }

func (c *channel) note(e event) {
	if next, listed := transitions[c.state][e]; listed {
		c.state = next
	}
}

// noteDelay doubts a channel that has not answered for long. A restart adds to the time that the modem always needs.
func (c *channel) noteDelay() {
	if time.Since(c.answeredAt) > c.port.fastest+restartTime {
		c.note(doubted)
	}
}

func (c *channel) noteAnswer() {
	c.noteDelay()
	if took := time.Since(c.answeredAt); c.port.fastest == 0 || took < c.port.fastest {
		c.port.fastest = took
	}
	c.answeredAt = time.Now()
}

// sample is a read of the current EF, with the data that it gave while the channel was ours.
type sample struct {
	read apdu.Command
	data []byte // nil if no EF is current
}

var noCurrentEF = &sample{read: apdu.ReadBinaryAt(0, 1)}

// anyAID is the start of every AID.
var anyAID = []byte{}

// follow notes what a command leaves on the channel for an inspection to find. After an error it may have run, or not.
func (c *channel) follow(cmd apdu.Command, r apdu.Response, err error) {
	usesCurrent, moves := addressing(cmd)
	switch {
	case isByAID(cmd) && err != nil:
		c.application, c.sample = anyAID, nil
	case isByAID(cmd) && selected(r.SW):
		c.application, c.sample = bytes.Clone(cmd.Data), noCurrentEF
		c.note(inconclusive) // if this was the modem's channel, its ISIM is no longer there to be found
	case cmd.INS == apdu.Select && (err != nil || selected(r.SW)), moves:
		c.sample = nil
	case usesCurrent && len(r.Data) > 0 && c.state == ours:
		c.sample = &sample{read: cmd, data: r.Data}
	}
}

// inspect looks on a doubtful channel for what we last selected there.
func (c *channel) inspect() {
	if c.state != doubtful {
		return
	}
	const longestName = 18 // a tag, a length, and an AID
	status, err := complete(apdu.New(apdu.Status, 0, link.ReturnDFName, nil, longestName), c.exchange)
	named, _ := tlv.Unwrap(link.TagDFName, status.Data)
	finding := compareApplication(c.application, named, err)
	if finding == inconclusive {
		r, err := c.exchange(cmp.Or(c.sample, noCurrentEF).read)
		finding = compareRead(c.sample, r, err)
	}
	c.note(finding)
}

// compareApplication compares the AID that we selected with the one that STATUS names. Either may be nil.
// Some modems fail STATUS on a channel that works, and not every card names its application.
func compareApplication(selected, named []byte, err error) event {
	const significant = 7 // the RID and the application's code; cards differ on the rest (TS 101 220 4)
	isISIM := codec.KindOf(named) == codec.ISIM
	switch {
	case errors.Is(err, simBusy):
		return doubted
	case len(named) == 0, selected == nil && !isISIM:
		return inconclusive
	case selected == nil, !bytes.HasPrefix(named, selected[:min(len(selected), significant)]):
		return lost
	case isISIM: // the modem would have selected it too
		return inconclusive
	default:
		return confirmed
	}
}

// compareRead compares the answer to a read of the current EF with a sample, which may be nil.
func compareRead(s *sample, r apdu.Response, err error) event {
	switch {
	case errors.Is(err, errClosed), errors.Is(err, simNotInserted):
		return lost
	case errors.Is(err, simBusy), errors.Is(err, notAllowed), err != nil && !isRefusal(err):
		return doubted
	case err != nil, isChannelFault(r.SW):
		return refused
	case s == nil, r.SW == apdu.SecurityNotMet:
		return inconclusive
	case len(r.Data) != len(s.data):
		return lost
	case len(s.data) > 0 && bytes.Equal(r.Data, s.data):
		return confirmed
	default: // the file may have been written since
		return inconclusive
	}
}

// errLate is for an answer that came so late that it may be from the modem's channel. The command may have run.
var errLate = errors.New("an answer came late, on a logical channel that may have become the modem's own")

// checkLateRefusal returns errLate in place of a refusal that a restart may have caused, so that the call is repeated.
func (c *channel) checkLateRefusal(err error) error {
	c.noteDelay()
	if isRefusal(err) && c.state == doubtful && !c.port.repeating {
		return errLate
	}
	return err
}

// confirm returns an error unless the channel is ours. With lenient, or in a call that is repeated, an unproven one will do.
func (c *channel) confirm(lenient bool) error {
	c.inspect()
	if c.state == ours || c.state == unproven && (lenient || c.port.repeating) {
		return nil
	}
	return cmp.Or(c.port.fault, errLate)
}
