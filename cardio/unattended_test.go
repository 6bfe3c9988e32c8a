package cardio_test

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// These tests are of what a fault leaves behind once it has passed.

func TestAPassingRefusalDoesNotLockTheChallengesOut(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
	r.set(once(answer("0088", "6982")))
	r.want(cardio.PINRequired, r.authenticate())
	r.want("", r.authenticate())
	r.wantState(cardio.StateReady)
	r.wantSent(sendsPIN, 0)

	r = open(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
	r.want("", r.verify(apdu.PIN1, "1234", false))
	r.set(answer("0088", "6982"))
	for range 2 {
		r.take("")
		r.want(cardio.PINRequired, r.authenticate())
		r.wantSent(sendsPIN, 1)
	}
	r.set(nil)
	r.want("", r.authenticate())
}

func TestAPINThatAFaultHeldBackIsSentLater(t *testing.T) {
	r := open(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
	r.want("", r.verify(apdu.PIN1, "1234", false))
	r.chip.Reset()
	r.set(answer("0020000100", "6f00"))
	r.take("")
	r.want(cardio.PINRequired, r.authenticate())
	r.wantSent(sendsPIN, 0)
	r.set(nil)
	r.want("", r.authenticate())
	r.wantSent(sendsPIN, 1)
}

func TestAForgottenKeyIsKnownByAnyRefusal(t *testing.T) {
	for _, sw := range []string{"6982", "6900", "6985", "9804"} {
		forgets := forgetful(sendsADM, "00d6")
		r := open(t, &reader{chip: newChip(nil), quirk: func(command string, card func(string) string) string {
			return strings.Replace(forgets(command, card), "6982", sw, 1)
		}}, cardio.Options{})
		r.want("", r.verify(apdu.ADM1, "88888888", false))
		r.take("")
		r.want("", r.write(codec.FIDAD, unhex("00000003")))
		r.wantSent(sendsADM, 1)
	}
}

func TestAPINThatMayHaveBeenEnabledIsLookedUpAgain(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil), quirk: instead("0028", "9000", "90")}, cardio.Options{})
	r.want(cardio.OutcomeUnknown, r.do(func(c *cardio.Card) error {
		return c.Present(cardio.Presentation{INS: apdu.EnablePIN, Key: apdu.PIN1, Secret: must(apdu.ParsePIN("1234"))})
	}))
	r.AskTries()
	if !r.Status().PIN.Enabled {
		t.Error("the status calls an enabled PIN disabled")
	}
}

func TestTheSecondPINGoesOnlyIntoItsApplication(t *testing.T) {
	r := open(t, &reader{chip: newChip(withRules("900140 830102 830182", expanded(needs("01", "82"))))}, cardio.Options{})
	r.chip.Reset()
	r.take("")
	r.want("", r.verify(apdu.PIN2, "1234", false))
	before, _, _ := strings.Cut(strings.Join(r.take(""), " "), "0020008208")
	if !strings.Contains(before, "00a40404") {
		t.Errorf("the application was not selected again: %s", before)
	}
}

func TestOnlyTheApplicationsPINIsUnblockedByItsVerb(t *testing.T) {
	for name, c := range map[string]struct {
		pinStatus, named string
		key              apdu.KeyRef
		hasVerb          bool
	}{
		"its own":                    {"900180 830102", "02", apdu.PIN1, true},
		"the universal in its place": {"900140 830102 950108 830111", "02", apdu.PIN1, true},
		"the second":                 {"900140 830102 830182", "82", apdu.PIN2, false},
	} {
		r := open(t, &reader{chip: newChip(withRules(c.pinStatus, expanded(needs("01", c.named))))}, cardio.Options{})
		for range 3 {
			r.want(cardio.WrongSecret, r.verify(c.key, "0000", true))
		}
		_, err := r.read(fidLong)
		r.want(cardio.Blocked, err)
		if lack := cardio.LackOf(err); !lack.Blocked || (lack.Need == cardio.NeedKey && lack.Key == apdu.PIN1) != c.hasVerb {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestAFailedUpdateThatRanIsNotCalledUndone(t *testing.T) {
	r := open(t, &reader{chip: newChip(withLongFile), quirk: instead("00d600ff", "9000", "6581")}, cardio.Options{})
	r.want(cardio.OutcomeUnknown, r.write(fidLong, codec.Blank(600)))
}

func (r *rig) transmit(command string) error {
	return r.do(func(c *cardio.Card) error {
		_, err := c.Transmit(must(apdu.Parse(unhex(command))))
		return err
	})
}

func TestAKeyDoesNotFollowAnICCIDThatACommandOfOnesOwnChanged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(withWritableICCID)}, cardio.Options{UnsafeWrites: true})
		r.want("", r.verify(apdu.ADM1, "88888888", false))
		r.want(cardio.NotAllowed, r.transmit("0020000a08"))
		r.want("", r.transmit("00a4080c022fe2"))
		r.want("", r.transmit("00d6000001 99"))
		r.take("")
		r.swap(newChip(withWritableICCID))
		elapse(time.Minute)
		r.wantState(cardio.StateReady)
		r.wantSent(sendsADM, 0)
	})
}

func TestARememberedPINWhoseAnswerIsLostIsSentAgainUnlessItCostATry(t *testing.T) {
	for arrives, want := range map[string]cardio.State{
		"00f2000c00":                  cardio.StateReady, // so the PIN never does
		sendsPIN + "31323334ffffffff": cardio.StateReady,
		sendsPIN + "30303030ffffffff": cardio.StatePINRequired,
	} {
		synctest.Test(t, func(t *testing.T) {
			r := open(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
			r.want("", r.verify(apdu.PIN1, "1234", false))
			r.set(once(func(command string, card func(string) string) string {
				if !strings.HasPrefix(command, sendsPIN) {
					return ""
				}
				card(arrives)
				return "cut"
			}))
			r.take("")
			r.swap(r.chip)
			elapse(time.Minute)
			r.wantState(want)
			r.wantSent(sendsPIN, map[cardio.State]int{cardio.StateReady: 2, cardio.StatePINRequired: 1}[want])
		})
	}
}

func TestAnErrorThatNoCallerWaitsForIsLoggedWithItsCure(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		chip := newChip(withPIN)
		r := open(t, &reader{chip: chip}, cardio.Options{Log: slog.New(slog.NewTextHandler(&log, nil))})
		r.AddCures(func(err error) error { return fmt.Errorf("%w; cure of %q", err, cardio.LackOf(err).Need) })
		r.want("", r.verify(apdu.PIN1, "1234", false))
		r.set(answer("0020000100", "63c1"))
		r.swap(chip)
		elapse(time.Minute)
		const want = `one try left, so nothing was sent; cure of "force"`
		if last := r.Status().LastError; !strings.HasSuffix(fmt.Sprint(last), want) {
			t.Errorf("the last error is %v", last)
		}
		r.Close()
		if !strings.Contains(strings.ReplaceAll(log.String(), `\`, ""), want) {
			t.Error(log.String())
		}
	})
}
