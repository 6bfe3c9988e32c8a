package files

import (
	"encoding/hex"
	"errors"
	"strings"
	"testing"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

var (
	adf   = codec.ADF([]byte{0xA0, 0, 0, 0, 0x87})
	other = codec.ADF([]byte{0xA0, 0, 0, 0, 0x88})
	ef    = adf.Child(0x6F10)
)

// The commands and responses of the scripts, under T=1.
const (
	selectADF  = "00a4040405a00000008700"
	probeEF    = "00a40804047fff6f1000"
	selectEF   = "00a4080c047fff6f10"
	currentADF = "00a40004027fff00"
	status     = "80f2000107"
	read       = "00b0000002"
	update     = "00d600000107"

	adfFCP    = "620b820278218405a0000000879000"
	efFCP     = "620c8202412183026f10800200029000"
	namesADF  = "8405a0000000879000"
	restarted = status + ">6a82 " + currentADF + ">6a82 " + currentADF + ">6a82"
)

// withScript returns files whose application is selected, on a card that then expects just the
// exchanges of a script. Each is a command and its response, with ">" between them.
func withScript(t *testing.T, script string) *Files {
	t.Helper()
	left := strings.Fields(selectADF + ">" + adfFCP + " " + script)
	l := link.New(link.Config{Transmit: func(command []byte) ([]byte, error) {
		if len(left) == 0 || !strings.HasPrefix(left[0], hex.EncodeToString(command)+">") {
			t.Fatalf("got %x, want %s", command, left)
		}
		_, response, _ := strings.Cut(left[0], ">")
		left = left[1:]
		return hex.DecodeString(response)
	}, Unsent: func(error) bool { return false }})
	l.Connected(true)
	t.Cleanup(func() {
		if len(left) > 0 {
			t.Errorf("never sent: %s", left)
		}
	})
	f := New(l, cache.New(), secrets.NewKeys(), false)
	fcp, err := f.SelectApplication(adf, First)
	if err != nil {
		t.Fatal(err)
	}
	f.Use(adf, fcp)
	return &f
}

func kindOf(err error) string {
	_, refused := errors.AsType[*Refusal](err)
	_, unknown := errors.AsType[UnknownOutcomeError](err)
	switch {
	case err == nil:
		return "done"
	case errors.Is(err, ErrRestarted):
		return "restarted"
	case refused:
		return "refusal"
	case unknown:
		return "unknown"
	case IsNotFound(err):
		return "not found"
	case Inconclusive(err):
		return "inconclusive"
	default:
		return "failed"
	}
}

func TestWhatASelectRecoversFrom(t *testing.T) {
	const there = " " + status + ">" + namesADF + " "
	for script, want := range map[string]string{
		probeEF + ">" + efFCP:                                              "done",
		probeEF + ">62109000 " + probeEF + ">" + efFCP:                     "done",
		probeEF + ">6f00 " + probeEF + ">6f00" + there:                     "inconclusive",
		probeEF + ">6985" + there + probeEF + ">" + efFCP:                  "done",
		probeEF + ">6985" + there + probeEF + ">6985":                      "failed",
		probeEF + ">6982":                                                  "failed",
		probeEF + ">6a82" + there:                                          "not found",
		probeEF + ">6a82 " + restarted:                                     "restarted",
		probeEF + ">6985 " + restarted:                                     "restarted",
		probeEF + ">6a82 " + status + ">90 " + status + ">90":              "inconclusive",
		probeEF + ">6a82 " + status + ">6a86 " + currentADF + ">" + adfFCP: "not found",
	} {
		t.Run(want, func(t *testing.T) {
			if _, err := withScript(t, script).FCP(ef); kindOf(err) != want {
				t.Errorf("%s: %v", script, err)
			}
		})
	}
}

func TestOnlyAFaultyReadIsRepeated(t *testing.T) {
	reading := ReadCommand(ef, 0, 0, 2)
	writing := Command{Path: ef, APDU: apdu.Updates(0, 0, []byte{7})[0]}
	for _, c := range []struct {
		cmd          Command
		script, want string
	}{
		{reading, read + ">019000 " + read + ">01029000", "done"},
		{reading, read + ">019000 " + read + ">019000", "inconclusive"},
		{reading, read + ">6f00 " + read + ">6f00", "refusal"},
		{reading, read + ">6986", "refusal"},
		{writing, update + ">6f00", "refusal"},
		{writing, update + ">90", "unknown"},
	} {
		t.Run(c.want, func(t *testing.T) {
			if _, err := withScript(t, probeEF+">"+efFCP+" "+c.script).Run(c.cmd); kindOf(err) != c.want {
				t.Errorf("%s: %v", c.script, err)
			}
		})
	}
}

func TestWhatLiesBehindARefusal(t *testing.T) {
	const there = status + ">" + namesADF
	for _, c := range []struct {
		cause       link.Cause
		reliedOnKey bool
		script      string
		lost        bool
	}{
		{link.NotPermitted, false, "", false},
		{link.NotPermitted, true, there, false},
		{link.Deactivated, true, "", false},
		{link.MemoryFault, false, there, false},
		{link.SelectionLost, false, there + " " + selectEF + ">9000", true},
		{link.ConditionsUnmet, true, there + " " + selectEF + ">9000", true},
	} {
		t.Run(string(c.cause), func(t *testing.T) {
			f := withScript(t, probeEF+">"+efFCP+" "+c.script)
			before := f.MakeCurrent(ef)
			lost := f.Diagnose(&Refusal{link.Outcome{Cause: c.cause}, Command{Path: ef}}, c.reliedOnKey)
			if err := errors.Join(before, f.MakeCurrent(ef)); err != nil || lost != c.lost {
				t.Errorf("lost is %v: %v", lost, err)
			}
		})
	}
}

func TestNothingIsSentAfterARestart(t *testing.T) {
	f := withScript(t, restarted)
	if !f.CheckRestart() {
		t.Fatal("the restart was not noticed")
	}
	_, fcpErr := f.FCP(ef)
	_, runErr := f.Run(ReadCommand(other.Child(0x6F10), 0, 0, 2))
	_, ownErr := f.SendUserCommand(apdu.New(apdu.Status, 0, 0, nil, 0))
	for _, err := range []error{fcpErr, runErr, ownErr, f.ConfirmMisses()} {
		if !errors.Is(err, ErrRestarted) {
			t.Error(err)
		}
	}
	if err := f.Poll(); err != nil || !f.Restarted() {
		t.Errorf("the presence check: %v", err)
	}
}

func TestASecondChannelIsAskedForOnce(t *testing.T) {
	for answer, want := range map[string]int{"029000": 2, "9000": 0, "009000": 0, "149000": 0, "01019000": 0, "6881": 0} {
		f := withScript(t, "0070000001>"+answer)
		for range 2 {
			if ch := f.channelFor(other); ch.number != want || f.channelFor(ef) != &f.basic {
				t.Errorf("%s: channel %d", answer, ch.number)
			}
		}
	}
}

func TestAChannelThatHasClosedIsOpenedAgain(t *testing.T) {
	const selectOther = "a4040405a00000008800>"
	f := withScript(t, "0070000001>019000 01"+selectOther+"6881 "+status+">"+namesADF+" 0070000001>029000 02"+selectOther+adfFCP)
	if err := f.MakeCurrent(other); err != nil {
		t.Error(err)
	}
}

func TestOnlyAMissInTheCurrentDFLeavesItCurrent(t *testing.T) {
	for missed, stays := range map[codec.Path]bool{adf.Child(codec.FIDAD): true, adf.Child(0x5F3A).Child(0x4F30): false} {
		var ch channel
		ch.entered(adf)
		ch.reached(ef, false)
		if !ch.isAt(ef) || !ch.isAt(adf) {
			t.Fatal("the file that was reached is not current")
		}
		ch.missed(missed)
		if ch.isAt(ef) || is(ch.df, adf) != stays || !is(ch.app, adf) {
			t.Errorf("after a miss of %s: %+v", missed, ch)
		}
	}
}

func TestOnlyAFileOfTheApplicationRaisesOrEndsTheDoubt(t *testing.T) {
	f := withScript(t, "00a40804022f1000>6a82 00a40804047fff6f1100>6a82 00a40804022f1100>"+efFCP+" "+probeEF+">"+efFCP)
	for _, step := range []struct {
		path    codec.Path
		inDoubt bool
	}{{codec.MF.Child(0x2F10), false}, {adf.Child(0x6F11), true}, {codec.MF.Child(0x2F11), true}, {ef, false}} {
		if _, err := f.UnconfirmedFCP(step.path); f.MissesInDoubt() != step.inDoubt {
			t.Errorf("after %s (%v): in doubt is %v", step.path, err, f.MissesInDoubt())
		}
	}
}

func TestAnApplicationIsClosedByItsAID(t *testing.T) {
	withScript(t, "00a4044c05a000000087>9000").CloseApplication()
}
