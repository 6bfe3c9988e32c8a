package modemtest_test

import (
	"context"
	"encoding/hex"
	"errors"
	"flag"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/modem"
	"hpsimfs/cmd/hpsimfs/internal/modemtest"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	// short is the timeout of the tests that wait for one. All others have the default.
	short = 1500 * time.Millisecond

	admDigits = "3838383838383838"
	verifyADM = "20000A08"
	update    = "D6000004"
)

var presentADM = cardio.Presentation{INS: apdu.VerifyPIN, Key: apdu.ADM1, Secret: emulator.Demo().ADM}

func TestMain(m *testing.M) {
	if err := flag.Set("test.parallel", "8"); err != nil { // most of the time goes on waiting
		panic(err)
	}
	m.Run()
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// newCard returns the demo card with a USIM after its HPSIM.
func newCard(edits ...func(*emulator.Settings)) *emulator.Card {
	s := emulator.Demo()
	s.Applications = []codec.Kind{codec.HPSIM, codec.USIM}
	for _, edit := range edits {
		edit(&s)
	}
	return must(emulator.New(s))
}

func otherCard() *emulator.Card {
	return newCard(func(s *emulator.Settings) { s.ICCID = "8999001000000000020" })
}

// rig is a transport, and the imitation behind it.
type rig struct {
	*testing.T
	*modemtest.Modem

	habits    modemtest.Habits
	card      *emulator.Card
	device    string
	transport *modem.Modem
	session   *cardio.Session
}

func newRig(t *testing.T, habits modemtest.Habits, timeout time.Duration) *rig {
	t.Helper()
	t.Parallel()
	return startRig(t, habits, timeout)
}

func startRig(t *testing.T, habits modemtest.Habits, timeout time.Duration) *rig {
	t.Helper()
	r := &rig{T: t, habits: habits, card: newCard(), device: filepath.Join(t.TempDir(), "ttyUSB2")}
	r.Modem = modemtest.Start(t, r.device, r.card, habits)
	r.transport = must(modem.New(r.device, modem.Options{Timeout: timeout}))
	t.Cleanup(func() { _ = r.transport.Close() }) // a test that cares counts the channels
	return r
}

func eachKind(t *testing.T, test func(*rig)) {
	t.Helper()
	t.Parallel()
	for name, habits := range modemtest.Kinds {
		t.Run(name, func(t *testing.T) { test(newRig(t, habits, 0)) })
	}
}

// open starts a session, in which each request is a transaction.
func (r *rig) open() *rig {
	r.Helper()
	var err error
	r.session, err = cardio.Open(context.Background(), r.transport, cardio.Options{UnsafeWrites: true})
	r.ok(err)
	r.Cleanup(r.session.Close)
	return r
}

func (r *rig) do(f func(*cardio.Card) error) error { return r.session.Do(context.Background(), f) }

func (r *rig) ok(err error) {
	r.Helper()
	if err != nil {
		r.Fatal(err)
	}
}

// refused checks an error's reason and text, and that it holds no key and nothing for a terminal to obey.
func (r *rig) refused(err error, reason cardio.Reason, text string) {
	r.Helper()
	if !errors.Is(err, reason) || !strings.Contains(err.Error(), text) {
		r.Fatalf("got %v (%s), want %s with %q", err, cardio.ReasonOf(err), reason, text)
	}
	if strings.Contains(err.Error(), admDigits[:8]) || strings.Contains(err.Error(), "\x1b") {
		r.Fatalf("the error is %q", err)
	}
}

func (r *rig) connect() error {
	_, err := r.transport.Connect()
	return err
}

// sends checks the answers to APDUs, which go in pairs.
func (r *rig) sends(pairs ...string) {
	r.Helper()
	for i := 0; i < len(pairs); i += 2 {
		response, err := r.transport.Transmit(must(hex.DecodeString(pairs[i])))
		if got := hex.EncodeToString(response); err != nil || got != pairs[i+1] {
			r.Fatalf("%s gave %s, %v; want %s", pairs[i], got, err, pairs[i+1])
		}
	}
}

// once has a hook see the next command that has a text in it.
func (r *rig) once(text string, hook modemtest.Hook) {
	var done atomic.Bool
	r.SetHook(func(command string, run func() []string) []string {
		if strings.Contains(command, text) && !done.Swap(true) {
			return hook(command, run)
		}
		return run()
	})
}

func (r *rig) wantCount(text string, want int) {
	r.Helper()
	if got := r.Count(text); got != want {
		r.Errorf("%d commands have %s, want %d", got, text, want)
	}
}

func (r *rig) wantChannels(want int) {
	r.Helper()
	if got := r.OpenChannels(); got != want {
		r.Errorf("%d channels are open, want %d", got, want)
	}
}

func (r *rig) wantModemsChannels(want int) {
	r.Helper()
	if got := r.OwnChannels(); got != want {
		r.Errorf("the modem has %d of its own channels, want %d", got, want)
	}
}

func (r *rig) eventually(otherwise string, condition func() bool) {
	r.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatal(otherwise)
		}
	}
}

func (r *rig) await(condition func(cardio.Status) bool) {
	r.Helper()
	r.eventually("the session does not reach that status", func() bool { return condition(r.session.Status()) })
}

func isReady(s cardio.Status) bool { return s.State == cardio.StateReady }

func adPath(c *cardio.Card) codec.Path { return c.Application().Path.Child(codec.FIDAD) }

func writeAD(c *cardio.Card) error { return c.Write(adPath(c), 0, 0, []byte{0, 0, 0, 3}) }

// wantAD reads EF_AD of the application in use.
func (r *rig) wantAD(want string) {
	r.Helper()
	r.ok(r.do(func(c *cardio.Card) error {
		content, err := c.Read(adPath(c), 0)
		if got := hex.EncodeToString(content); err == nil && got != want {
			r.Errorf("EF_AD is %s, want %s", got, want)
		}
		return err
	}))
}
