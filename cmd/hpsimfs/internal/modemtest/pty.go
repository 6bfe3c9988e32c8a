package modemtest

import (
	"errors"
	"fmt"
	"os"
	"testing"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
)

// pty is a modem's AT port.
type pty struct {
	link   string
	master *os.File
	slave  *os.File // kept open, or the master's reads would fail between two guests
}

// Start returns a modem whose port is at a path until the test ends.
// The test fails if a guest has then done what it must not.
func Start(t testing.TB, path string, card cardio.Chip, habits Habits) *Modem {
	t.Helper()
	m := New(card, habits)
	if err := m.Plug(path); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		m.Unplug()
		for _, violation := range m.Violations() {
			t.Error("the modem's guest sent this:", violation)
		}
	})
	return m
}

// Plug serves a new pty, and makes a path a link to it.
func (m *Modem) Plug(path string) error {
	fd, err := unix.Open("/dev/ptmx", unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	p := &pty{link: path, master: os.NewFile(uintptr(fd), "ptmx")}
	number, err := unix.IoctlGetUint32(fd, unix.TIOCGPTN)
	if err := errors.Join(err, unix.IoctlSetPointerInt(fd, unix.TIOCSPTLCK, 0)); err != nil {
		return err
	}
	device := fmt.Sprint("/dev/pts/", number)
	if p.slave, err = os.OpenFile(device, os.O_RDWR|unix.O_NOCTTY, 0); err != nil {
		return err
	}
	m.locked(func() { m.pty = p })
	go m.Serve(p.master)
	return os.Symlink(device, path)
}

// Unplug takes the port away.
func (m *Modem) Unplug() {
	m.locked(func() {
		if m.pty != nil {
			_ = errors.Join(os.Remove(m.pty.link), m.pty.master.Close(), m.pty.slave.Close()) // the test's directory may be gone
			m.pty = nil
		}
	})
}
