// Package apdu holds the commands, status words, key references and file
// control parameters of a UICC (ETSI TS 102 221).
package apdu

import (
	"errors"
	"fmt"
	"slices"
)

// Instruction is the INS byte of a command (10.1.2).
type Instruction byte

// The instructions that an HPSIM and its terminal use.
const (
	DeactivateFile     Instruction = 0x04
	TerminalProfile    Instruction = 0x10
	Fetch              Instruction = 0x12
	TerminalResponse   Instruction = 0x14
	VerifyPIN          Instruction = 0x20
	ChangePIN          Instruction = 0x24
	DisablePIN         Instruction = 0x26
	EnablePIN          Instruction = 0x28
	UnblockPIN         Instruction = 0x2C
	Increase           Instruction = 0x32
	ActivateFile       Instruction = 0x44
	ManageChannel      Instruction = 0x70
	GetChallenge       Instruction = 0x84
	Authenticate       Instruction = 0x88
	SearchRecord       Instruction = 0xA2
	Select             Instruction = 0xA4
	TerminalCapability Instruction = 0xAA
	ReadBinary         Instruction = 0xB0
	ReadRecord         Instruction = 0xB2
	GetResponse        Instruction = 0xC0
	Envelope           Instruction = 0xC2
	RetrieveData       Instruction = 0xCB
	UpdateBinary       Instruction = 0xD6
	SetData            Instruction = 0xDB
	UpdateRecord       Instruction = 0xDC
	SetStatus          Instruction = 0xF0 // GlobalPlatform 11.10
	Status             Instruction = 0xF2 // also GlobalPlatform's GET STATUS (11.4)
)

var instructionNames = map[Instruction]string{
	DeactivateFile: "DEACTIVATE FILE", TerminalProfile: "TERMINAL PROFILE", Fetch: "FETCH",
	TerminalResponse: "TERMINAL RESPONSE", VerifyPIN: "VERIFY PIN", ChangePIN: "CHANGE PIN",
	DisablePIN: "DISABLE PIN", EnablePIN: "ENABLE PIN", UnblockPIN: "UNBLOCK PIN",
	ActivateFile: "ACTIVATE FILE", ManageChannel: "MANAGE CHANNEL", Authenticate: "AUTHENTICATE",
	SearchRecord: "SEARCH RECORD", Select: "SELECT", ReadBinary: "READ BINARY", ReadRecord: "READ RECORD",
	GetResponse: "GET RESPONSE", Envelope: "ENVELOPE", UpdateBinary: "UPDATE BINARY",
	UpdateRecord: "UPDATE RECORD", SetStatus: "SET STATUS", Status: "STATUS",
	TerminalCapability: "TERMINAL CAPABILITY", Increase: "INCREASE", GetChallenge: "GET CHALLENGE",
	RetrieveData: "RETRIEVE DATA", SetData: "SET DATA",
}

func (i Instruction) String() string {
	if name, ok := instructionNames[i]; ok {
		return name
	}
	return fmt.Sprintf("INS %02X", byte(i))
}

// The bits of the class byte (10.1.1). Channels 0 to 3 have one coding, and channels 4 to 19 another.
const (
	classISO  = 0x00 // a command of ISO/IEC 7816-4
	classUICC = 0x80 // a command that TS 102 221 or GlobalPlatform adds

	lowChannelMask   = 0x03
	highChannelFlag  = 0x40
	highChannelMask  = 0x0F
	firstHighChannel = 4
)

// Class returns the instruction's class byte on the basic channel (10.1.2).
func (i Instruction) Class() byte {
	switch i {
	case TerminalCapability, TerminalProfile, Fetch, TerminalResponse, Envelope, SetStatus, Status,
		Increase, RetrieveData, SetData:
		return classUICC
	default:
		return classISO
	}
}

// Parameters of SELECT (11.1.1.2), STATUS (11.1.2.2), the record commands
// (11.1.5.2), MANAGE CHANNEL (11.1.17.2) and AUTHENTICATE (TS 31.104 7.1.2).
const (
	SelectByFID     = 0x00
	SelectChildDF   = 0x01
	SelectParent    = 0x03
	SelectByAID     = 0x04
	SelectFromMF    = 0x08
	SelectFromDF    = 0x09
	ReturnFCP       = 0x04
	ReturnNothing   = 0x0C
	Initialised     = 0x01
	Terminating     = 0x02
	NextRecord      = 0x02
	PreviousRecord  = 0x03
	AbsoluteRecord  = 0x04
	CloseChannel    = 0x80
	ContextAKA      = 0x81
	BinaryBySFIFlag = 0x80
)

