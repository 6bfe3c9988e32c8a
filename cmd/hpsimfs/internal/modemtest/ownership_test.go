package modemtest_test

import (
	"encoding/hex"
	"flag"
	"fmt"
	"regexp"
	"slices"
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

// readFiles reads files of the MF and of the HPSIM. The ISIM has other files under the same identifiers.
func (r *rig) readFiles() {
	r.Helper()
	var got []string
	r.ok(r.open().do(func(c *cardio.Card) error {
		adf := c.Application().Path
		for _, p := range []codec.Path{codec.MF.Child(codec.FIDPL), adf.Child(codec.FIDIMSI), adf.Child(codec.FIDAD)} {
			content, err := c.Read(p, 0)
			if err != nil {
				return err
			}
			got = append(got, hex.EncodeToString(content))
		}
		return nil
	}))
	if !strings.HasPrefix(got[0], "656e") || !slices.Equal(got[1:], []string{"080910101032547698", "00000002"}) {
		r.Errorf("the files hold %s", got)
	}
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
func eachCommand(t *testing.T, test func(r *rig, kind string, n int)) {
	t.Helper()
	all := newTogether(t)
	defer all.wait()
	step := 13
	if *everyCommand {
		step = 1
	}
	for kind, habits := range modemtest.Kinds {
		counter := startRig(t, habits, 0).withISIM()
		counter.readFiles()
		counter.finish()
		const first = 3 // after AT and AT+CMEE
		for n := first + len(kind)%step; n <= counter.Count("AT"); n += step {
			all.run(fmt.Sprint(kind, "/", n), habits, 0, func(r *rig) { test(r.withISIM(), kind, n) })
		}
	}
}

func TestALateAnswerCostsNoFileAndNoChannel(t *testing.T) {
	eachCommand(t, func(r *rig, _ string, n int) {
		r.atCommand(n, late)
		r.readFiles()
		r.finish()
	})
}

// TestARestartBehindALateAnswer passes a command on to a channel that the modem has just taken. The imitation fails
// the test if any later command selects or writes there.
func TestARestartBehindALateAnswer(t *testing.T) {
	eachCommand(t, func(r *rig, kind string, n int) {
		var heldBack atomic.Value
		r.atCommand(n, func(command string, run func() []string) []string {
			heldBack.Store(command)
			return r.RestartBefore(run)
		})
		r.readFiles()
		r.finish()
		// A command that closes the channel or replaces its application leaves nothing to inspect. Nor may one without STATUS.
		command, _ := heldBack.Load().(string)
		lacksStatus := modemtest.Kinds[kind].NoStatus && strings.Contains(command, "CSIM")
		if command != "" && !closesOrSelectsByAID.MatchString(command) && !lacksStatus {
			r.wantModemsChannel()
		}
	})
}

var closesOrSelectsByAID = regexp.MustCompile(`CCHC|"007080|"0.A404`)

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
			err := write(r, func(_ string, run func() []string) []string { return r.RestartBefore(run) })
			r.refused(err, cardio.OutcomeUnknown, "may have restarted its card")
			r.wantCount(update, 1)
			r.finish()
			r.wantModemsChannel()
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
				r.sends("00a4080c022f05", "9000", "00b0000002", "656e9000")
				if restarts {
					r.Restart(r.card)
					r.TakeChannel()
					defer r.wantModemsChannel()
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
	r.open().once("2FE2", func(_ string, run func() []string) []string { return r.RestartBefore(run) })
	r.refused(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }), cardio.NoCard, "lost its card")
	r.wantCount(verifyADM, 0)
}
