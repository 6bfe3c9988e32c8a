// Package emulator is a UICC with an HPSIM (3GPP TS 31.104), a USIM or both:
// APDU bytes in, and bytes out. It lives in memory, or in a card file that is
// on disk before the card answers.
//
// Clause numbers without a standard's name are those of ETSI TS 102 221.
package emulator

import (
	"math/bits"
	"slices"
	"sync"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// Bits of the class byte (10.1.1).
const (
	classProprietary = 0x80 // the command is the UICC's own, and not one of ISO/IEC 7816-4
	classCodingMask  = 0x70 // says how the remaining bits are coded

	codingStandard       = 0x00 // channels 0 to 3
	codingExtended       = 0x40 // channels 4 to 19
	codingExtendedSecure = 0x60 // channels 4 to 19, with secure messaging

	standardSecureMask = 0x0C // secure messaging, in the standard coding
)

// Card is an emulated card. Its methods may be called from any goroutine.
type Card struct {
	mu sync.Mutex // guards all below

	image image // what survives a reset
	files map[codec.Path]*file
	store *store // nil in memory

	latestKeys       aka.Keys
	latestSubscriber *aka.Subscriber // of those keys

	volatile
}

// volatile is what a reset clears.
type volatile struct {
	channels    [channelCount]*channel // nil while closed
	waiting     waitingResponse
	verified    []*key
	appSelected bool // in this card session, on any channel
	proactive
}

// New returns a card that lives in memory.
func New(s Settings) (*Card, error) {
	img, err := s.image()
	if err != nil {
		return nil, err
	}
	return load(img)
}

func load(img image) (*Card, error) {
	files, err := img.index()
	if err != nil {
		return nil, err
	}
	c := &Card{image: img, files: files}
	c.Reset()
	return c, nil
}

// ATR returns the answer to reset.
func (c *Card) ATR() []byte { return slices.Clone(c.image.ATR) }

// T1 reports whether the ATR offers T=1 first, rather than T=0 (ISO/IEC 7816-3 8.2.3).
func (c *Card) T1() bool {
	// The ATR's second byte says which of the interface bytes TA1 to TD1 follow.
	const hasTA1ToTC1, hasTD1 = 0x70, 0x80
	const protocolMask = 0x0F // in TD1
	atr := c.image.ATR
	td1 := 2 + bits.OnesCount8(atr[1]&hasTA1ToTC1)
	if atr[1]&hasTD1 == 0 || td1 >= len(atr) {
		return false
	}
	return atr[td1]&protocolMask == 1
}

// HasServer reports whether the card polls a server, which needs libssl.
func (c *Card) HasServer() bool { return c.image.OTA != nil }

// Reset starts a new card session: nothing is selected or verified.
func (c *Card) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stopApplet()
	c.volatile = volatile{}
	c.channels[0] = c.newChannel()
}

// Close resets the card and releases its card file. After that, every change fails.
func (c *Card) Close() error {
	c.Reset()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.store == nil {
		return nil
	}
	return c.store.close()
}

// Transmit runs one command, and returns the response data and the status word.
func (c *Card) Transmit(command []byte) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	r := c.respond(command)
	if r.SW == apdu.OK && c.pending != nil {
		r.SW = apdu.ProactivePending | apdu.SW(byte(len(c.pending)))
	}
	return r.Bytes()
}

func status(sw apdu.SW) apdu.Response { return apdu.Response{SW: sw} }

func success(data []byte) apdu.Response { return apdu.Response{Data: data, SW: apdu.OK} }

func (c *Card) respond(command []byte) apdu.Response {
	cmd, sw := parseCommand(command)
	waiting := c.waiting
	c.waiting = waitingResponse{} // any other command, on any channel, discards the waiting response (12.1.1.1)
	if sw != apdu.OK {
		return status(sw)
	}
	if cmd.Channel() >= channelCount || c.channels[cmd.Channel()] == nil {
		return status(apdu.ChannelUnsupported)
	}
	ch := c.channels[cmd.Channel()]
	if cmd.INS == apdu.GetResponse && cmd.CLA&classProprietary == 0 {
		return c.getResponse(ch, cmd, waiting)
	}
	return c.fitToProtocol(ch, cmd, c.execute(ch, cmd))
}

// parseCommand checks the length and the class byte (10.1.1).
func parseCommand(command []byte) (apdu.Command, apdu.SW) {
	cmd, err := apdu.Parse(command)
	if err != nil {
		return cmd, apdu.WrongLength
	}
	coding := cmd.CLA & classCodingMask
	standardSecure := coding == codingStandard && cmd.CLA&standardSecureMask != 0
	switch {
	case standardSecure, coding == codingExtendedSecure:
		return cmd, apdu.NoSecureMessaging
	case coding != codingStandard && coding != codingExtended:
		return cmd, apdu.UnknownClass
	default:
		return cmd, apdu.OK
	}
}

type handler func(*Card, *channel, apdu.Command) apdu.Response

// handlerOf returns what runs an instruction, or nil.
func handlerOf(ins apdu.Instruction) handler {
	switch ins {
	case apdu.Select:
		return (*Card).selectFile
	case apdu.Status:
		return (*Card).statusCommand
	case apdu.ManageChannel:
		return (*Card).manageChannel
	case apdu.ReadBinary, apdu.UpdateBinary:
		return (*Card).binary
	case apdu.ReadRecord, apdu.UpdateRecord:
		return (*Card).record
	case apdu.SearchRecord:
		return (*Card).searchRecord
	case apdu.Increase:
		return (*Card).increase
	case apdu.RetrieveData, apdu.SetData:
		return (*Card).dataObject
	case apdu.ActivateFile, apdu.DeactivateFile:
		return (*Card).setActivation
	case apdu.VerifyPIN, apdu.ChangePIN, apdu.DisablePIN, apdu.EnablePIN, apdu.UnblockPIN:
		return (*Card).pinCommand
	case apdu.Authenticate:
		return (*Card).authenticate
	case apdu.GetChallenge:
		return (*Card).getChallenge
	case apdu.TerminalCapability:
		return (*Card).terminalCapability
	case apdu.TerminalProfile, apdu.Fetch, apdu.TerminalResponse, apdu.Envelope:
		return (*Card).toolkitCommand
	default:
		return nil
	}
}

func (c *Card) execute(ch *channel, cmd apdu.Command) apdu.Response {
	run := handlerOf(cmd.INS)
	switch {
	case cmd.INS == apdu.GetResponse: // respond has answered a GET RESPONSE of the right class
		return status(apdu.UnknownClass)
	case run == nil:
		return status(apdu.UnknownInstruction)
	case cmd.CLA&classProprietary != cmd.INS.Class():
		return status(apdu.UnknownClass)
	default:
		return run(c, ch, cmd)
	}
}
