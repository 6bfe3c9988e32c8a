package modemtest_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
	"hpsimfs/cardio/modem"
	"hpsimfs/cmd/hpsimfs/internal/modemtest"
)

var csim = modemtest.Kinds["csim"]

func answers(lines ...string) modemtest.Hook {
	return func(string, func() []string) []string { return lines }
}

func TestFaultsNameTheirCure(t *testing.T) {
	faults := map[string]struct {
		cause  func(*rig)
		reason cardio.Reason
		text   string
	}{
		"no modem":                              {func(r *rig) { r.Unplug() }, cardio.NoCard, "plug it in"},
		"no card":                               {func(r *rig) { r.Restart(nil) }, cardio.NoCard, "insert one"},
		"asleep":                                {func(r *rig) { r.Sleep() }, cardio.Unavailable, "AT+ECSIMSLEEP=0"},
		"in words":                              {func(r *rig) { r.SetHook(onlyAT("+CME ERROR: SIM busy")) }, cardio.NoCard, "still starting"},
		"locked":                                {func(r *rig) { r.SetHook(onlyAT("+CME ERROR: 11")) }, cardio.Unavailable, "AT+CPIN"},
		"no word":                               {func(r *rig) { r.SetHook(onlyAT("ERROR")) }, cardio.Unavailable, "if it has no card, insert one"},
		"a GPS port":                            {func(r *rig) { r.SetHook(answers("$GPGSV,1,1,00*79")) }, cardio.Unavailable, "not an AT port"},
		"a long line":                           {func(r *rig) { r.SetHook(answers(strings.Repeat("A", 5000))) }, cardio.Unavailable, "more than 4096 bytes"},
		"all channels":                          {(*rig).takeAll, cardio.Unavailable, "killed, restart the modem"},
		"all channels, and CCHO is not allowed": {func(r *rig) { r.takeAll(); r.SetHook(refusing(3, "CCHO")) }, cardio.Unavailable, "not safe to share. If all"},
		"a failure of a card that is ready":     {func(r *rig) { r.SetHook(refusing(13, "CCHO", "CSIM")) }, cardio.Unavailable, "killed, restart the modem"},
		"asleep even for AT":                    {func(r *rig) { r.SetHook(answers("+CME ERROR: 3")) }, cardio.Unavailable, "AT+ECSIMSLEEP=0"},
		"unplugged while a channel is closed": {func(r *rig) {
			r.once("007080", func(string, func() []string) []string { r.Unplug(); return nil })
		}, cardio.NoCard, "unplugged"},
		"a file": {func(r *rig) {
			r.Unplug()
			r.ok(os.WriteFile(r.device, nil, 0o600))
		}, cardio.Unavailable, "not a serial port"},
	}
	t.Parallel()
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, modemtest.Kinds["csim-no-aid"], 2*short)
			fault.cause(r)
			r.refused(r.connect(), fault.reason, fault.text)
			if fault.text != "unplugged" {
				r.wantChannels(0)
			}
		})
	}
}

func (r *rig) takeAll() { r.TakeChannels(3) }

// refusing has the modem answer some commands with a code.
func refusing(code int, names ...string) modemtest.Hook {
	return func(command string, run func() []string) []string {
		if slices.ContainsFunc(names, func(name string) bool { return strings.HasPrefix(command, "AT+"+name) }) {
			return []string{fmt.Sprint("+CME ERROR: ", code)}
		}
		return run()
	}
}

// onlyAT has the modem answer all but AT with one line.
func onlyAT(line string) modemtest.Hook {
	return func(command string, run func() []string) []string {
		if command == "AT" {
			return run()
		}
		return []string{line}
	}
}

func TestTheBasicChannelIsNeverUsed(t *testing.T) {
	r := newRig(t, modemtest.Habits{CSIM: true, CCHO: true, BasicOnly: true}, 0)
	r.refused(r.connect(), cardio.Unavailable, "gives no logical channel")
}

func TestAPortThatIsHeld(t *testing.T) {
	holders := map[string]func(r *rig, port *os.File) (name string){
		"flock": func(r *rig, port *os.File) string {
			r.ok(unix.Flock(int(port.Fd()), unix.LOCK_EX))
			return "another program"
		},
		"TIOCEXCL": func(r *rig, port *os.File) string {
			r.ok(unix.IoctlSetInt(int(port.Fd()), unix.TIOCEXCL, 0))
			return "another program"
		},
		"merely open": func(r *rig, port *os.File) string {
			program := filepath.Join(r.TempDir(), "ModemManager")
			r.ok(os.Symlink(must(exec.LookPath("sleep")), program))
			holder := &exec.Cmd{Path: program, Args: []string{"sleep", "60"}}
			holder.Stdin = port
			r.ok(holder.Start())
			r.Cleanup(func() { _ = errors.Join(holder.Process.Kill(), holder.Wait()) })
			return fmt.Sprintf("ModemManager (process %d); stop it", holder.Process.Pid)
		},
	}
	t.Parallel()
	for name, hold := range holders {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, csim, 0)
			port := must(os.OpenFile(r.device, os.O_RDWR|unix.O_NOCTTY, 0))
			defer port.Close()
			holder := hold(r, port)
			err := r.connect()
			r.refused(err, cardio.Unavailable, holder)
			if !errors.Is(err, cardio.ErrBusy) {
				t.Error("the session would not wait for the port")
			}
			r.wantCount("AT", 0)
		})
	}
}

func TestTheModemComesBack(t *testing.T) {
	r := newRig(t, csim, short).open()
	r.Unplug()
	r.await(func(s cardio.Status) bool { return s.State == cardio.StateNoCard })
	r.Restart(nil)
	r.ok(r.Plug(r.device))
	r.await(func(s cardio.Status) bool { return strings.Contains(s.LastError.Error(), "has no card") })
	r.Restart(r.card)
	r.await(isReady)
	r.wantAD("00000002")
}

