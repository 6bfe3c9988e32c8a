package program

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// losesAnswer is a line that loses the answer to one AUTHENTICATE, counted from 1.
type losesAnswer struct {
	cardio.Transport

	left int
	err  error // nil for an answer that is cut short
}

func (l *losesAnswer) Transmit(command []byte) ([]byte, error) {
	response, err := l.Transport.Transmit(command)
	if apdu.Instruction(command[1]) != apdu.Authenticate {
		return response, err
	}
	l.left--
	if l.left == 0 {
		return response[:1], l.err
	}
	return response, err
}

func TestALostAnswerSaysNothingOfTheKeys(t *testing.T) {
	rows, files := rowFor("999700000000001"), phoneFiles(t)
	whole := newCard(t, files, nil)
	whole.run(newProgrammer(t, rows, Options{}))
	for _, loss := range []error{nil, errors.New("the reader failed")} {
		for n := 1; n <= whole.count(apdu.Authenticate); n++ {
			c := newCard(t, files, nil)
			c.Transport = &losesAnswer{c.Transport, n, loss}
			report := c.run(newProgrammer(t, rows, Options{}))
			if report.Result != Fail {
				t.Fatalf("challenge %d, %v: %s", n, loss, report.Summary())
			}
			cause := report.Cause().Error()
			blamesKeys := strings.Contains(cause, "does not answer with them")
			failsCheck := report.Check != nil && slices.ContainsFunc(report.Check.Lines, func(l check.Line) bool { return l.Outcome == check.Fail })
			if blamesKeys || failsCheck {
				t.Errorf("challenge %d, %v: %s", n, loss, cause)
			}
		}
	}
}

// refusesChallenges answers each AUTHENTICATE with a status word.
type refusesChallenges struct {
	cardio.Transport

	sw apdu.SW
}

func (r refusesChallenges) Transmit(command []byte) ([]byte, error) {
	if apdu.Instruction(command[1]) == apdu.Authenticate {
		return apdu.Response{SW: r.sw}.Bytes(), nil
	}
	return r.Transport.Transmit(command)
}

func TestAChallengeThatTheCardDoesNotRunSaysNothingOfTheKeys(t *testing.T) {
	t.Parallel()
	for _, sw := range []apdu.SW{apdu.TechnicalProblem, 0x6400, apdu.ConditionsNotMet} {
		c := newCard(t, nil, nil)
		c.Transport = refusesChallenges{c.Transport, sw}
		p := newProgrammer(t, rowFor("999700000000001"), Options{})
		unknown := newProgrammer(t, rowFor("999700000000001"), Options{CardType: "unknown"})
		// The card's keys cannot be written, are written, and are in their files already.
		for run, report := range []Report{c.run(unknown), c.run(p), c.run(p)} {
			if report.Result != Fail || !strings.Contains(report.Cause().Error(), "did not show whether MF/ADF_USIM has the keys") {
				t.Errorf("%v, run %d: %s: %v", sw, run, report.Summary(), report.Cause())
			}
		}
		if report := c.checks(p.options.Sheet); report.Result != check.NotChecked {
			t.Errorf("%v: %s", sw, report.Text(false))
		}
	}
}

func TestTheKeyFileOfASecondUSIMIsNamedAsInTheTree(t *testing.T) {
	t.Parallel()
	s := emulator.Demo()
	s.Programmable = true
	s.Applications = []codec.Kind{codec.USIM, codec.USIM}
	chip := must(emulator.New(s))
	c := &testCard{T: t, Transport: cardio.Direct(chip), chip: chip}
	written := c.passes(rowFor("001010000000002"), Options{}).Written
	want := []string{"MF/DF_SYSTEM/EF_SIM_AUTH_KEY", "MF/ADF_USIM/EF_USIM_AUTH_KEY", "MF/ADF_USIM_2/EF_USIM_AUTH_KEY"}
	if !slices.Equal(written[max(0, len(written)-len(want)):], want) {
		t.Errorf("written: %v, want %v at the end", written, want)
	}
}
