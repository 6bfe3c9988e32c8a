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

// This file holds the rule for when a channel is ours. A modem can restart its card without a word,
// and then open a channel for its own ISIM under the number that was ours.

// restartTime is less than a modem needs to restart its card and open that channel.
const restartTime = time.Second

// state is what we know of a channel's owner.
type state string

const (
	ours     state = "ours"     // it takes commands, and its answers are believed
	doubtful state = "doubtful" // it is only inspected, which selects nothing
	unproven state = "unproven" // the inspection found nothing either way, so the channel is only closed
	gone     state = "gone"     // it is closed or is the modem's, and gets no command
)

// event is what we learn of a channel.
type event string

const (
	doubted      event = "doubted"      // a pause or a slow answer left time for a restart, or a close failed
	confirmed    event = "confirmed"    // it has what we last selected there
	inconclusive event = "inconclusive" // it is open, and shows no more than that
	accepted     event = "accepted"     // no other channel would give a surer answer
	lost         event = "lost"         // it is closed, or has another selection
)

// transitions gives the state after an event. An event that is not listed changes nothing.
var transitions = map[state]map[event]state{
	ours:     {doubted: doubtful, lost: gone},
	doubtful: {confirmed: ours, inconclusive: unproven, lost: gone},
	unproven: {doubted: doubtful, accepted: ours, lost: gone},
	gone:     {},
}

func (c *channel) note(e event) {
	if next, listed := transitions[c.state][e]; listed {
		c.state = next
	}
}

// notePause doubts a channel that has been idle for long enough.
func (c *channel) notePause() {
	if time.Since(c.answeredAt) > restartTime {
		c.note(doubted)
	}
}

// noteAnswer doubts a channel whose answer came late. A restart adds to the time that the modem always needs.
func (c *channel) noteAnswer() {
	took := time.Since(c.answeredAt)
	if took > c.port.fastest+restartTime {
		c.note(doubted)
	}
	if c.port.fastest == 0 || took < c.port.fastest {
		c.port.fastest = took
	}
	c.answeredAt = time.Now()
}

// sample is a read of the current EF, which gives the same data for as long as the channel is ours.
type sample struct {
	read apdu.Command
	data []byte // nil if no EF is current
}

var noCurrentEF = &sample{read: apdu.ReadBinaryAt(0, 1)}

// isOtherFile reports whether an answer shows that the current EF is not the one that a command was made for.
func isOtherFile(sw apdu.SW) bool {
	return sw == apdu.NoCurrentEF || sw == apdu.WrongStructure || sw == apdu.WrongP1P2 || sw.Group() == apdu.WrongLe
}

// follow notes what a command leaves on the channel for an inspection to find.
func (c *channel) follow(cmd apdu.Command, r apdu.Response) {
	usesCurrent, moves := addressing(cmd)
	switch {
	case isByAID(cmd) && selected(r.SW):
		c.application = bytes.Clone(cmd.Data)
		c.sample = noCurrentEF
		c.note(inconclusive) // if this was the modem's channel, its ISIM is no longer there to be found
	case usesCurrent && c.state == doubtful && isOtherFile(r.SW):
		c.note(lost)
	case cmd.INS == apdu.Select && selected(r.SW), moves, !link.Repeatable(cmd):
		c.sample = nil
	case usesCurrent && len(r.Data) > 0 && c.state == ours:
		c.sample = &sample{read: cmd, data: r.Data}
	}
}

// inspect looks on a doubtful channel for what we last selected there. If the modem refuses, the doubt stays.
func (c *channel) inspect() {
	if c.state != doubtful {
		return
	}
	// Some modems fail STATUS on a channel that works, so its failure shows nothing.
	const longestName = 18 // a tag, a length, and an AID
	status, _ := complete(apdu.New(apdu.Status, 0, returnDFName, nil, longestName), c.exchange)
	aid, _ := tlv.Unwrap(tagDFName, status.Data)
	finding := judgeApplication(codec.KindOf(c.application), codec.KindOf(aid))
	if finding == inconclusive {
		r, err := c.exchange(cmp.Or(c.sample, noCurrentEF).read)
		finding = judgeRead(c.sample, r, err)
	}
	c.note(finding)
}

// judgeApplication compares the application that we selected with the one that STATUS names. Either may be unknown.
func judgeApplication(selected, named codec.Kind) event {
	switch {
	case named == "", selected == "" && named != codec.ISIM:
		return inconclusive
	case named != selected:
		return lost
	case named == codec.ISIM: // the modem would have selected it too
		return inconclusive
	default:
		return confirmed
	}
}

// judgeRead compares the answer to a read of the current EF with a sample, which may be nil.
func judgeRead(s *sample, r apdu.Response, err error) event {
	switch {
	case errors.Is(err, errClosed), errors.Is(err, simNotInserted):
		return lost
	case err != nil, isChannelFault(r.SW):
		return doubted
	case s != nil && !bytes.Equal(r.Data, s.data):
		return lost
	case s != nil && len(s.data) > 0:
		return confirmed
	default:
		return inconclusive
	}
}

// errLate is for an answer that came so late that it may be from the modem's channel. The command may have run.
var errLate = errors.New("an answer came late, on a logical channel that may have become the modem's own")

// blameLateness returns errLate in place of a refusal that a restart may have caused, so that the call is repeated.
func (c *channel) blameLateness(err error) error {
	c.notePause()
	if isRefusal(err) && c.state == doubtful && !c.port.repeating {
		return errLate
	}
	return err
}

// confirm returns an error unless the channel's last answer can be believed.
// With lenient it is enough that nothing speaks against the channel.
func (c *channel) confirm(lenient bool) error {
	c.inspect()
	if lenient || c.port.repeating {
		c.note(accepted)
	}
	if c.state != ours {
		return cmp.Or(c.port.fault, errLate)
	}
	return nil
}
