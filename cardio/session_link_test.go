package cardio_test

import (
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
)

// cutting is the quirk of losing some commands, which are counted from 1.
func cutting(lost func(n int) bool) quirk {
	n := 0
	return func(string, func(string) string) string {
		n++
		if lost(n) {
			return "cut"
		}
		return ""
	}
}

func TestACommandThatIsLostAtTheStartIsSurvived(t *testing.T) {
	length := len(open(t, &reader{chip: newChip(nil)}, cardio.Options{}).take(""))
	for at := 1; at <= length; at++ {
		r := open(t, &reader{chip: newChip(nil), quirk: cutting(func(n int) bool { return n == at })}, cardio.Options{})
		r.wantState(cardio.StateReady)
		r.want("", r.authenticate())
	}
}

func TestALinkThatKeepsFailingIsNoRefusal(t *testing.T) {
	r := &reader{chip: newChip(nil), quirk: answer("", "cut")}
	_, err := cardio.Open(t.Context(), r, cardio.Options{})
	if sent := len(r.take("")); cardio.ReasonOf(err) != cardio.Unavailable || sent != 3 {
		t.Errorf("after %d commands: %v (%s)", sent, err, cardio.ReasonOf(err))
	}
}

func TestCloseOutwaitsAReadersTimeout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
		r.want("", r.verify(apdu.PIN1, "1234", false))
		time.AfterFunc(3*time.Second, r.hang("80f2"))
		r.Close()
		elapse(time.Minute)
		if answer := r.chip.Transmit(unhex("00b0870001")); len(answer) > 2 {
			t.Error("the IMSI can still be read, so the card was not reset")
		}
	})
}