// The most data that a short APDU carries each way.
const (
	MaxData = 255
	MaxLe   = 256
)

// Command is a short command APDU (10.1).
type Command struct {
	CLA    byte
	INS    Instruction
	P1, P2 byte
	Data   []byte
	Le     int // 0 when no data is expected, up to MaxLe
}

// New returns a command on the basic channel.
func New(ins Instruction, p1, p2 byte, data []byte, le int) Command {
	return Command{CLA: ins.Class(), INS: ins, P1: p1, P2: p2, Data: data, Le: le}
}

// OnChannel returns the command with a logical channel, 0 to 19, in its class byte (10.1.1).
func (c Command) OnChannel(n int) Command {
	c.CLA &= classUICC
	if n < firstHighChannel {
		c.CLA |= byte(n)
	} else {
		c.CLA |= highChannelFlag | byte(n-firstHighChannel)
	}
	return c
}

// Channel returns the logical channel that the class byte names.
func (c Command) Channel() int {
	if c.CLA&highChannelFlag != 0 {
		return firstHighChannel + int(c.CLA&highChannelMask)
	}
	return int(c.CLA & lowChannelMask)
}

// Bytes encodes the whole APDU, as T=1 carries it.
func (c Command) Bytes() []byte {
	b := append(make([]byte, 0, 6+len(c.Data)), c.CLA, byte(c.INS), c.P1, c.P2)
	if len(c.Data) > 0 {
		b = append(b, byte(len(c.Data)))
		b = append(b, c.Data...)
	}
	if c.Le > 0 {
		b = append(b, byte(c.Le))
	}
	return b
}

// TPDU encodes the command for T=0: case 1 gains P3, and case 4 loses Le (7.3.1.1).
func (c Command) TPDU() []byte {
	if len(c.Data) > 0 {
		c.Le = 0
	} else if c.Le == 0 {
		c.Le = MaxLe // encodes as 00
	}
	return c.Bytes()
}

// Parse reads a command in either encoding. Under T=0 a case 1 command looks
// like one with Le 256.
func Parse(b []byte) (Command, error) {
	if len(b) < 4 {
		return Command{}, errors.New("the APDU has fewer than the 4 bytes of a header")
	}
	c := Command{CLA: b[0], INS: Instruction(b[1]), P1: b[2], P2: b[3]}
	body := b[4:]
	if len(body) > 1 {
		lc := int(body[0])
		afterLc := body[1:]
		lengthMatches := len(afterLc) == lc || len(afterLc) == lc+1 // Le may follow the data
		if lc == 0 || !lengthMatches {
			return Command{}, fmt.Errorf("the APDU has Lc %d and %d bytes after it", lc, len(afterLc))
		}
		c.Data = afterLc[:lc]
		body = afterLc[lc:]
	}
	if len(body) == 1 {
		c.Le = Length(body[0])
	}
	return c, nil
}

// Length reads an Le byte, or the length in SW2, where 00 stands for 256.
func Length(b byte) int {
	if b == 0 {
		return MaxLe
	}
	return int(b)
}

// Response is a response APDU (10.2).
type Response struct {
	Data []byte
	SW   SW
}

// Bytes encodes the response.
func (r Response) Bytes() []byte {
	b := make([]byte, 0, len(r.Data)+2)
	b = append(b, r.Data...)
	return append(b, r.SW.SW1(), r.SW.SW2())
}

// ParseResponse splits a response into data and status word.
func ParseResponse(b []byte) (Response, error) {
	n := len(b) - 2
	if n < 0 {
		return Response{}, errors.New("the response has no status word")
	}
	return Response{Data: b[:n:n], SW: SW(b[n])<<8 | SW(b[n+1])}, nil
}

// ReadBinaryAt returns the READ BINARY for the current EF (11.1.3).
func ReadBinaryAt(offset, n int) Command {
	return New(ReadBinary, byte(offset>>8), byte(offset), nil, n)
}

// ReadRecordAt returns the READ RECORD for the current EF (11.1.5).
func ReadRecordAt(record, n int) Command {
	return New(ReadRecord, byte(record), AbsoluteRecord, nil, n)
}

// Updates returns the commands that write a record of the current EF or, for
// record 0, its bytes from an offset (11.1.4, 11.1.6).
func Updates(record, offset int, data []byte) (commands []Command) {
	if record > 0 {
		return []Command{New(UpdateRecord, byte(record), AbsoluteRecord, data, 0)}
	}
	for chunk := range slices.Chunk(data, MaxData) {
		commands = append(commands, New(UpdateBinary, byte(offset>>8), byte(offset), chunk, 0))
		offset += len(chunk)
	}
	return commands
}
