package cardio

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
)

// Exchange is one APDU and its response, with every secret taken out.
type Exchange struct {
	Command, Response Masked
	// Request names the command, and Outcome the status word.
	Request, Outcome string
}

// Masked is bytes of which some were replaced by zeros.
type Masked struct {
	Bytes  []byte
	hidden []bool
}

// String returns hex digits, and ** for each hidden byte.
func (m Masked) String() string {
	digits := []byte(hex.EncodeToString(m.Bytes))
	for i, hidden := range m.hidden {
		if hidden {
			copy(digits[2*i:], "**")
		}
	}
	return string(digits)
}

// mask hides the marked bytes of b, counting the marks from an offset.
func mask(b []byte, offset int, marks []bool) Masked {
	m := Masked{slices.Clone(b), make([]bool, len(b))}
	for i, hidden := range marks {
		if hidden {
			m.Bytes[offset+i], m.hidden[offset+i] = 0, true
		}
	}
	return m
}

// sensitive marks what must be hidden in the data of a command, or of its response.
// Whatever is not known to be harmless is.
func sensitive(ins apdu.Instruction, file codec.Path, data []byte, isResponse bool) []bool {
	harmless := false
	switch ins {
	case apdu.Select, apdu.Status, apdu.ManageChannel, apdu.TerminalProfile, apdu.ActivateFile, apdu.DeactivateFile:
		harmless = true
	case apdu.ReadBinary, apdu.ReadRecord, apdu.UpdateBinary, apdu.UpdateRecord:
		harmless = codec.Harmless(file)
	case apdu.Authenticate:
		harmless = !isResponse
	case apdu.Fetch, apdu.TerminalResponse, apdu.Envelope:
		return cat.Sensitive(data)
	default:
	}
	return slices.Repeat([]bool{!harmless}, len(data))
}

// describe annotates one APDU of the command first.
func describe(cmd, first apdu.Command, file codec.Path, command, response []byte) Exchange {
	const dataOffset = 5
	r, err := apdu.ParseResponse(response)
	e := Exchange{
		Command:  mask(command, dataOffset, sensitive(cmd.INS, file, cmd.Data, false)),
		Response: mask(response, 0, sensitive(first.INS, file, r.Data, true)),
		Request:  strings.TrimSpace(cmd.INS.String() + " " + subject(cmd, file)),
		Outcome:  r.SW.Meaning(),
	}
	if err != nil {
		e.Outcome = "no answer"
	} else if proactive, err := cat.ParseCommand(r.Data); err == nil && first.INS == apdu.Fetch {
		e.Outcome = proactive.Type.String() + "; " + e.Outcome
	}
	return e
}

func subject(cmd apdu.Command, file codec.Path) string {
	switch cmd.INS {
	case apdu.Select, apdu.ReadBinary, apdu.UpdateBinary, apdu.ActivateFile, apdu.DeactivateFile, apdu.Authenticate:
		return file.String()
	case apdu.ReadRecord, apdu.UpdateRecord:
		return fmt.Sprintf("%s/%03d", file, cmd.P1)
	case apdu.VerifyPIN, apdu.ChangePIN, apdu.DisablePIN, apdu.EnablePIN, apdu.UnblockPIN:
		if len(cmd.Data) == 0 {
			return apdu.KeyRef(cmd.P2).String() + " (asks for the tries left)"
		}
		return apdu.KeyRef(cmd.P2).String()
	case apdu.Status:
		return map[byte]string{apdu.Initialised: "initialised", apdu.Terminating: "terminating"}[cmd.P1]
	case apdu.TerminalResponse:
		answered, response, _ := cat.ParseResponse(cmd.Data)
		return fmt.Sprintf("to %s: %s", answered.Type, response.Result)
	case apdu.Envelope:
		envelope, _ := cat.ParseEnvelope(cmd.Data)
		return envelope.String()
	default:
		return ""
	}
}
