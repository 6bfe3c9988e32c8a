package modemtest_test

import (
	"encoding/hex"
	"flag"
	"fmt"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/modemtest"
	"hpsimfs/codec"
)

var everyCommand = flag.Bool("every-command", false, "make each command of a job late in turn, and not only a few")

// together runs tests that mostly wait. They do not count against the limit on parallel tests.
type together struct {
	t     *testing.T
	group sync.WaitGroup
	slots chan struct{}
}

func newTogether(t *testing.T) *together {
	t.Helper()
	t.Parallel()
	return &together{t: t, slots: make(chan struct{}, 32)}
}

func (all *together) run(name string, habits modemtest.Habits, timeout time.Duration, test func(*rig)) {
	all.slots <- struct{}{}
	all.group.Go(func() {
		all.t.Run(name, func(t *testing.T) { test(startRig(t, habits, timeout)) })
		<-all.slots
	})
}

func (all *together) wait() { all.group.Wait() }

// withISIM gives the modem a card whose last application is an ISIM, which is the one that it takes a channel for.
func (r *rig) withISIM() *rig {
	r.card = newCard(func(s *emulator.Settings) { s.Applications = []codec.Kind{codec.HPSIM, codec.ISIM} })
	r.Restart(r.card)
	return r
}

// finish ends the session and the transport, which must leave no channel open.
func (r *rig) finish() {
	r.Helper()
	if r.session != nil {
		r.session.Close()
	}
	r.ok(r.transport.Close())
	r.wantChannels(0)
}

// readFiles reads files of the MF and of the HPSIM, and fails the test if it gets wrong contents.
// The ISIM has other files under the same identifiers.
func (r *rig) readFiles() error {
	r.Helper()
	if r.session == nil {
		r.open()
	}
	return r.do(func(c *cardio.Card) error {
		adf := c.Application().Path
		want := []string{"656e", "080910101032547698", "00000002"}
		for i, p := range []codec.Path{codec.MF.Child(codec.FIDPL), adf.Child(codec.FIDIMSI), adf.Child(codec.FIDAD)} {
			content, err := c.Read(p, 0)
			if err != nil {
				return err
			}
			if got := hex.EncodeToString(content); !strings.HasPrefix(got, want[i]) {
				r.Errorf("%s holds %s", p, got)
			}
		}
		return nil
	})
}

func late(_ string, run func() []string) []string {
	time.Sleep(modemtest.LateAnswer)
	return run()
}

// atCommand has a hook see the nth command from now.
func (r *rig) atCommand(n int, hook modemtest.Hook) {
	var count atomic.Int32
	r.SetHook(func(command string, run func() []string) []string {
		if int(count.Add(1)) == n {
			return hook(command, run)
		}
		return run()
	})
}

// eachCommand runs a test for commands of readFiles, through each kind of modem.
func eachCommand(t *testing.T, test func(r *rig, n int)) {
	t.Helper()
	all := newTogether(t)
	defer all.wait()
	step := 17
	if *everyCommand {
		step = 1
	}
	for kind, habits := range modemtest.Kinds {
		counter := startRig(t, habits, 0).withISIM()
		counter.ok(counter.readFiles())
		counter.finish()
		const first = 3 // after AT and AT+CMEE
		for n := first; n <= counter.Count("AT"); n += step {
			all.run(fmt.Sprint(kind, "/", n), habits, 0, func(r *rig) { test(r.withISIM(), n) })
		}
	}
}

func TestALateAnswerCostsNoFileAndNoChannel(t *testing.T) {
	eachCommand(t, func(r *rig, n int) {
		r.atCommand(n, late)
		r.ok(r.readFiles())
		r.finish()
	})
}

// restartBehind passes the nth command on after a restart, and returns that command and the result of readFiles.
// The imitation fails the test if any later command selects or writes on one of the modem's channels.
func (r *rig) restartBehind(n int, delay time.Duration, channels int) (string, error) {
	var heldBack atomic.Value
	r.atCommand(n, func(command string, run func() []string) []string {
		heldBack.Store(command)
		return r.RestartBefore(delay, channels)(command, run)
	})
	err := r.readFiles()
	r.finish()
	command, _ := heldBack.Load().(string)
	return command, err
}

// TestARestartThatTakesChannel1 needs no late answer, since a guest works on another channel.
func TestARestartThatTakesChannel1(t *testing.T) {
	eachCommand(t, func(r *rig, n int) {
		r.open()
		// Only between the opening of channel 1 and its closing can a guest take that channel for its own.
		if command, _ := r.restartBehind(n, 0, 1); command != "" && !opensOrCloses.MatchString(command) {
			r.wantModemsChannels(1)
		}
	})
}

