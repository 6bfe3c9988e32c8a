package modem

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
)

var speeds = map[int]uint32{
	1200: unix.B1200, 2400: unix.B2400, 4800: unix.B4800, 9600: unix.B9600, 19200: unix.B19200, 38400: unix.B38400,
	57600: unix.B57600, 115200: unix.B115200, 230400: unix.B230400, 460800: unix.B460800, 921600: unix.B921600,
	1000000: unix.B1000000, 2000000: unix.B2000000, 3000000: unix.B3000000, 4000000: unix.B4000000,
}

// quiet is the silence that shows that a modem has answered all that it was asked.
const quiet = 50 * time.Millisecond

// port is an AT port. It pairs each command with its own answer.
type port struct {
	device string
	fd     int
	file   *os.File
	lines  *lines
	limit  time.Duration // for one answer

	fault   error    // why the modem may owe an answer, or nil
	overdue bool     // a command has timed out, and synchronise has not succeeded since
	opening *channel // the channel that the overdue command was to open, or nil

	fastest   time.Duration // of the card's answers so far
	repeating bool          // a call is being repeated on a new channel
}

// openPort takes a port for ourselves, and sends nothing.
func openPort(device string, o Options) (*port, error) {
	if err := checkFree(device); err != nil {
		return nil, err
	}
	// Without O_NONBLOCK, open would wait for a carrier, and the file would have no deadlines.
	fd, err := unix.Open(device, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, explainOpen(device, err)
	}
	p := &port{device: device, fd: fd, file: os.NewFile(uintptr(fd), device), limit: o.Timeout, fault: errOutOfSync}
	p.lines = newLines(p.file)
	if err := p.setUp(speeds[o.Baud]); err != nil {
		_ = p.file.Close() // nothing was written
		return nil, err
	}
	return p, nil
}

func explainOpen(device string, err error) error {
	switch {
	case errors.Is(err, fs.ErrPermission):
		return cardio.Unavailable.Errorf("no permission to open %s; join the group that owns it, which is usually dialout, and log in again", device)
	case errors.Is(err, unix.EBUSY):
		return inUse(device, "")
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, unix.ENODEV), errors.Is(err, unix.ENXIO), errors.Is(err, unix.EIO):
		return cardio.NoCard.Errorf("there is no modem at %s; plug it in, and look in /dev/serial/by-id for its ports", device)
	default:
		return cardio.Unavailable.Errorf("%s cannot be opened as an AT port: %w", device, err)
	}
}

// setUp locks the port, and has it pass bytes as they are, with 8 bits and no parity.
func (p *port) setUp(speed uint32) error {
	t, err := unix.IoctlGetTermios(p.fd, unix.TCGETS)
	if err != nil {
		return cardio.Unavailable.Errorf("%s is not a serial port; give the modem's AT port, such as /dev/ttyUSB2", p.device)
	}
	if err := lock(p.device, p.fd); err != nil {
		return err
	}
	t.Iflag, t.Oflag, t.Lflag = 0, 0, 0
	t.Cflag = unix.CS8 | unix.CREAD | unix.CLOCAL | speed // without HUPCL, which some modems take as a call to sleep
	t.Cc[unix.VMIN], t.Cc[unix.VTIME] = 1, 0
	if err := unix.IoctlSetTermios(p.fd, unix.TCSETS, t); err != nil {
		unlock(p.fd)
		return cardio.Unavailable.Errorf("%s does not take its settings; try another speed: %w", p.device, err)
	}
	return nil
}

// isClosed reports whether the port has been closed. Every command then fails with NoCard.
func (p *port) isClosed() bool { return errors.Is(p.fault, cardio.NoCard) }

func (p *port) close() {
	if p.isClosed() {
		return
	}
	p.fault = cardio.NoCard.Errorf("the modem at %s is unplugged, or is restarting", p.device)
	_ = unix.IoctlSetInt(p.fd, unix.TCFLSH, unix.TCOFLUSH) // or closing would wait for a modem that takes no input
	unlock(p.fd)
	_ = p.file.Close() // nothing is left to write
}

