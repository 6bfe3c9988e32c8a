package main

import (
	"fmt"
	"math/bits"
	"slices"
	"sync"
)

// cardLine is a card's side of its I/O line, strictly as in ISO/IEC 7816-3, whose clause numbers these are.
// It stands between the imitated reader and a test card, which takes whole commands.
type cardLine struct {
	*testCard

	warmATR []byte // of a Type 2 UICC; nil if it is the cold one

	mu       sync.Mutex
	breaches []string // what the terminal did against the standard
	commands int      // so far
	fault    fault

	lineState
}

// fault makes a card mute until its next reset.
type fault struct {
	at   int  // the number of the command, from 1
	runs bool // the card runs that command, and only its answer is lost

	command string // in hex, once it has come
}

// lineState is what a reset clears.
type lineState struct {
	parameters

	offered    []byte // protocols
	negotiable bool
	mute       bool

	ifsc, ifsd               int  // the longest INF of T=1, to the card and from it
	sent, expected           byte // N(S) of the next I-block, from the card and to it
	incoming, outgoing, last []byte
}

// parameters are what both ends of the line must agree on.
type parameters struct{ protocol, speed byte }

const (
	defaultSpeed = 0x11 // Fi and Di (8.3)
	defaultIFS   = 32   // 11.4.2
)

// failIn makes the card mute at the nth command from now. With 0, it takes back a fault that has not come.
func (c *cardLine) failIn(n int, runs bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.fault = fault{at: c.commands + n, runs: runs}
}

// lostCommand returns the command at which the card went mute since failIn, if it did.
func (c *cardLine) lostCommand() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.fault.command
}

// commandsSoFar counts those that were lost too.
func (c *cardLine) commandsSoFar() int {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.commands
}

// breach notes a mistake of the terminal's. A card that has lost step says no more.
func (c *cardLine) breach(format string, args ...any) []byte {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.breaches = append(c.breaches, fmt.Sprintf(format, args...))
	c.mute = true
	return nil
}

// run gives a command to the test card. It returns nil if the card goes mute.
func (c *cardLine) run(command []byte) []byte {
	c.mu.Lock()
	c.commands++
	c.mute = c.commands == c.fault.at
	if c.mute {
		c.fault.command = fmt.Sprintf("%x", command)
	}
	runs := !c.mute || c.fault.runs
	c.mu.Unlock()
	var response []byte
	if runs {
		response = c.Transmit(command)
	}
	c.mute = c.mute || response == nil
	if c.mute {
		return nil
	}
	return response
}

// reset returns the ATR, and takes the line's state from its interface bytes (8.2.3).
func (c *cardLine) reset(warm bool) []byte {
	const hasTA, hasTD, global = 0x10, 0x80, 15
	c.Reset()
	atr := c.ATR()
	if warm && c.warmATR != nil {
		atr = c.warmATR
	}
	c.lineState = lineState{parameters: parameters{speed: defaultSpeed}, negotiable: true, ifsc: defaultIFS, ifsd: defaultIFS}
	ta1 := byte(defaultSpeed)
	for i, at := 1, 1; ; i++ { // at is T0, and then each TD
		protocol := atr[at] & 0x0F
		if i > 1 && protocol != global {
			c.offered = append(c.offered, protocol)
		}
		switch {
		case atr[at]&hasTA == 0:
		case i == 1:
			ta1 = atr[at+1]
		case i == 2: // the specific mode (6.3.1)
			c.negotiable = false
			c.parameters = parameters{atr[at+1] & 0x0F, ta1}
		case protocol == 1:
			c.ifsc = int(atr[at+1])
		}
		if atr[at]&hasTD == 0 {
			break
		}
		at += bits.OnesCount8(atr[at] & 0xF0)
	}
	if c.offered == nil {
		c.offered = []byte{0}
	}
	if c.negotiable {
		c.protocol = c.offered[0]
	}
	return atr
}

// exchange returns the card's answer to what a reader sends, or nil if there is none.
func (c *cardLine) exchange(reader parameters, data []byte) []byte {
	const ppss = 0xFF
	negotiable := c.negotiable
	c.negotiable = false
	switch {
	case c.mute:
		return nil
	case reader != c.parameters:
		return c.breach("the reader has %+v, and the card %+v", reader, c.parameters)
	case data[0] == ppss:
		return c.pps(data, negotiable)
	case c.protocol == 0:
		return c.t0(data)
	default:
		return c.t1(data)
	}
}

