package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// vpcd passes whole APDUs, and so hides the driver that nearly every real reader has, Debian's libccid.
// Its serial variant runs against this imitation of a GemPC Twin:
//
//	hpsimfs ── pcscd ── libccidtwin.so ── a pty ── twin ── cardLine ── testCard

const ccidDriver = "/usr/lib/pcsc/drivers/serial/libccidtwin.so"

// twin is the firmware of a reader with one slot, which exchanges TPDUs. Clause numbers are those of CCID 1.1.
type twin struct {
	*pcscd
	readerHabits

	mu      sync.Mutex
	card    *cardLine
	powered bool
	line    parameters
}

// readerHabits are what a reader does about a mute card.
type readerHabits struct {
	// cutsPower switches the card off, as ISO/IEC 7816-3 asks after a timeout.
	cutsPower bool
	// timeout is how long it waits. If that is over 0.4 s, pcscd's next look at the slot is due as the exchange ends.
	timeout time.Duration
}

var cutsPower = readerHabits{cutsPower: true}

// withTwin starts a pcscd whose one reader is the imitation, with a card in it.
func (l *lab) withTwin(card *cardLine, habits readerHabits) *twin {
	l.Helper()
	needIsolation(l)
	need(l, "pcscd", "unshare")
	if !exists(ccidDriver) {
		lacks(l, "libccid")
	}
	serial, device := l.openPty()
	r := &twin{readerHabits: habits, card: card}
	go r.serve(serial)
	l.Cleanup(func() {
		card.mu.Lock()
		defer card.mu.Unlock()
		if len(card.breaches) > 0 {
			l.Errorf("against ISO/IEC 7816-3: %q", card.breaches)
		}
	})
	// The name has a serial number, as that of a USB reader has.
	r.pcscd = l.withReader(fmt.Sprintf("FRIENDLYNAME \"GemPC Twin (SN4711)\"\nDEVICENAME %s:GemPCTwin\nLIBPATH %s\n", device, ccidDriver))
	r.awaitDriver()
	return r
}

// awaitDriver starts pcscd again until it has the reader. libccid gives a new reader only a moment
// for its first answers. On a busy machine we may be late, and each is then taken for the next.
func (r *twin) awaitDriver() {
	for range 5 {
		if r.run("for look in {1..30}; do if slot_is present; then break; fi; sleep 0.1; done") != "" {
			return
		}
		r.down()
		r.up(true)
	}
	r.Fatal("pcscd does not take the reader: ", r.run("cat pcscd.log"))
}

// openPty returns our end of a raw serial line, and the path of the other.
func (l *lab) openPty() (ours *os.File, device string) {
	fd := must(unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC|unix.O_NONBLOCK, 0))
	ok(unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0))
	device = fmt.Sprint("/dev/pts/", must(unix.IoctlGetInt(fd, unix.TIOCGPTN)))
	must(term.MakeRaw(fd))
	ours = os.NewFile(uintptr(fd), "ptmx")
	theirs := must(os.OpenFile(device, os.O_RDWR|unix.O_NOCTTY, 0)) // while no one has this open, our reads fail
	l.Cleanup(func() {
		_ = ours.Close()
		_ = theirs.Close()
	})
	return ours, device
}

// put replaces what is in the slot, and returns at once. Nil is no card.
func (r *twin) put(card *cardLine) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.card = card
	r.powered = false
}

// losePower switches the card off, and tells no one.
func (r *twin) losePower() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.powered = false
}

const ccidHeaderSize = 10

// serve runs until the line is closed. A frame is 03 06, a message, and the XOR of all that. The reader echoes each before it answers.
func (r *twin) serve(serial io.ReadWriter) {
	start := []byte{0x03, 0x06}
	for {
		head := make([]byte, len(start)+ccidHeaderSize)
		if _, err := io.ReadFull(serial, head); err != nil {
			return
		}
		header := head[len(start):]
		rest := make([]byte, binary.LittleEndian.Uint32(header[1:])+1)
		if _, err := io.ReadFull(serial, rest); err != nil {
			return
		}
		reply := slices.Concat(start, r.answer(header, rest[:len(rest)-1]))
		if _, err := serial.Write(slices.Concat(head, rest, reply, []byte{xor(reply)})); err != nil {
			return
		}
	}
}

// The messages to a reader (6.1).
const (
	setParameters = 0x61
	iccPowerOn    = 0x62
	iccPowerOff   = 0x63
	getSlotStatus = 0x65
	escape        = 0x6B
	xfrBlock      = 0x6F
)

// slotError is bError (6.2.6).
type slotError byte

const (
	notSupported slotError = 0x00
	iccMute      slotError = 0xFE
)

func (e slotError) Error() string { return fmt.Sprintf("bError %02x", byte(e)) }

// answer returns the reply to a message (6.2).
func (r *twin) answer(header, data []byte) []byte {
	const dataBlock, slotStatus, parametersReply, escapeReply = 0x80, 0x81, 0x82, 0x83
	const inactive, absent, failed = 1, 2, 0x40
	r.mu.Lock()
	defer r.mu.Unlock()
	data, err := r.carryOut(header[0], header[7], data)

	reply := make([]byte, ccidHeaderSize)
	switch header[0] {
	case iccPowerOn, xfrBlock:
		reply[0] = dataBlock
	case setParameters:
		reply[0] = parametersReply
		reply[9] = r.line.protocol
	case escape:
		reply[0] = escapeReply
	default:
		reply[0] = slotStatus
	}
	binary.LittleEndian.PutUint32(reply[1:], uint32(len(data)))
	copy(reply[5:7], header[5:7]) // the slot, and the sequence number
	if r.card == nil {
		reply[7] = absent
	} else if !r.powered {
		reply[7] = inactive
	}
	if cause, isFailure := errors.AsType[slotError](err); isFailure {
		reply[7] |= failed
		reply[8] = byte(cause)
	}
	return append(reply, data...)
}

func (r *twin) carryOut(message, protocol byte, data []byte) ([]byte, error) {
	const askFirmware, tellOfCardsInStep = "\x02", "\x01\x01\x01"
	switch {
	case message == getSlotStatus, message == escape && string(data) == tellOfCardsInStep:
		return nil, nil
	case message == escape && string(data) == askFirmware:
		return []byte("GemTwin-V2.00-GT00"), nil
	case message == iccPowerOff:
		r.powered = false
		return nil, nil
	case r.card == nil:
		return nil, iccMute
	case message == iccPowerOn: // a warm reset if the card has power
		atr := r.card.reset(r.powered)
		r.powered = true
		r.line = r.card.parameters
		return atr, nil
	case message == setParameters:
		r.line = parameters{protocol, data[0]}
		return data, nil
	case message == xfrBlock:
		return r.transfer(data)
	default:
		return nil, notSupported
	}
}

// transfer lets go of the lock meanwhile, so that a test can pull a card that is at work.
func (r *twin) transfer(data []byte) ([]byte, error) {
	if !r.powered {
		return nil, iccMute
	}
	card, line := r.card, r.line
	r.mu.Unlock()
	response := card.exchange(line, data)
	if response == nil {
		time.Sleep(r.timeout)
	}
	r.mu.Lock()
	if response == nil && r.cutsPower {
		r.powered = false
	}
	if response == nil || !r.powered {
		return nil, iccMute
	}
	return response, nil
}