func TestAWriteWithoutItsAnswerIsNotSentAgain(t *testing.T) {
	faults := map[string]func(r *rig, lines []string) []string{
		"late": func(_ *rig, lines []string) []string {
			time.Sleep(short + short/5)
			return lines
		},
		"later still": func(_ *rig, lines []string) []string {
			time.Sleep(short + short/2)
			return lines
		},
		"never":     func(*rig, []string) []string { return nil },
		"refused":   func(*rig, []string) []string { return []string{"ERROR"} },
		"cut short": func(*rig, []string) []string { return []string{`+CSIM: 4,"90"`, "OK"} },
		"too long":  func(*rig, []string) []string { return []string{strings.Repeat("9000", 2000), "OK"} },
		"twice":     func(_ *rig, lines []string) []string { return append([]string{`+CSIM: 4,"6A82"`}, lines...) },
		"unplugged": func(r *rig, _ []string) []string {
			r.Unplug()
			r.Restart(r.card)
			r.ok(r.Plug(r.device))
			return nil
		},
	}
	t.Parallel()
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, csim, short).open()
			r.ok(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }))
			r.once(update, func(_ string, run func() []string) []string { return fault(r, run()) })
			r.refused(r.do(writeAD), cardio.OutcomeUnknown, "not sent again")
			r.await(isReady)
			r.wantAD("00000003")
			r.wantCount(update, 1)
			r.wantChannels(0)
		})
	}
}

func TestAChannelThatOpensTooLateIsClosed(t *testing.T) {
	t.Parallel()
	for kind, opening := range map[string]string{"csim": "0070000001", "handle": "CCHO", "bare": "CCHO"} {
		for _, delay := range []time.Duration{short + short/10, short + short/3} {
			t.Run(kind, func(t *testing.T) {
				r := newRig(t, modemtest.Kinds[kind], short)
				r.ok(r.connect())
				r.transport.End()
				r.once(opening, func(_ string, run func() []string) []string {
					time.Sleep(delay)
					return run()
				})
				r.refused(r.transport.Begin(), cardio.Unavailable, "did not answer")
				r.eventually("no connection", func() bool { return r.connect() == nil })
				r.wantChannels(1)
			})
		}
	}
}

func TestTheChannelIsClosedAfterAnAnswerThatNeverCame(t *testing.T) {
	r := newRig(t, csim, 2*short)
	r.ok(r.connect())
	r.once("2F05", answers())
	_, err := r.transport.Transmit([]byte{0, 0xA4, 0x08, 0x0C, 2, 0x2F, 0x05})
	r.refused(err, cardio.Unavailable, "did not answer")
	_ = r.transport.Close() // on a busy machine it returns before the channel is closed
	r.eventually("the channel stays open", func() bool { return r.OpenChannels() == 0 })
}

func TestARefusedCloseIsMadeUpFor(t *testing.T) {
	eachKind(t, func(r *rig) {
		for _, code := range []int{3, 14, 3, 14} { // more often than there are channels
			r.ok(r.connect())
			r.SetHook(refusing(code, ""))
			r.transport.End()
			if r.connect() == nil {
				r.Fatal("the modem was to refuse")
			}
			r.SetHook(nil)
		}
		r.ok(r.connect())
		r.wantChannels(1)
	})
}

func TestAModemThatIsSlowFromTheStart(t *testing.T) {
	r := newRig(t, modemtest.Habits{CSIM: true, Echo: true, Unsolicited: true}, 8*short)
	r.SetHook(func(command string, run func() []string) []string {
		time.Sleep(2 * short / 5) // more than an AT is waited for
		return refusing(4, "CMEE")(command, run)
	})
	r.ok(r.connect())
	r.wantChannels(1)
}

func TestAnEchoedSecretStaysOutOfErrors(t *testing.T) {
	t.Parallel()
	for _, start := range []string{"+CME ERROR: \x1b[2J", "+CSIM: \x1b[2J", strings.Repeat("x", 4090)} {
		t.Run("", func(t *testing.T) {
			r := newRig(t, csim, 0).open()
			r.once(verifyADM, func(command string, _ func() []string) []string { return []string{start + command, "OK"} })
			r.refused(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }), cardio.OutcomeUnknown, "VERIFY PIN")
			r.await(isReady)
			r.refused(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }), cardio.WrongSecret, "not sent again")
			r.wantCount(verifyADM, 1)
		})
	}
}

func TestAReadThatTheModemRefusesOnce(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.open().once("B0000004", answers("+CME ERROR: 14"))
		r.wantAD("00000002")
	})
}

func TestWhatAKilledRunLeaves(t *testing.T) {
	leftovers := map[string]string{
		"a slow command":      "AT+CSIM=10,\"0070000001\"\r",
		"a command to refuse": "AT+NONE\rAT+CSIM=10,\"0070000001\"\rAT+NONE\r",
		"half a command":      "AT+CMEE=1",
	}
	t.Parallel()
	for name, leftover := range leftovers {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, modemtest.Kinds["csim-fetch"], 0)
			r.ok(r.connect())
			r.ok(r.transport.Close())
			r.once("0070", func(_ string, run func() []string) []string {
				time.Sleep(1200 * time.Millisecond)
				return run()
			})
			r.ok(os.WriteFile(r.device, []byte(leftover), 0))
			r.transport = must(modem.New(r.device, modem.Options{}))
			r.open().authenticate()
			r.wantChannels(strings.Count(leftover, "0070"))
		})
	}
}
