package program

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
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
