package link

import (
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
)

// Subject is what a command is about, as far as a trace needs to know.
type Subject interface {
	fmt.Stringer
	// Harmless reports whether the subject's content is known to hold no key.
	Harmless() bool
}

// Trace is one APDU and its response, with every secret taken out.
type Trace struct {
	Command, Response Masked
	// Request names the command, and Outcome the status word.
	Request, Outcome string
}

// Masked is bytes of which the hidden ones were replaced by zeros.
type Masked struct {
	Bytes  []byte
	Hidden []bool
}

// mask hides the marked bytes of b, counting the marks from an offset.
func mask(b []byte, offset int, marks []bool) Masked {
	m := Masked{Bytes: slices.Clone(b), Hidden: make([]bool, len(b))}
	for i, hidden := range marks {
		if hidden {
			m.Bytes[offset+i] = 0
			m.Hidden[offset+i] = true
		}
	}
	return m
}

// sensitive marks what must be hidden in the data of a command, or of its response.
// Data that is not known to be harmless is hidden.
func sensitive(ins apdu.Instruction, subject Subject, data []byte, isResponse bool) []bool {
	harmless := false
	switch ins {
	case apdu.Select, apdu.Status, apdu.ManageChannel, apdu.TerminalProfile, apdu.TerminalCapability,
		apdu.ActivateFile, apdu.DeactivateFile:
		harmless = true
	case apdu.ReadBinary, apdu.ReadRecord, apdu.SearchRecord, apdu.UpdateBinary, apdu.UpdateRecord:
		harmless = subject.Harmless()
	case apdu.Authenticate:
		harmless = !isResponse
	case apdu.Fetch, apdu.TerminalResponse, apdu.Envelope:
		return cat.Sensitive(data)
	default:
	}
	return slices.Repeat([]bool{!harmless}, len(data))
}

// describe annotates one APDU: the caller's command, first, or one that T=0 needs after it.
func describe(cmd, first apdu.Command, subject Subject, command, response []byte) Trace {
	const dataOffset = 5 // after CLA, INS, P1, P2 and Lc
	r, err := apdu.ParseResponse(response)
	t := Trace{
		Command:  mask(command, dataOffset, sensitive(cmd.INS, subject, cmd.Data, false)),
		Response: mask(response, 0, sensitive(first.INS, subject, r.Data, true)),
		Request:  strings.TrimSpace(cmd.INS.String() + " " + detail(cmd, subject)),
		Outcome:  r.SW.Meaning(),
	}
	if err != nil {
		t.Outcome = "no answer"
		return t
	}
	if proactive, err := cat.ParseCommand(r.Data); err == nil && first.INS == apdu.Fetch {
		t.Outcome = proactive.Type.String() + "; " + t.Outcome
	}
	return t
}

// progress names the indications of STATUS (11.1.2.2).
var progress = map[byte]string{apdu.Initialised: "initialised", apdu.Terminating: "terminating"}

// detail returns the words that follow a command's name.
func detail(cmd apdu.Command, subject Subject) string {
	switch cmd.INS {
	case apdu.Select, apdu.ReadBinary, apdu.SearchRecord, apdu.UpdateBinary, apdu.ActivateFile, apdu.DeactivateFile, apdu.Authenticate:
		return subject.String()
	case apdu.ReadRecord, apdu.UpdateRecord:
		return fmt.Sprintf("%s/%03d", subject, cmd.P1)
	case apdu.VerifyPIN, apdu.ChangePIN, apdu.DisablePIN, apdu.EnablePIN, apdu.UnblockPIN:
		if len(cmd.Data) == 0 {
			return apdu.KeyRef(cmd.P2).String() + " (asks for the tries left)"
		}
		return apdu.KeyRef(cmd.P2).String()
	case apdu.Status:
		return progress[cmd.P1]
	case apdu.TerminalResponse:
		answered, response, _ := cat.ParseResponse(cmd.Data) // what does not parse stays unnamed
		return fmt.Sprintf("to %s: %s", answered.Type, response.Result)
	case apdu.Envelope:
		envelope, _ := cat.ParseEnvelope(cmd.Data)
		return envelope.String()
	default:
		return ""
	}
}
