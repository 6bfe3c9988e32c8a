package link

import (
	"fmt"

	"hpsimfs/codec/apdu"
)

const (
	maxResponse = 2 * apdu.MaxLe // over all of its GET RESPONSEs
	maxStalls   = 4              // answers in a row that bring no data
)

// collect sends a command, and then what T=0 needs to get its whole response (7.3.1.1).
func (l *Link) collect(first apdu.Command, subject Subject) (apdu.Response, error) {
	var whole apdu.Response
	var warnings []apdu.SW // the status of the command itself, if its data came after it
	cmd := first
	stalls := 0
	for round := 0; stalls < maxStalls; round++ {
		if l.mustStop(first, round) {
			l.events.Interrupted = true
			return apdu.Response{}, ErrInterrupted
		}
		r, err := l.transmit(cmd, first, subject)
		if err != nil {
			return apdu.Response{}, err
		}
		if len(r.Data) > 0 && r.SW.Group() != apdu.WrongLe {
			whole.Data = append(whole.Data, r.Data...)
			stalls = 0
		}
		whole.SW = r.SW
		stalls++
		switch {
		case len(whole.Data) > maxResponse:
			return apdu.Response{}, fmt.Errorf("the card's response to %s is too long", first.INS)
		case r.SW.Group() == apdu.WrongLe && cmd.Le > 0 && Repeatable(cmd): // 7.3.1.1.5.1
			cmd.Le = apdu.Length(r.SW.SW2())
		case r.SW.Group() == apdu.ResponseWaiting: // 7.3.1.1.4, step 4a
			cmd = getResponse(first, apdu.Length(r.SW.SW2()))
		case l.dataFollows(cmd, r):
			warnings = append(warnings, r.SW)
			cmd = getResponse(first, apdu.MaxLe)
		case warnings != nil:
			whole.SW = warnings[0]
			return whole, nil
		default:
			return whole, nil
		}
	}
	return apdu.Response{}, fmt.Errorf("the card never finishes its response to %s: %w", first.INS, whole.SW)
}

// dataFollows reports whether a status came in place of 61xx, with the data still to be fetched (7.3.1.1.4, step 4b).
func (l *Link) dataFollows(cmd apdu.Command, r apdu.Response) bool {
	bothWays := len(cmd.Data) > 0 && cmd.Le > 0
	return !l.t1 && bothWays && len(r.Data) == 0 && r.SW.Warning()
}

func getResponse(first apdu.Command, length int) apdu.Command {
	return apdu.New(apdu.GetResponse, 0, 0, nil, length).OnChannel(first.Channel())
}

// mustStop reports whether an interruption ends a command before its next APDU.
// A turn that has begun to change the card goes on, unless one response drags on.
func (l *Link) mustStop(first apdu.Command, round int) bool {
	nothingChanged := Repeatable(first) && !l.events.ChangedCard
	return l.overdue() && (nothingChanged || round > maxStalls)
}