// pps is allowed only straight after the ATR, and only for a protocol that the ATR offers (9).
func (c *cardLine) pps(request []byte, negotiable bool) []byte {
	const hasPPS1 = 0x10
	c.parameters = parameters{request[1] & 0x0F, defaultSpeed}
	if !negotiable || xor(request) != 0 || !slices.Contains(c.offered, c.protocol) {
		return c.breach("PPS %x", request)
	}
	if request[1]&hasPPS1 != 0 {
		c.speed = request[2]
	}
	return request
}

// Under T=0 only INS tells a card which way the data goes. For these it goes to the terminal (TS 102 221 10.1.2).
var outgoingINS = []byte{0x12, 0x70, 0x84, 0xB0, 0xB2, 0xC0, 0xCA, 0xF2}

// t0 is one TPDU (10.3): a header, and then exactly P3 bytes in one direction.
func (c *cardLine) t0(tpdu []byte) []byte {
	const headerSize, wrongLe = 5, 0x6C
	if len(tpdu) < headerSize {
		return c.breach("no TPDU: %x", tpdu)
	}
	ins, p3, body := tpdu[1], tpdu[4], tpdu[headerSize:]
	outgoing := slices.Contains(outgoingINS, ins)
	switch {
	case ins>>4 == 6 || ins>>4 == 9:
		return c.breach("INS %02x would pass for SW1", ins)
	case outgoing && len(body) > 0:
		return c.breach("both send data after %x", tpdu[:headerSize])
	case !outgoing && len(body) != int(p3):
		return c.breach("%d bytes follow %x", len(body), tpdu[:headerSize])
	}
	response := c.run(tpdu)
	length := len(response) - 2
	switch {
	case length <= 0:
		return response
	case !outgoing:
		return c.breach("the test card answers %x with data", tpdu[:headerSize])
	case byte(length) != p3: // there is no way to send fewer bytes than P3
		return []byte{wrongLe, byte(length)}
	default:
		return response
	}
}

// The PCB of T=1 (11.3.2.2).
const (
	rBlock, sBlock    = 0x80, 0xC0
	moreData          = 0x20 // in an I-block
	sResponse         = 0x20
	resynch, adjustIF = sBlock, sBlock | 1
)

// t1 takes one block, and gives one (11). Its epilogue is an LRC.
func (c *cardLine) t1(block []byte) []byte {
	pcb, inf := block[1], block[3:len(block)-1]
	switch {
	case xor(block) != 0 || int(block[2]) != len(inf) || len(inf) > c.ifsc:
		return c.breach("the block %x", block)
	case pcb == resynch:
		c.ifsd, c.sent, c.expected, c.incoming, c.outgoing = defaultIFS, 0, 0, nil, nil
		return c.block(pcb|sResponse, inf)
	case pcb == adjustIF:
		c.ifsd = int(inf[0])
		return c.block(pcb|sResponse, inf)
	case pcb&sBlock == rBlock && len(c.outgoing) > 0 && pcb>>4&1 == c.sent:
		return c.nextPart()
	case pcb&sBlock == rBlock:
		return c.last
	case pcb>>6 != c.expected:
		return c.breach("the block %x is out of turn", block)
	}
	c.expected ^= 1
	c.incoming = append(c.incoming, inf...)
	if pcb&moreData != 0 {
		return c.block(rBlock|c.expected<<4, nil)
	}
	c.outgoing = c.run(c.incoming)
	c.incoming = nil
	if c.mute {
		return nil
	}
	return c.nextPart()
}

// nextPart sends as much of the response as the reader takes in one block (11.6.2.2).
func (c *cardLine) nextPart() []byte {
	inf := c.outgoing[:min(c.ifsd, len(c.outgoing))]
	c.outgoing = c.outgoing[len(inf):]
	pcb := c.sent << 6
	if len(c.outgoing) > 0 {
		pcb |= moreData
	}
	c.sent ^= 1
	return c.block(pcb, inf)
}

func (c *cardLine) block(pcb byte, inf []byte) []byte {
	c.last = append([]byte{0, pcb, byte(len(inf))}, inf...)
	c.last = append(c.last, xor(c.last))
	return c.last
}

func xor(data []byte) (sum byte) {
	for _, b := range data {
		sum ^= b
	}
	return sum
}
