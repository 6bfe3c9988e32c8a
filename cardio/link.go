package cardio

import (
	"errors"
	"sync/atomic"
	"time"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	maxResponse = 2 * apdu.MaxLe // over all of its GET RESPONSEs
	maxStalls   = 4              // answers in a row that bring no data
)

// link carries commands over a transport, and hides T=0 (TS 102 221 7.3.1.1).
type link struct {
	transport Transport
	reader    Reader // the transport, if it is one
	trace     func(Exchange)
	closing   <-chan struct{}
	returned  func() // a call that was given up has returned
	sent      atomic.Int64

	// The rest belongs to the holder of the session's turn.
	Connection
	turnState
	lastHeard time.Time
	broken    error         // why the connection is over
	doubtful  bool          // an answer was malformed, so the card may be gone
	abandoned chan struct{} // closed when a call that was given up has returned
	announced func(length int)
}

// disconnect resets the card if it is ours alone, or if that is forced.
func (l *link) disconnect(forceReset bool) {
	reset := forceReset || !l.Shared
	_ = l.call(func() error { // a hung reader is disconnected again before the next connection
		l.transport.Disconnect(reset)
		return nil
	})
}

// repeatable reports whether a command leaves the card's memory as it is.
func repeatable(cmd apdu.Command) bool {
	switch cmd.INS {
	case apdu.Authenticate, apdu.ChangePIN, apdu.DisablePIN, apdu.EnablePIN, apdu.UpdateBinary, apdu.UpdateRecord,
		apdu.ActivateFile, apdu.DeactivateFile, apdu.Envelope, apdu.TerminalResponse:
		return false
	case apdu.VerifyPIN, apdu.UnblockPIN:
		return len(cmd.Data) == 0
	default:
		return true
	}
}

// exchange runs a command that concerns a file, and returns all its data and its final status.
func (l *link) exchange(cmd apdu.Command, file codec.Path) (apdu.Response, error) {
	if l.broken != nil {
		return apdu.Response{}, l.broken
	}
	if l.cutShort {
		return apdu.Response{}, errInterrupted
	}
	before := l.sent.Load()
	r, err := l.collect(cmd, file)
	if err == nil {
		l.changedCard = l.changedCard || !repeatable(cmd)
		if r.SW.Group() == apdu.ProactivePending && l.announced != nil {
			l.announced(apdu.Length(r.SW.SW2()))
		}
		return r, nil
	}
	l.doubtful = l.doubtful || !l.cutShort
	neverSent := l.sent.Load() == before+1 && (errors.Is(err, NoCard) || errors.Is(err, CardReset))
	if repeatable(cmd) || neverSent {
		return r, err
	}
	return r, OutcomeUnknown.Errorf("%s was sent, but its outcome is unknown, and it is not sent again: %w", cmd.INS, err)
}

func (l *link) collect(first apdu.Command, file codec.Path) (whole apdu.Response, _ error) {
	var warning apdu.SW
	getResponse := func(n int) apdu.Command {
		return apdu.New(apdu.GetResponse, 0, 0, nil, n).OnChannel(first.Channel())
	}
	for cmd, stalls, round := first, 0, 0; stalls < maxStalls; stalls, round = stalls+1, round+1 {
		// A turn that has begun to change the card is not stopped between commands.
		if l.overdue() && (repeatable(first) && !l.changedCard || round > maxStalls) {
			l.cutShort = true
			return apdu.Response{}, errInterrupted
		}
		r, err := l.transmit(cmd, first, file)
		if err != nil {
			return apdu.Response{}, err
		}
		if len(r.Data) > 0 && r.SW.Group() != apdu.WrongLe {
			stalls, whole.Data = 0, append(whole.Data, r.Data...)
		}
		switch whole.SW = r.SW; {
		case len(whole.Data) > maxResponse:
			return apdu.Response{}, CardError.Errorf("the card's response to %s is too long", first.INS)
		case r.SW.Group() == apdu.WrongLe && cmd.Le > 0 && repeatable(cmd):
			cmd.Le = apdu.Length(r.SW.SW2())
		case r.SW.Group() == apdu.ResponseWaiting:
			cmd = getResponse(apdu.Length(r.SW.SW2()))
		case r.SW.Warning() && !l.T1 && len(cmd.Data) > 0 && cmd.Le > 0 && len(r.Data) == 0:
			warning, cmd = r.SW, getResponse(apdu.MaxLe)
		case warning != 0:
			return apdu.Response{Data: whole.Data, SW: warning}, nil
		default:
			return whole, nil
		}
	}
	return apdu.Response{}, CardError.Errorf("the card never finishes its response to %s: %w", first.INS, whole.SW)
}

// transmit sends one APDU of the command first.
func (l *link) transmit(cmd, first apdu.Command, file codec.Path) (apdu.Response, error) {
	encode := cmd.TPDU
	if l.T1 {
		encode = cmd.Bytes
	}
	command := encode()
	l.sent.Add(1)
	response, err := guard(l, func() ([]byte, error) { return l.transport.Transmit(command) }, nil)
	l.lastHeard = time.Now()
	if l.trace != nil {
		l.trace(describe(cmd, first, file, command, response))
	}
	if err != nil {
		l.broken = err
		return apdu.Response{}, err
	}
	r, err := apdu.ParseResponse(response)
	if err != nil || len(r.Data) > apdu.MaxLe {
		return apdu.Response{}, CardError.Errorf("the card answered %s with %d bytes, which is no response", first.INS, len(response))
	}
	return r, nil
}
