package cardio_test

import (
	"bytes"
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// These tests are of what is repeated after a card has restarted without its reader's knowing, and of what is not.

// unlocked returns a rig whose card has accepted its PIN and its ADM key.
func unlocked(t *testing.T, r *reader, options cardio.Options) *rig {
	t.Helper()
	rig := open(t, r, options)
	rig.want("", rig.verify(apdu.PIN1, "1234", false))
	rig.want("", rig.verify(apdu.ADM1, "88888888", false))
	rig.take("")
	return rig
}

// restartBefore restarts the card just before the first command with a prefix.
func (r *rig) restartBefore(prefix string) quirk {
	return once(func(command string, card func(string) string) string {
		if !strings.HasPrefix(command, prefix) {
			return ""
		}
		r.chip.Reset()
		return card(command)
	})
}

// firstOf gives the first answer that one of some quirks has.
func firstOf(quirks ...quirk) quirk {
	return func(command string, card func(string) string) string {
		for _, q := range quirks {
			if response := q(command, card); response != "" {
				return response
			}
		}
		return ""
	}
}

// atEachAPDU runs a test again and again. Its quirk restarts the card before the first
// APDU that it sees, in the next run before the second, and so on until the APDUs run out.
func atEachAPDU(t *testing.T, test func(t *testing.T, restarts func(*emulator.Card) quirk)) {
	t.Helper()
	var count atomic.Int32
	for at := int32(1); at == 1 || count.Load() >= at; at++ {
		count.Store(0)
		synctest.Test(t, func(t *testing.T) {
			t.Logf("the card restarts before APDU %d", at)
			test(t, func(chip *emulator.Card) quirk {
				return func(string, func(string) string) string {
					if count.Add(1) == at {
						chip.Reset()
					}
					return ""
				}
			})
		})
	}
	if count.Load() == 0 {
		t.Error("the test sends nothing")
	}
}

func TestACallThatReturnsNoErrorStillSeesToARestart(t *testing.T) {
	r := open(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
	r.want("", r.verify(apdu.ADM1, "88888888", false))
	r.chip.Reset()
	r.take("")
	r.want("", r.do(func(c *cardio.Card) error {
		if read, write := c.Access(c.Application().Path.Child(codec.FIDIMSI)); read || !write {
			t.Errorf("without the PIN, and with the ADM key: read %v, write %v", read, write)
		}
		return nil
	}))
	r.wantSent(sendsADM, 1)
}

func TestARestartDuringTheNewInitialisationDoesNotLoseTheCard(t *testing.T) {
	for _, marker := range []string{sendsPIN, "00a40804047fff6fad", "00a40804047fff6f07", "00b0000009", "80f2010c"} {
		r := unlocked(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
		epoch := r.Status().Epoch
		r.chip.Reset()
		r.set(r.restartBefore(marker))
		_ = r.authenticate() // a turn sees to one restart, so this may fail
		if s := r.Status(); s.Epoch != epoch || s.ICCID == "" {
			t.Errorf("at %s the card was lost: %v", marker, s.LastError)
		}
		r.want("", r.authenticate())
		r.want("", r.write(codec.FIDAD, unhex("00000003")))
	}
}

func TestARestartRepeatsOneStepOfAWrite(t *testing.T) {
	const first, second, third = "00d60000", "00d600ff", "00d601fe"
	content := bytes.Repeat([]byte{7}, 600)
	for name, c := range map[string]struct {
		restartAt, failAt string
		reason            cardio.Reason
		firstSent         int
		left              []byte
	}{
		"at an UPDATE":             {restartAt: second, failAt: "none", firstSent: 1, left: content},
		"at the read-back":         {restartAt: "00b0", failAt: "none", firstSent: 1, left: content},
		"before a fault is undone": {restartAt: second, failAt: third, reason: cardio.CardError, firstSent: 2, left: make([]byte, 600)},
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, &reader{chip: newChip(withLongFile)}, cardio.Options{})
			must(r.read(fidLong))
			r.set(firstOf(r.restartBefore(c.restartAt), answer(c.failAt, "6581")))
			r.want(c.reason, r.write(fidLong, content))
			r.wantSent(first, c.firstSent)
			r.want("", r.Reset(t.Context()))
			if got := must(r.read(fidLong)); got != fmt.Sprintf("%x", c.left) {
				t.Errorf("the card has %s", got)
			}
		})
	}
}