// ask sends a command once, and returns what follows the name in its answer. See [lines.answer].
func (p *port) ask(command, name string) (string, error) {
	if p.fault != nil {
		return "", p.fault
	}
	p.discardInput()
	value, err := p.exchange(command, name, p.limit)
	if err != nil && !isRefusal(err) {
		return "", p.fail(err)
	}
	return value, err
}

// fail returns the user's error for a failure after which answers can no longer be paired
// with commands. It stops all commands until synchronise succeeds.
func (p *port) fail(err error) error {
	switch {
	case errors.Is(err, os.ErrDeadlineExceeded):
		p.overdue = true
		p.lines.lateData = ""
		p.fault = cardio.Unavailable.Errorf("the modem at %s did not answer within %v; if it stays silent, unplug it and plug it in again", p.device, p.limit)
	case errors.Is(err, errLongLine), errors.Is(err, errMalformed), errors.Is(err, errOutOfSync):
		p.fault = cardio.Unavailable.Errorf("%s is not an AT port, or another program is using it: %w", p.device, err)
	default:
		p.close() // a modem returns under the same name only if no one holds that name
	}
	return p.fault
}

func (p *port) exchange(command, name string, limit time.Duration) (string, error) {
	if err := p.file.SetDeadline(time.Now().Add(limit)); err != nil {
		return "", err
	}
	if _, err := fmt.Fprintf(p.file, "%s\r", command); err != nil {
		return "", err
	}
	return p.lines.answer(name)
}

// discardInput drops what came while nothing was asked.
func (p *port) discardInput() {
	_ = unix.IoctlSetInt(p.fd, unix.TCFLSH, unix.TCIFLUSH) // if the port is gone, the next write says so
	p.lines.reader.Reset(p.file)
}

// synchronise waits until the modem owes no answer, to this run or to one that was killed.
// A modem answers in order, so that is when it has answered an AT of ours, and then stays quiet.
func (p *port) synchronise() error {
	if p.fault == nil || p.isClosed() {
		return p.fault
	}
	limit := p.limit / 3
	if !p.overdue {
		p.discardInput()
	} else if _, err := p.listen(limit / 2); err != nil { // for the late answer, if it ever comes
		return err
	}
	// A busy modem may drop what it is sent, so AT is repeated. No CR goes before it:
	// that would complete a command that a killed run left half written, and AT spoils it.
	const attempts = 8
	start := time.Now()
	command := "AT"
	for attempt := range attempts {
		_, err := p.exchange(command, "", limit/attempts)
		command = "ATQ0V1" // another program may have left the results off, or as numbers (V.250 6.2.5, 6.2.6)
		switch {
		case err == nil && attempt == 0:
			return p.drain(quiet)
		case err == nil || isRefusal(err):
			// This modem may owe more answers, and take as long over each as over this one.
			return p.drain(min(time.Since(start), limit/2) + limit/attempts)
		case !isHarmless(err):
			return p.fail(err)
		}
	}
	return cardio.Unavailable.Errorf("%s does not answer AT, so it is not an AT port, or the modem is busy or asleep; "+
		"try the modem's other ports, or another speed", p.device)
}

// isHarmless reports whether an error is one that a modem may give during synchronise.
func isHarmless(err error) bool {
	return isRefusal(err) || errors.Is(err, errOutOfSync) || errors.Is(err, os.ErrDeadlineExceeded)
}

// listen waits for the end of any answer, and reports whether none came.
func (p *port) listen(limit time.Duration) (silent bool, _ error) {
	_ = p.file.SetDeadline(time.Now().Add(limit)) // the read fails too if this does
	_, err := p.lines.answer("")
	if err != nil && !isHarmless(err) {
		return false, p.fail(err)
	}
	return errors.Is(err, os.ErrDeadlineExceeded), nil
}

// drain drops answers until the modem is silent.
func (p *port) drain(silence time.Duration) error {
	const maxOwed = 64 // far more than all the ATs that a few runs can have left
	for range maxOwed {
		silent, err := p.listen(silence)
		if err != nil {
			return err
		}
		if silent {
			p.fault = nil
			p.overdue = false
			return nil
		}
	}
	return p.fail(errOutOfSync)
}
