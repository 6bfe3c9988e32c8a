package cardio_test

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

func newChip(edit func(*emulator.Settings)) *emulator.Card {
	s := emulator.Demo()
	if edit != nil {
		edit(&s)
	}
	return must(emulator.New(s))
}

func withPIN(s *emulator.Settings) { s.EnablePIN = true }

// quirk stands between the terminal and the card. It gets commands in hex, and returns "" to let one pass.
type quirk func(command string, card func(string) string) string

// reader is a reader whose card can be pulled, reset and made to misbehave.
type reader struct {
	events chan struct{}
	shared bool

	mu    sync.Mutex
	chip  *emulator.Card
	fault error // of the connection
	quirk quirk
	sent  []string

	heldUntil    time.Time // by another program
	transactions int
}

func (r *reader) locked(f func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	f()
}

var errPulled = cardio.NoCard.Errorf("pulled")

func (r *reader) Connect() (c cardio.Connection, err error) {
	r.locked(func() {
		if err = errPulled; r.chip != nil {
			c, err, r.fault = cardio.Connection{ATR: r.chip.ATR(), T1: r.chip.T1(), Shared: r.shared}, nil, nil
		}
	})
	return c, err
}

func (r *reader) Disconnect(reset bool) {
	r.locked(func() {
		if reset && r.chip != nil {
			r.chip.Reset()
		}
	})
}

func (r *reader) Begin() (err error) {
	var heldUntil time.Time
	r.locked(func() { heldUntil = r.heldUntil })
	time.Sleep(time.Until(heldUntil))
	r.locked(func() {
		if err = r.fault; err == nil {
			r.transactions++
		}
	})
	return err
}

func (r *reader) End() { r.locked(func() { r.transactions-- }) }

func (r *reader) Watch(ctx context.Context, changed func()) {
	for {
		select {
		case <-r.events:
			changed()
		case <-ctx.Done():
			return
		}
	}
}

func (r *reader) Transmit(command []byte) ([]byte, error) {
	r.mu.Lock()
	chip, quirk, fault := r.chip, r.quirk, r.fault
	r.sent = append(r.sent, hex.EncodeToString(command))
	r.mu.Unlock()
	if fault != nil {
		return nil, fault
	}
	card := func(command string) string { return hex.EncodeToString(chip.Transmit(unhex(command))) }
	if quirk != nil {
		if response := quirk(hex.EncodeToString(command), card); response == "cut" {
			return nil, errors.New("cut")
		} else if response != "" {
			return unhex(response), nil
		}
	}
	return chip.Transmit(command), nil
}

// swap pulls the card, and inserts another unless that is nil.
func (r *reader) swap(chip *emulator.Card) {
	r.locked(func() { r.chip, r.fault = chip, errPulled })
	if chip != nil {
		chip.Reset()
	}
	r.events <- struct{}{}
}

func (r *reader) set(q quirk) { r.locked(func() { r.quirk = q }) }

// take returns the commands since the last call that start with a prefix.
func (r *reader) take(prefix string) (sent []string) {
	r.locked(func() { sent, r.sent = r.sent, nil })
	return slices.DeleteFunc(sent, func(command string) bool { return !strings.HasPrefix(command, prefix) })
}

// answer is the quirk of giving a fixed response to the commands with a prefix.
func answer(prefix, response string) quirk {
	return func(command string, _ func(string) string) string {
		if strings.HasPrefix(command, prefix) {
			return response
		}
		return ""
	}
}

type rig struct {
	*cardio.Session
	*reader

	t   *testing.T
	sqn aka.SQN
}

func open(t *testing.T, r *reader, options cardio.Options) *rig {
	t.Helper()
	r.events = make(chan struct{})
	session, err := cardio.Open(t.Context(), r, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(session.Close)
	return &rig{Session: session, reader: r, t: t, sqn: 32}
}

func (r *rig) do(f func(*cardio.Card) error) error { return r.Do(r.t.Context(), f) }

func (r *rig) read(fid apdu.FID) (content string, err error) {
	err = r.do(func(c *cardio.Card) error {
		b, err := c.Read(c.Application().Path.Child(fid), 0)
		content = hex.EncodeToString(b)
		return err
	})
	return content, err
}

func (r *rig) write(fid apdu.FID, content []byte) error {
	return r.do(func(c *cardio.Card) error { return c.Write(c.Application().Path.Child(fid), 0, 0, content) })
}

func (r *rig) nextVector() (aka.Challenge, aka.Result) {
	r.sqn++
	return must(aka.New(emulator.Demo().Keys)).Vector(aka.RAND{}, r.sqn, aka.AMF{})
}

func (r *rig) authenticate() error {
	challenge, want := r.nextVector()
	return r.do(func(c *cardio.Card) error {
		got, err := c.Authenticate(challenge)
		if err == nil && !slices.Equal(got.Result.IK, want.IK) {
			return fmt.Errorf("IK is %x", got.Result.IK)
		}
		return err
	})
}

func (r *rig) verify(key apdu.KeyRef, secret string, force bool) error {
	return r.do(func(c *cardio.Card) error {
		return c.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: key, Secret: must(apdu.ParseADM(secret)), Force: force})
	})
}

// want checks an error's reason; "" stands for none.
func (r *rig) want(reason cardio.Reason, err error) {
	r.t.Helper()
	if (err == nil) != (reason == "") || err != nil && cardio.ReasonOf(err) != reason {
		r.t.Fatalf("want %q, got %v (%s)", reason, err, cardio.ReasonOf(err))
	}
}

func (r *rig) wantSent(prefix string, n int) {
	r.t.Helper()
	if sent := r.take(prefix); len(sent) != n {
		r.t.Fatalf("want %d commands like %q, got %v", n, prefix, sent)
	}
}

func (r *rig) wantState(state cardio.State) {
	r.t.Helper()
	if s := r.Status(); s.State != state {
		r.t.Fatalf("want %s, got %s: %v", state, s.State, s.LastError)
	}
}

const fidLong apdu.FID = 0x6F10

// withLongFile makes a card whose HPSIM is not in any EF_DIR, and has one file of 600 bytes with inline rules.
func withLongFile(s *emulator.Settings) {
	adf, open := codec.ADF(append(codec.HPSIM.Prefix(), 1)), unhex("80011b9000")
	s.Files = []emulator.File{
		{Path: codec.MF, FCP: apdu.FCP{Structure: apdu.DF, FID: apdu.MF, Expanded: open}.Bytes()},
		{Path: adf, FCP: apdu.FCP{Structure: apdu.DF, AID: adf.AID(), Expanded: open}.Bytes()},
		{Path: adf.Child(fidLong), FCP: apdu.FCP{Structure: apdu.Transparent, FID: fidLong, Size: 600, Compact: unhex("030000")}.Bytes(), Data: make([]byte, 600)},
	}
}
