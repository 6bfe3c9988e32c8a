package toolkit

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"testing"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func unhex(s string) []byte { return must(hex.DecodeString(strings.ReplaceAll(s, " ", ""))) }

// puppet is a card that issues the proactive commands that a test gives it.
type puppet struct {
	*emulator.Card

	t         *testing.T
	session   *cardio.Session
	terminal  *Terminal
	responses chan string
	envelopes chan string

	mu      sync.Mutex
	pending []byte
	endless bool
	locked  bool
	busy    int // envelopes to turn away
	seen    map[apdu.Instruction]int
	// headers has the first four bytes of each command since the latest FETCH.
	headers []string
	// forgetful makes the card forget its keys whenever an application is selected by its AID.
	forgetful bool
}

func newPuppet(t *testing.T, options Options) *puppet {
	t.Helper()
	return newPuppetOf(t, emulator.Demo(), options)
}

func newPuppetOf(t *testing.T, settings emulator.Settings, options Options) *puppet {
	t.Helper()
	p := &puppet{
		Card: must(emulator.New(settings)), t: t, terminal: New(options),
		responses: make(chan string, 1), envelopes: make(chan string, 8), seen: map[apdu.Instruction]int{},
	}
	p.session = must(cardio.Open(t.Context(), cardio.Direct(p), cardio.Options{Toolkit: p.terminal}))
	t.Cleanup(p.session.Close)
	return p
}

func (p *puppet) Transmit(command []byte) []byte {
	p.mu.Lock()
	defer p.mu.Unlock()
	cmd, response := must(apdu.Parse(command)), []byte{0x90, 0}
	p.seen[cmd.INS]++
	p.headers = append(p.headers, hex.EncodeToString(command[:4]))
	if p.forgetful && cmd.INS == apdu.Select && cmd.P1 == apdu.SelectByAID {
		p.Reset()
	}
	switch {
	case cmd.INS == apdu.Fetch:
		p.headers = nil
		response = append(bytes.Clone(p.pending), 0x90, 0)
		if !p.endless {
			p.pending = nil
		}
		return response
	case cmd.INS == apdu.TerminalResponse && !p.endless:
		p.responses <- hex.EncodeToString(cmd.Data)
	case cmd.INS == apdu.TerminalResponse:
	case cmd.INS == apdu.Select && cmd.P1 == apdu.SelectByAID && p.locked:
		return []byte{0x6A, 0x81}
	case cmd.INS == apdu.Envelope && p.busy > 0:
		p.busy--
		return []byte{0x93, 0}
	case cmd.INS == apdu.Envelope:
		p.envelopes <- hex.EncodeToString(cmd.Data)
	default:
		response = p.Card.Transmit(command)
	}
	if n := len(response) - 2; p.pending != nil && response[n] == 0x90 {
		response[n], response[n+1] = 0x91, byte(len(p.pending))
	}
	return response
}

func (p *puppet) count(ins apdu.Instruction) int {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.seen[ins]
}

// issue makes a command pending, given as type, qualifier, destination and objects.
func (p *puppet) issue(command string) {
	b := unhex(command)
	p.offer(tlv.Encode(0xD0, []byte{0x81, 3, 1, b[0], b[1], 0x82, 2, 0x81, b[2]}, b[3:]))
}

// offer makes any bytes the pending command. A user's command then sees the 91xx.
func (p *puppet) offer(command []byte) {
	p.mu.Lock()
	p.pending = command
	p.mu.Unlock()
	p.do(func(c *cardio.Card) error {
		return c.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: apdu.ADM1, Secret: emulator.Demo().ADM})
	})
}

func (p *puppet) do(f func(*cardio.Card) error) {
	if err := p.session.Do(p.t.Context(), f); err != nil {
		p.t.Fatal(err)
	}
}

func (p *puppet) receive(from chan string, want string) {
	p.t.Helper()
	select {
	case got := <-from:
		if !regexp.MustCompile("^" + strings.ReplaceAll(want, " ", "") + "$").MatchString(got) {
			p.t.Fatalf("got %s, want %s", got, want)
		}
	case <-time.After(time.Minute):
		p.t.Fatalf("no %s", want)
	}
}

// expect checks the response to a command, from its result on.
func (p *puppet) expect(command, want string) {
	p.t.Helper()
	p.issue(command)
	p.receive(p.responses, fmt.Sprintf("810301%s 82028281 %s", command[:4], want))
}

// sinceFetch returns the headers of the commands that followed the latest FETCH.
func (p *puppet) sinceFetch() string {
	p.mu.Lock()
	defer p.mu.Unlock()
	return strings.Join(p.headers, " ")
}
