package link

import (
	"errors"
	"fmt"

	"hpsimfs/codec/apdu"
)

const (
	maxResponse = 2 * apdu.MaxLe // over all of its GET RESPONSEs
	maxStalls   = 4              // answers in a row that bring no data
)

// errEndless is inside the error for a response that goes on past every limit.
var errEndless = errors.New("is too long")

// collect sends a command, and then what T=0 needs to get its whole response (7.3.1.1).
func (l *Link) collect(first apdu.Command, subject Subject) (apdu.Response, error) {
	var whole apdu.Response
	var early *apdu.SW // the command's status, if that came before its data
	cmd := first
	corrected := false // the card has given the length of its data, by 6Cxx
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
		if corrected && normal(r.SW) && len(r.Data) < cmd.Le {
			return apdu.Response{}, fmt.Errorf("the card answered %s with %d of the %d bytes that it announced", first.INS, len(r.Data), cmd.Le)
		}
		corrected = false
		if len(r.Data) > 0 && r.SW.Group() != apdu.WrongLe {
			whole.Data = append(whole.Data, r.Data...)
			stalls = 0
		}
		whole.SW = r.SW
		stalls++
		switch {
		case len(whole.Data) > maxResponse:
			return apdu.Response{}, fmt.Errorf("the card's response to %s %w", first.INS, errEndless)
		case r.SW.Group() == apdu.WrongLe && cmd.Le > 0 && (len(cmd.Data) == 0 || Repeatable(cmd)): // 7.3.1.1.5.1
			cmd.Le = apdu.Length(r.SW.SW2())
			corrected = true
		case r.SW.Group() == apdu.ResponseWaiting: // 7.3.1.1.4, step 4a
			cmd = getResponse(first, apdu.Length(r.SW.SW2()))
		case l.dataFollows(cmd, r):
			early = &r.SW
			cmd = getResponse(first, apdu.MaxLe)
		case cmd.INS == apdu.GetResponse && first.INS != apdu.GetResponse:
			return fetched(first, whole, early)
		default:
			return whole, nil
		}
	}
	return apdu.Response{}, fmt.Errorf("the card never finishes its response to %s: %w", first.INS, whole.SW)
}

// dataFollows reports whether a status came in place of 61xx, with the data still to be fetched
// (7.3.1.1.4, step 4b). The errors among 9xxx, such as 9862, have no data, and nor has a search that found nothing.
func (l *Link) dataFollows(cmd apdu.Command, r apdu.Response) bool {
	bothWays := len(cmd.Data) > 0 && cmd.Le > 0
	if l.t1 || !bothWays || len(r.Data) > 0 {
		return false
	}
	foundNothing := cmd.INS == apdu.SearchRecord && r.SW == apdu.EndReached
	return r.SW.Warning() && !foundNothing || normal(r.SW) && r.SW != apdu.OK
}

// fetched returns the response to a command whose data GET RESPONSE has asked for.
func fetched(first apdu.Command, whole apdu.Response, early *apdu.SW) (apdu.Response, error) {
	delivered := normal(whole.SW) || whole.SW.Warning()
	if early == nil && (delivered || whole.SW == apdu.IncorrectMAC) {
		return whole, nil
	}
	// After a warning a command need not have data, and after 91xx a search need not.
	dataOptional := early != nil && len(whole.Data) == 0 && (early.Warning() || first.INS == apdu.SearchRecord)
	if delivered || dataOptional {
		return apdu.Response{Data: whole.Data, SW: *early}, nil
	}
	// The command itself has run, so this is no refusal of it.
	return apdu.Response{}, fmt.Errorf("the card refused GET RESPONSE after %s: %w", first.INS, whole.SW)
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
