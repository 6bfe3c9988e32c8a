package cat

import (
	"fmt"

	"hpsimfs/codec/tlv"
)

// Result is the general result of a command in the high byte, and its cause in the low one (8.12).
type Result uint16

// The results that this terminal gives.
const (
	Done              Result = 0x0000
	partlyUnderstood  Result = 0x0100
	MissingInfo       Result = 0x0200
	iconNotShown      Result = 0x0400
	Modified          Result = 0x0700
	NotActive         Result = 0x0800
	Unable            Result = 0x2000
	NoService         Result = 0x2004
	WrongTimerState   Result = 0x2400
	BeyondTerminal    Result = 0x3000
	UnknownType       Result = 0x3100
	NotUnderstood     Result = 0x3200
	ValueMissing      Result = 0x3600
	NoChannelFree     Result = 0x3A01
	ChannelClosed     Result = 0x3A02
	BadChannel        Result = 0x3A03
	BufferUnavailable Result = 0x3A04
	SecurityError     Result = 0x3A05
	NoSuchTransport   Result = 0x3A06
	Unreachable       Result = 0x3A07
)

var resultNames = map[Result]string{
	Done: "done", MissingInfo: "done, with missing information", Modified: "done, with modification",
	partlyUnderstood: "done, with partial comprehension", iconNotShown: "done, without the icon",
	NotActive: "the application is not active", UnknownType: "type not understood",
	Unable: "unavailable", NoService: "unavailable: no service", WrongTimerState: "the timer is not running",
	BeyondTerminal: "beyond the terminal", NotUnderstood: "data not understood", ValueMissing: "a required value is missing",
	NoChannelFree: "no channel free", ChannelClosed: "channel closed", BadChannel: "no such channel",
	BufferUnavailable: "buffer size not available", SecurityError: "not allowed",
	NoSuchTransport: "transport level not available", Unreachable: "remote device unreachable",
}

// The general results that decide how a result is read and written (8.12.0).
const (
	firstFailure   = 0x10 // every general result below means that the command was performed
	terminalUnable = 0x20 // the first of the temporary problems
	firstPermanent = 0x30
	channelError   = 0x3A
)

func (r Result) general() byte { return byte(r >> 8) }

func (r Result) cause() byte { return byte(r) }

// Success reports whether the command was performed.
func (r Result) Success() bool { return r.general() < firstFailure }

// Temporary reports whether the command may be worth sending again later.
func (r Result) Temporary() bool {
	return r.general() >= terminalUnable && r.general() < firstPermanent
}

func (r Result) String() string {
	if name, ok := resultNames[r]; ok {
		return name
	}
	return fmt.Sprintf("result %04x", uint16(r))
}

func (r Result) object() tlv.Object {
	needsCause := r.general() == terminalUnable || r.general() == channelError
	if needsCause {
		return Object(tagResult, r.general(), r.cause())
	}
	return Object(tagResult, r.general())
}