// TestARestartThatTakesOurChannel has the modem take two channels, so that only an inspection can tell.
func TestARestartThatTakesOurChannel(t *testing.T) {
	eachCommand(t, func(r *rig, n int) {
		command, err := r.restartBehind(n, modemtest.LateAnswer, 2)
		r.ok(err)
		// A command that closes the channel or replaces its application leaves nothing to inspect. Nor may one without STATUS.
		lacksStatus := r.habits.NoStatus && strings.Contains(command, "CSIM")
		if command != "" && !opensOrCloses.MatchString(command) && !selectsByAID.MatchString(command) && !lacksStatus {
			r.wantModemsChannels(2)
		}
	})
}

var (
	opensOrCloses = regexp.MustCompile(`CCHO|CCHC|"0070`)
	selectsByAID  = regexp.MustCompile(`"0.A404`)
)

func TestACommandThatRunsAndIsThenRefusedCostsNoChannel(t *testing.T) {
	eachCommand(t, func(r *rig, n int) {
		r.open().atCommand(n, func(command string, run func() []string) []string {
			if lines := run(); opensOrCloses.MatchString(command) { // no guest can close a channel that it is not told of
				return lines
			}
			return []string{"+CME ERROR: 0"}
		})
		_ = r.readFiles() // it may fail, but not give wrong contents
		r.finish()
	})
}

// TestALateSecretDoesNotMakeAChannelOurs has a modem without STATUS, whose ISIM has another file 6F07.
func TestALateSecretDoesNotMakeAChannelOurs(t *testing.T) {
	r := newRig(t, csim, 0).withISIM().open()
	r.once(verifyADM, r.RestartBefore(modemtest.LateAnswer, 2))
	r.ok(r.do(func(c *cardio.Card) error {
		r.ok(c.Present(presentADM))
		content, err := c.Read(c.Application().Path.Child(codec.FIDIMSI), 0)
		if got := hex.EncodeToString(content); got != "080910101032547698" {
			r.Errorf("EF_IMSI is %s", got)
		}
		return err
	}))
}

func TestALateWriteIsBelievedOnlyOnOurChannel(t *testing.T) {
	all := newTogether(t)
	defer all.wait()
	write := func(r *rig, hook modemtest.Hook) error {
		r.ok(r.withISIM().open().do(func(c *cardio.Card) error { return c.Present(presentADM) }))
		r.once(update, hook)
		return r.do(writeAD)
	}
	for _, kind := range []string{"csim-fetch", "ccho"} {
		all.run(kind+" late", modemtest.Kinds[kind], 0, func(r *rig) {
			r.ok(write(r, late))
			r.wantAD("00000003")
		})
		all.run(kind+" restarted", modemtest.Kinds[kind], 0, func(r *rig) {
			err := write(r, r.RestartBefore(modemtest.LateAnswer, 2))
			r.refused(err, cardio.OutcomeUnknown, "may have restarted its card")
			r.wantCount(update, 1)
			r.finish()
			r.wantModemsChannels(2)
		})
	}
}

func TestCommandsThatAreAlwaysLate(t *testing.T) {
	all := newTogether(t)
	defer all.wait()
	for kind, habits := range modemtest.Kinds {
		all.run(kind, habits, 0, func(r *rig) {
			r.open().SetHook(func(command string, run func() []string) []string {
				if strings.Contains(command, "88008122") || strings.Contains(command, "2F05") { // AUTHENTICATE, and a SELECT
					return late(command, run)
				}
				return run()
			})
			r.authenticate()
			r.wantCount("88008122", 2)
			r.ok(r.do(func(c *cardio.Card) error {
				_, err := c.Read(codec.MF.Child(codec.FIDPL), 0)
				return err
			}))
			r.finish()
		})
	}
}

// TestAnIdleChannelIsInspectedBeforeItIsClosed has the same card come back, so that its ICCID shows nothing.
func TestAnIdleChannelIsInspectedBeforeItIsClosed(t *testing.T) {
	all := newTogether(t)
	defer all.wait()
	for kind, habits := range modemtest.Kinds {
		for _, restarts := range []bool{false, true} {
			all.run(fmt.Sprint(kind, "/", restarts), habits, 0, func(r *rig) {
				r.ok(r.withISIM().connect())
				r.ok(r.transport.Begin())
				r.sends("00a4080c022fe2", "9000", "00b000000a", "989900010000000010f29000")
				if restarts {
					r.Restart(r.card)
					r.TakeChannels(2)
					defer r.wantModemsChannels(2)
				}
				time.Sleep(modemtest.LateAnswer)
				r.transport.End()
				r.finish()
			})
		}
	}
}

func TestABlankCardIsNotTakenForTheOneBeforeALateAnswer(t *testing.T) {
	r := newRig(t, modemtest.Kinds["csim-fetch"], 0)
	r.card = r.editedCard("989900010000000010f2", "ffffffffffffffffffff")
	r.Restart(r.card)
	r.open().once("2FE2", r.RestartBefore(modemtest.LateAnswer, 2))
	r.refused(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }), cardio.NoCard, "lost its card")
	r.wantCount(verifyADM, 0)
}
