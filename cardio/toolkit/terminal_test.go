package toolkit

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/netip"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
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
}

func newPuppet(t *testing.T, options Options) *puppet {
	t.Helper()
	p := &puppet{
		Card: must(emulator.New(emulator.Demo())), t: t, terminal: New(options),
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
	switch {
	case cmd.INS == apdu.Fetch:
		response = append(bytes.Clone(p.pending), 0x90, 0)
		if !p.endless {
			p.pending = nil
		}
		return response
	case cmd.INS == apdu.TerminalResponse && !p.endless:
		p.responses <- hex.EncodeToString(cmd.Data[9:])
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

// issue makes a command pending, given as type, qualifier, destination and objects. A user's command then sees the 91xx.
func (p *puppet) issue(command string) {
	b := unhex(command)
	p.mu.Lock()
	p.pending = tlv.Encode(0xD0, []byte{0x81, 3, 1, b[0], b[1], 0x82, 2, 0x81, b[2]}, b[3:])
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
	p.receive(p.responses, want)
}

func TestAnswers(t *testing.T) {
	p := newPuppet(t, Options{Location: must(ParseLocation([]byte(`{"addresses":[]}`)))})
	for command, want := range map[string]string{
		"020082":          "830100",
		"218102 8d020448": "830130", // DISPLAY TEXT
		"7f0082":          "830130",
		"030082 8405":     "830132",
		"030082":          "830136",
		"030082 84020005": "830100 84020119", // 5 minutes would break 5.1.4
		"050082 990100":   "830130",
		"050082 9900":     "830100",
		"260082":          "830130",
		"261282":          "83022004",
		"261382":          "83022004",
		"270182 a40101":   "830124 a40101",
		"270082 a40109":   "830132",
		"010782":          "830130",
		"440082":          "830100 b8020000",
		"410021":          "83023a03",
		"400182 b50103 b9020100 bc03011000 be05217f000001": "83023a06 b50103 b9020100", // UDP
	} {
		p.expect(command, want)
	}
	p.expect("160082 f606818101010107", "830100")
	p.receive(p.envelopes, "dd04 82028281")
}

func TestLocationFile(t *testing.T) {
	p := newPuppet(t, Options{Location: must(ParseLocation([]byte(`{"addresses": ["192.0.2.7", "2001:db8::1"],
		"macrocells": [{"technology": "gsm", "mcc": "001", "mnc": "01", "area": 1, "cell": 2}],
		"position": {"latitude": 45, "longitude": 90}}`)))})
	p.expect("261282", "830100 e91a be0521c0000207 be115720010db8000000000000000000000001")
	p.expect("261382", "830100 d20c bf0100 930700f11000010002")
	p.expect("160082 f606818101010107", "830100")
	p.receive(p.envelopes, "dd0f 82028281 f709 07 00400000400000 00")
	for file, want := range map[string]string{
		`{"position":{"latitude":1}}`: "needs a latitude and", `{"addresses":["a"]}`: "address 1", `{"cells":[]}`: "unknown field",
		`{"macrocells":[{"technology":"gsm","mcc":"001","mnc":"01","area":1}]}`: "macrocell 1: cell",
	} {
		if _, err := ParseLocation([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func TestEightTimers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		for id := 1; id <= 8; id++ {
			p.expect(fmt.Sprintf("270082 a401%02x a503 0000%d1", id, 9-id), fmt.Sprintf("830100 a401%02x", id))
		}
		time.Sleep(3 * time.Second)
		p.expect("270282 a40101", "830100 a40101 a503000051")
		p.expect("270182 a40101", "830100 a40101 a503000051")
		p.mu.Lock()
		p.busy = 1
		p.mu.Unlock()
		for id := 8; id > 1; id-- {
			p.receive(p.envelopes, fmt.Sprintf("d70c 82028281 a401%02x a503 0000%d1", id, 9-id))
		}
		time.Sleep(time.Hour)
		if len(p.envelopes) > 0 {
			t.Error("a stopped timer expired")
		}
	})
}

func TestPolling(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		for _, step := range []struct {
			command, response string
			polls             int
		}{{"030082 84020105", "830100 84020105", 12}, {"040082", "830100", 2}} {
			p.expect(step.command, step.response)
			before := p.count(apdu.Status)
			time.Sleep(61 * time.Second)
			if p.count(apdu.Status)-before != step.polls {
				t.Errorf("after %s: %d polls", step.command, p.count(apdu.Status)-before)
			}
		}
	})
}

func TestRefreshShowsNewContent(t *testing.T) {
	for _, command := range []string{"010082", "010182 9207013f007fff6fad", "010282 9207013f007fff6fad", "010382", "010482", "010582", "010682"} {
		synctest.Test(t, func(t *testing.T) {
			p := newPuppet(t, Options{})
			p.expect("020082", "830100")
			p.Card.Transmit(unhex("00d683030103"))
			p.issue(command)
			synctest.Wait()
			p.do(func(c *cardio.Card) error {
				ad, err := c.Read(c.Application().Path.Child(codec.FIDAD), 0)
				reset := command == "010482"
				if codec.MNCLength(ad) != 3 || reset != (len(p.responses) == 0) || reset != (p.count(apdu.TerminalProfile) == 2) {
					t.Errorf("%s: EF_AD %x, %d responses", command, ad, len(p.responses))
				}
				return err
			})
		})
	}
}

func TestACardThatNeverStopsStarvesNoOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		p.expect("270082 a40101 a503000010", "830100 a40101")
		p.mu.Lock()
		p.endless = true
		p.mu.Unlock()
		for range 20 {
			p.issue("020082")
			time.Sleep(time.Second)
		}
		p.receive(p.envelopes, "d7.*")
		if n := p.count(apdu.Fetch); n < 1000 || n > 3000 {
			t.Errorf("%d commands in 20 s", n)
		}
	})
}

