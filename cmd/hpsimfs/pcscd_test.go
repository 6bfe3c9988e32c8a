package main

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/vpcd"
)

const vpcdDriver = "/usr/lib/pcsc/drivers/serial/libifdvpcd.so"

// pcscd is a real pcscd for one lab alone. Unless it has the imitation in ccid_test.go, its readers are vpcd's two.
type pcscd struct {
	*lab

	config  string // of its reader
	runDir  string
	port    int
	running *process
}

func (l *lab) withPCSC() *pcscd {
	l.Helper()
	needVPCD(l)
	return l.withDriver(vpcdDriver)
}

func needVPCD(t testing.TB) {
	t.Helper()
	needIsolation(t)
	need(t, "pcscd", "unshare")
	if !exists(vpcdDriver) {
		lacks(t, "vsmartcard-vpcd")
	}
}

const pcscHeaders = "/usr/include/PCSC"

var buildDriver = sync.OnceValue(func() string {
	path := filepath.Join(scratch, "driver.so")
	gcc := exec.Command("gcc", "-shared", "-fPIC", "-I"+pcscHeaders, `-DVPCD="`+vpcdDriver+`"`, "-o", path, "testdata/driver.c")
	output, err := gcc.CombinedOutput()
	if err != nil {
		panic(string(output))
	}
	return path
})

// withOddReaders is withPCSC, with readers that the files in slots/0 and slots/1 steer. See testdata/driver.c.
func (l *lab) withOddReaders() *pcscd {
	l.Helper()
	needVPCD(l)
	need(l, "gcc")
	if !exists(pcscHeaders) {
		lacks(l, "libpcsclite-dev")
	}
	l.run("mkdir -p slots/0 slots/1; touch slots/0/power slots/1/power")
	l.env = append(l.env, "SLOTS="+l.path("slots"))
	return l.withDriver(buildDriver())
}

// realAPDUTime is what a quick real card takes over an APDU.
const realAPDUTime = 30 * time.Millisecond

// withSlowReader is withPCSC, with any card in the first reader at a real card's speed.
func (l *lab) withSlowReader() *pcscd {
	l.Helper()
	p := l.withOddReaders()
	p.run(fmt.Sprintf("echo %d > slots/0/apdu-ms", realAPDUTime.Milliseconds()))
	return p
}

func (l *lab) withDriver(driver string) *pcscd {
	l.Helper()
	port := freePort()
	p := l.withReader(fmt.Sprintf("FRIENDLYNAME \"Virtual PCD\"\nDEVICENAME /dev/null:%#x\nLIBPATH %s\nCHANNELID %#[1]x\n", port, driver))
	p.port = port
	l.env = append(l.env, "VPCD="+p.address(0), "VPCD2="+p.address(1))
	return p
}

// withReader starts a pcscd with these lines of reader.conf.
func (l *lab) withReader(config string) *pcscd {
	l.Helper()
	p := &pcscd{lab: l, config: config, runDir: must(os.MkdirTemp("/run/pcscd", ""))}
	l.env = append(l.env, "PCSCLITE_CSOCK_NAME="+p.socket())
	p.up(true)
	return p
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (p *pcscd) socket() string { return filepath.Join(p.runDir, "pcscd.comm") }

func (p *pcscd) address(slot int) string { return fmt.Sprint("127.0.0.1:", p.port+slot) }

// up starts pcscd. The path of its socket is fixed, so it gets a view of its own of that directory.
func (p *pcscd) up(withReader bool) {
	p.Helper()
	config := ""
	if withReader {
		config = p.config
	}
	p.run(fmt.Sprintf("rm -f %s/pcscd.*; mkdir -p readers; printf %%s '%s' > readers/vpcd", p.runDir, config))
	// The empty /sys and /dev/bus keep it from a developer's USB readers.
	p.running = p.start(`unshare -m sh -c 'mount --bind ` + p.runDir + ` /run/pcscd && mount -t tmpfs none /sys &&
		{ [ ! -d /dev/bus ] || mount -t tmpfs none /dev/bus; } && exec pcscd --foreground --config "$PWD/readers"' > pcscd.log`)
	p.run("await test -S " + p.socket())
}

func (p *pcscd) down() { p.running.stop(syscall.SIGKILL) }

// testCard is the emulator in a virtual reader, where a test can come between it and pcscd.
type testCard struct {
	*emulator.Card

	pull func()
	hook atomic.Pointer[func(command string, response []byte) []byte]
	slow atomic.Bool // each APDU takes realAPDUTime

	mu   sync.Mutex
	seen []string
}

func newTestCard(edit func(*emulator.Settings)) *testCard {
	s := emulator.Demo()
	if edit != nil {
		edit(&s)
	}
	return &testCard{Card: must(emulator.New(s))}
}

func (c *testCard) Transmit(command []byte) []byte {
	c.mu.Lock()
	c.seen = append(c.seen, fmt.Sprintf("%x", command))
	c.mu.Unlock()
	if c.slow.Load() {
		time.Sleep(realAPDUTime)
	}
	response := c.Card.Transmit(command)
	if hook := c.hook.Load(); hook != nil {
		return (*hook)(fmt.Sprintf("%x", command), response)
	}
	return response
}

// on replaces the response to each command with a prefix, after the card has run it.
func (c *testCard) on(prefix string, replace func(response []byte) []byte) {
	c.hook.Store(new(func(command string, response []byte) []byte {
		if strings.HasPrefix(command, prefix) {
			return replace(response)
		}
		return response
	}))
}

func (c *testCard) count(prefix string) (n int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, command := range c.seen {
		if strings.HasPrefix(command, prefix) {
			n++
		}
	}
	return n
}

// insert returns once pcscd has seen the card in the first reader.
func (p *pcscd) insert(c *testCard) {
	p.Helper()
	p.insertInto(0, c)
}

func (p *pcscd) insertInto(slot int, c *testCard) {
	p.Helper()
	p.run(fmt.Sprint("await slot_is empty ", slot))
	if c.pull != nil {
		// After a command that was cut, pcscd shows the reader empty before its poll, every 0.4 s, has seen that.
		// No hand is so quick: it would miss the card's return, or report the removal afterwards.
		time.Sleep(time.Second)
	}
	ctx, cancel := context.WithCancel(context.Background())
	c.pull = cancel
	p.Cleanup(cancel)
	go func() { _ = vpcd.Serve(ctx, p.address(slot), c, slog.New(slog.DiscardHandler)) }() // if it fails, no card comes
	p.run(fmt.Sprint("await slot_is_not empty ", slot))
}