func TestWhatMayHaveChangedTheCardIsNotRepeatedAfterARestart(t *testing.T) {
	for _, c := range []struct {
		prefix, response string
		act              func(*rig) error
		reason           cardio.Reason
	}{
		{"00d6", "6581", func(r *rig) error { return r.write(codec.FIDAD, unhex("00000003")) }, cardio.CardError},
		{"00d6", "6f00", func(r *rig) error { return r.write(codec.FIDAD, unhex("00000003")) }, cardio.CardError},
		{"0088", "6400", (*rig).authenticate, cardio.CardError},
		{sendsADM + "31", "63c2", func(r *rig) error { return r.verify(apdu.ADM1, "1", true) }, cardio.WrongSecret},
		{sendsPIN + "39", "9000", func(r *rig) error { return r.verify(apdu.PIN1, "9999", true) }, ""},
	} {
		r := unlocked(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
		r.set(func(command string, _ func(string) string) string {
			if !strings.HasPrefix(command, c.prefix) {
				return ""
			}
			r.chip.Reset()
			return c.response
		})
		r.want(c.reason, c.act(r))
		r.wantSent(c.prefix, 1)
	}
}

// refreshingToolkit hands the test its way to the card.
type refreshingToolkit chan *cardio.Proactive

func (refreshingToolkit) Profile() []byte { return []byte{1} }

func (k refreshingToolkit) Serve(_ context.Context, card *cardio.Proactive) { k <- card }

func TestARestartDuringARefreshCostsNoKey(t *testing.T) {
	for name, refresh := range map[string]func(*cardio.Proactive) error{
		"of the files":   func(p *cardio.Proactive) error { return p.Refresh(true) },
		"of the session": (*cardio.Proactive).ResetSession,
	} {
		t.Run(name, func(t *testing.T) {
			atEachAPDU(t, func(t *testing.T, restarts func(*emulator.Card) quirk) {
				t.Helper()
				toolkit := make(refreshingToolkit, 9)
				r := unlocked(t, &reader{chip: newChip(withPIN)}, cardio.Options{Toolkit: toolkit})
				r.set(restarts(r.chip))
				r.want("", refresh(<-toolkit))
				r.set(nil)
				r.want("", r.authenticate())
				r.want("", r.write(codec.FIDAD, unhex("00000003")))
			})
		})
	}
}

func TestTheDirectoryYieldsEachApplicationOnceDespiteARestart(t *testing.T) {
	atEachAPDU(t, func(t *testing.T, restarts func(*emulator.Card) quirk) {
		t.Helper()
		kinds := []codec.Kind{codec.HPSIM, codec.USIM, codec.USIM, codec.USIM}
		r := open(t, &reader{chip: newChip(func(s *emulator.Settings) { s.Applications = kinds })}, cardio.Options{})
		r.set(restarts(r.chip))
		var names []string
		r.want("", r.do(func(c *cardio.Card) error {
			for app, err := range c.Directory() {
				if err != nil {
					return err
				}
				names = append(names, app.Name)
			}
			return nil
		}))
		r.set(nil)
		if got := strings.Join(names, " "); got != "ADF_HPSIM ADF_USIM ADF_USIM_2 ADF_USIM_3" {
			t.Error(got)
		}
	})
}

// The restart comes before the keys are sent, so the card still has them when the restart is noticed.
func TestARestartDuringASharedCardsInitialisationSendsTheKeysOnce(t *testing.T) {
	r := unlocked(t, &reader{chip: newChip(withPIN), shared: true}, cardio.Options{})
	r.chip.Reset()
	r.locked(func() { r.fault = cardio.CardReset.Errorf("reset") })
	r.set(r.restartBefore("0020000100"))
	r.want("", r.authenticate())
	r.want("", r.write(codec.FIDAD, unhex("00000003")))
	sent := strings.Join(r.take(""), " ")
	if strings.Count(sent, sendsPIN) != 1 || strings.Count(sent, sendsADM) != 1 {
		t.Error(sent)
	}
}

// This card cannot show that its application is active, so its lack of EF_AD looks like a restart at every initialisation.
func TestACardThatSeemsToRestartInEachInitialisationCanBeUsed(t *testing.T) {
	habits := firstOf(answer("80f20001", "6a86"), answer("00a40004027fff", "6a86"), answer("00a40804047fff6fad", "6a82"))
	r := unlocked(t, &reader{chip: newChip(withPIN), quirk: habits}, cardio.Options{})
	_ = r.authenticate() // which sees to the restart that the PIN seemed to meet
	r.take("")
	for range 3 {
		r.want("", r.authenticate())
		r.wantSent("", 2)
	}
}

func TestTheDirectoryEndsOnceItsCardIsReplaced(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
	r.want(cardio.NoCard, r.do(func(c *cardio.Card) error {
		for app, err := range c.Directory() {
			if err != nil {
				r.wantSent("", 0)
				return err
			}
			r.locked(func() {
				r.chip = newChip(func(s *emulator.Settings) {
					withTwoApplications(s)
					s.ICCID = "8999001000000000020"
				})
			})
			_, err = c.ReadAgain(app.Path.Child(codec.FIDAD), 0)
			if r.want(cardio.NoCard, err); app.Name != "ADF_HPSIM" {
				t.Errorf("%s is the other card's", app.Name)
			}
			r.take("")
		}
		return nil
	}))
}