func TestChannels(t *testing.T) {
	for _, host := range []string{"127.0.0.1", "::1"} {
		t.Run(host, func(t *testing.T) {
			listener, err := net.Listen("tcp", net.JoinHostPort(host, "0"))
			if err != nil {
				t.Skip("this machine lacks the address: ", err)
			}
			defer listener.Close()
			server := netip.MustParseAddrPort(listener.Addr().String())
			address := map[bool]string{true: "be0521", false: "be1157"}[server.Addr().Is4()] + hex.EncodeToString(server.Addr().AsSlice())
			open := func(qualifier, size string) string {
				return fmt.Sprintf("40%s82 b50103 b902%s bc0302%04x %s", qualifier, size, server.Port(), address)
			}
			var log bytes.Buffer
			newPuppet(t, Options{Log: slog.New(slog.NewTextHandler(&log, nil))}).expect(open("01", "0004"), "83023a05 .*")
			if !strings.Contains(log.String(), "--bip-allow "+server.String()) {
				t.Error(log.String())
			}

			p := newPuppet(t, Options{Allowed: []netip.AddrPort{server}})
			p.expect("050082 9902090a", "830100")
			p.expect(open("01", "0004"), "830100 b8028100 b50103 b9020004")
			conn := must(listener.Accept())
			p.expect("430021 b603616263", "830100 b70101")
			p.expect("430021 b6026465", "83023a04")
			p.expect("430121 b60164", "830100 b70104")
			got := must(io.ReadAll(io.LimitReader(conn, 4)))
			if string(got) != "abcd" {
				t.Errorf("%q", got)
			}
			must(conn.Write([]byte("123456")))
			_ = conn.Close()
			p.receive(p.envelopes, "d60e 990109 82028281 b8028100 b70104") // the buffer holds no more
			p.expect("420021 b70104", "830100 b60431323334 b70100")
			p.receive(p.envelopes, "d60e 990109 82028281 b8028100 b70102")
			p.expect("420021 b70104", "830102 b6023536 b70100")
			p.receive(p.envelopes, "d60b 99010a 82028281 b8020105") // only after the last byte
			p.expect("430121 b60164", "83023a02")

			_ = listener.Close()
			p.expect(open("01", "0004"), "83023a07 .*")
			p.expect(open("00", "ffff"), "830107 b8020200 b50103 b9021000") // on demand
			p.expect("440082", "830100 b8020105 b8020200")
			p.expect("430122 b60164", "83023a07")
			p.expect("410021", "830100")
		})
	}
}

func FuzzLocation(f *testing.F) {
	f.Add([]byte(`{"addresses":["::1"],"macrocells":[{"technology":"utran","mcc":"001","mnc":"001","area":1,"cell":2}],"position":{"latitude":-1,"longitude":180}}`))
	f.Fuzz(func(t *testing.T, file []byte) {
		l, err := ParseLocation(file)
		for _, qualifier := range []byte{cat.ProvideIPAddresses, cat.ProvideMacrocells} {
			if n := len(cat.Command{}.Respond(l.provide(qualifier))); err == nil && n > apdu.MaxData {
				t.Errorf("a response of %d bytes", n)
			}
		}
	})
}

func TestACardThatAlwaysWantsAResetIsPaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		p.mu.Lock()
		p.endless = true
		p.mu.Unlock()
		p.issue("010482")
		time.Sleep(2 * time.Minute)
		if p.count(apdu.TerminalProfile) < 5 || p.count(apdu.TerminalProfile) > 15 {
			t.Errorf("%d resets", p.count(apdu.TerminalProfile))
		}
	})
}

func TestALockedApplicationIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		for _, want := range []cardio.State{cardio.StateError, cardio.StateReady} {
			p.mu.Lock()
			p.locked = want == cardio.StateError
			p.mu.Unlock()
			if want == cardio.StateError {
				_ = p.session.Reset(t.Context()) // the state tells
			}
			time.Sleep(time.Minute)
			if p.session.Status().State != want {
				t.Errorf("%s, want %s", p.session.Status().State, want)
			}
		}
	})
}
