package cardio_test

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func TestAWriteThatTheCardIgnoresFailsAndIsNotCached(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil), quirk: answer("00d6", "9000")}, cardio.Options{})
	r.want("", r.verify(apdu.ADM1, "88888888", false))
	before := must(r.read(codec.FIDAD))
	r.want(cardio.CardError, r.write(codec.FIDAD, unhex("00000003")))
	if after := must(r.read(codec.FIDAD)); after != before {
		t.Errorf("the card has %s, and %s is shown", before, after)
	}
}

func TestAChangeOfStateThatTheCardIgnoresFails(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
	r.want("", r.verify(apdu.ADM1, "88888888", false))
	for _, active := range []bool{false, true} {
		setActive := func(c *cardio.Card) error { return c.SetActive(c.Application().Path.Child(codec.FIDAD), active) }
		r.set(answer(map[bool]string{false: "0004", true: "0044"}[active], "9000"))
		r.want(cardio.CardError, r.do(setActive))
		r.set(nil)
		r.want("", r.do(setActive))
	}
}

func TestOnlyTheBytesThatWereSentAreReadBack(t *testing.T) {
	r := open(t, &reader{chip: newChip(withLongFile)}, cardio.Options{})
	content := unhex(must(r.read(fidLong)))
	content[300] = 1
	r.take("")
	r.want("", r.write(fidLong, content))
	must(r.read(fidLong))
	if sent := strings.Join(r.take(""), " "); sent != "00d6012c0101 00b0012c01" {
		t.Error(sent)
	}
}

func TestAFileThatCannotBeReadIsWrittenBlind(t *testing.T) {
	r := open(t, &reader{chip: newChip(withRules("900140 830101 830181", expanded("800102 9000")))}, cardio.Options{})
	r.want("", r.write(fidLong, []byte{1}))
	r.wantSent("00d6", 1)
}

func TestANewRuleMayCloseItsOwnFile(t *testing.T) {
	written := false
	r := open(t, &reader{chip: newChip(withLongFile), quirk: func(command string, _ func(string) string) string {
		written = written || strings.HasPrefix(command, "00d6")
		return map[bool]string{true: "6982"}[written && strings.HasPrefix(command, "00b0")]
	}}, cardio.Options{})
	r.want("", r.write(fidLong, []byte{1}))
	_, err := r.read(fidLong)
	r.want(cardio.PINRequired, err)
}

func TestThatAnOutcomeIsUnknownStaysWhileTheCardIsAway(t *testing.T) {
	// After an answer that is cut short, only the presence check finds that the card is gone.
	for _, c := range [][2]string{{"00d6", "cut"}, {"00b0", "cut"}, {"00d6", "90"}} {
		pulledAt, response := c[0], c[1]
		synctest.Test(t, func(t *testing.T) {
			r := open(t, &reader{chip: newChip(withLongFile)}, cardio.Options{})
			must(r.read(fidLong))
			chip := r.chip
			r.set(once(func(command string, _ func(string) string) string {
				if !strings.HasPrefix(command, pulledAt) {
					return ""
				}
				r.locked(func() { r.chip, r.fault = nil, errPulled })
				return response
			}))
			r.want(cardio.OutcomeUnknown, r.do(func(c *cardio.Card) error {
				err := c.Write(c.Application().Path.Child(fidLong), 0, 0, []byte{1})
				r.Report(err)
				return err
			}))
			elapse(time.Minute)
			_, err := r.read(fidLong)
			r.Report(err)
			if last := r.Status().LastError; !errors.Is(last, cardio.NoCard) || strings.Count(last.Error(), "outcome is unknown") != 1 {
				t.Errorf("pulled at %s: %v", pulledAt, last)
			}

			r.swap(chip)
			elapse(time.Minute)
			r.swap(nil)
			elapse(time.Minute)
			if last := r.Status().LastError; errors.Is(last, cardio.OutcomeUnknown) {
				t.Errorf("the next removal still tells of it: %v", last)
			}
		})
	}
}
