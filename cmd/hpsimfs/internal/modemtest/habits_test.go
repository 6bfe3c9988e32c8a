package modemtest_test

import (
	"context"
	"strings"
	"testing"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/modemtest"
	"hpsimfs/codec"
)

func TestCloseOutwaitsABusyModem(t *testing.T) {
	all := newTogether(t)
	defer all.wait()
	for kind, habits := range modemtest.Kinds {
		all.run(kind, habits, 0, func(r *rig) {
			r.ok(r.connect())
			r.SetHook(refusing(14, ""))
			time.AfterFunc(500*time.Millisecond, func() { r.SetHook(nil) })
			r.finish()
		})
		all.run(kind+" that stays so", habits, 2*short, func(r *rig) {
			r.ok(r.connect())
			r.SetHook(refusing(14, ""))
			r.wantCloseToWarn()
		})
	}
}

func (r *rig) wantCloseToWarn() {
	r.Helper()
	if err := r.transport.Close(); err == nil || !strings.Contains(err.Error(), "may stay open") {
		r.Errorf("Close gave %v", err)
	}
}

func TestClosesThatAreRefusedInTheMiddleOfAJob(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.open()
		for _, refusals := range []int{1, 2, 5} {
			r.SetHook(func(command string, run func() []string) []string {
				if refusals > 0 && (strings.Contains(command, "CCHC") || strings.Contains(command, `"007080`)) {
					refusals--
					return []string{"ERROR"}
				}
				return run()
			})
			for range 3 {
				_ = r.do(func(*cardio.Card) error { return nil }) // only the channels matter
			}
		}
		r.wantAD("00000002")
		r.finish()
	})
}

func TestAModemThatRefusesCCHCLosesOneChannel(t *testing.T) {
	r := newRig(t, modemtest.Habits{CCHO: true, CUAD: true, NoCCHC: true}, 2*short)
	r.open().authenticate()
	r.ok(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }))
	r.ok(r.do(writeAD))
	r.wantAD("00000003")
	r.session.Close()
	r.wantCloseToWarn()
	r.wantChannels(1)
}

// withUnshareableICCID clears the shareable bit in the descriptor of EF_ICCID (TS 102 221 11.1.1.4.3).
func (r *rig) withUnshareableICCID() *rig {
	r.Restart(r.editedCard("8202412183022fe2", "8202012183022fe2"))
	return r
}

// TestAnICCIDThatIsNotShareable also meets the modem's own use of that file, before every third command.
func TestAnICCIDThatIsNotShareable(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.ok(r.withUnshareableICCID().open().do(func(c *cardio.Card) error {
			if fcp, err := c.FCP(codec.MF.Child(codec.FIDICCID)); err == nil && !fcp.NotShareable {
				r.Error("the file is shareable")
			}
			return c.Present(presentADM)
		}))
		r.ok(r.do(writeAD))
		r.authenticate()
		r.finish()
	})
}

func refusingICCID(command string, run func() []string) []string {
	if strings.Contains(command, "2FE2") {
		return []string{`+CSIM: 4,"6985"`, "OK"}
	}
	return run()
}

func TestARefusedICCIDShowsNoOtherCard(t *testing.T) {
	t.Parallel()
	t.Run("at first", func(t *testing.T) {
		r := newRig(t, csim, 0)
		r.SetHook(refusingICCID)
		r.open().wantAD("00000002")
		r.SetHook(nil)
		r.wantAD("00000002")
		r.wantChannels(0)
	})
	t.Run("later", func(t *testing.T) {
		r := newRig(t, csim, 0).open()
		r.SetHook(refusingICCID)
		r.refused(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }), cardio.NoCard, "refuses to give its ICCID (SW 6985)")
		r.wantCount(verifyADM, 0)
	})
}

func TestAPortThatAnotherProgramHasSet(t *testing.T) {
	all := newTogether(t)
	defer all.wait()
	for name, habits := range map[string]modemtest.Habits{
		"ATV0": {CSIM: true, Numeric: true},
		"ATQ1": {CSIM: true, Quiet: true, Echo: true},
		"both": {CSIM: true, Numeric: true, Quiet: true},
	} {
		all.run(name, habits, 4*short, func(r *rig) { r.open().authenticate() })
	}
}

const (
	initialised = "F2010C00"
	terminating = "F2020C00"
)

// TestOnlyAnHPSIMIsToldOfItsSession is TS 31.104 5.1.1.2 and 5.1.2. The kind "csim" refuses both commands.
func TestOnlyAnHPSIMIsToldOfItsSession(t *testing.T) {
	t.Parallel()
	for kind, want := range map[codec.Kind]int{codec.HPSIM: 1, codec.USIM: 0} {
		t.Run(string(kind), func(t *testing.T) {
			eachKind(t, func(r *rig) {
				r.Restart(newCard(func(s *emulator.Settings) { s.Applications = []codec.Kind{kind} }))
				r.open().wantAD("00000002")
				r.wantCount(initialised, want)
				r.wantCount(terminating, 0)
				r.ok(r.session.Reset(context.Background()))
				r.wantCount(terminating, want)
				r.finish()
				r.wantCount(initialised, 2*want)
				r.wantCount(terminating, 2*want)
			})
		})
	}
}

func TestAStatusThatFailsDoesNoHarm(t *testing.T) {
	all := newTogether(t)
	defer all.wait()
	for _, failure := range [][]string{{"ERROR"}, {`+CSIM: 4,"6881"`, "OK"}, {`+CSIM: 4,"6E00"`, "OK"}, {`+CSIM: 4,"6F00"`, "OK"}} {
		all.run(failure[0], modemtest.Kinds["csim-fetch"], 0, func(r *rig) {
			r.SetHook(func(command string, run func() []string) []string {
				if strings.Contains(command, `"81F2`) {
					return failure
				}
				return run()
			})
			r.open().authenticate()
			r.wantCount(initialised, 1)
			r.finish()
		})
	}
}

// TestABusyModemDoesNotShowThatAChannelIsGone has a modem that is busy for all but the opening of a channel.
func TestABusyModemDoesNotShowThatAChannelIsGone(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.ok(r.connect())
		r.SetHook(func(command string, run func() []string) []string {
			if strings.Contains(command, "CCHO") || strings.Contains(command, `"007000`) {
				return run()
			}
			return []string{"+CME ERROR: 14"}
		})
		r.refused(r.transport.Begin(), cardio.NoCard, "busy with its card")
		r.SetHook(nil)
		r.finish()
	})
}
