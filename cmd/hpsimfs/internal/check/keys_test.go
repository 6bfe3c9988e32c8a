package check

import (
	"context"
	"errors"
	"slices"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec/aka"
)

// failingCard gives an error in the place of each answer to a challenge.
type failingCard struct {
	*cardio.Card

	err error
}

func (c failingCard) Authenticate(aka.Challenge) (aka.Answer, error) { return aka.Answer{}, c.err }

func TestOnlyAnAnswerOfTheCardFailsItsKeys(t *testing.T) {
	chip, err := emulator.New(emulator.Demo())
	if err != nil {
		t.Fatal(err)
	}
	session, err := cardio.Open(context.Background(), cardio.Direct(chip), cardio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer session.Close()
	given := &GivenKeys{Keys: aka.Keys{Algorithm: aka.XOR, K: []byte("sixteen bytes, K")}}
	for reason, want := range map[cardio.Reason]Outcome{
		cardio.OutcomeUnknown: NotChecked,
		cardio.NoCard:         NotChecked,
		cardio.CardReset:      NotChecked,
		cardio.Unavailable:    NotChecked,
		cardio.Interrupted:    NotChecked,
		cardio.PINRequired:    NotChecked,
		cardio.MACFailure:     Fail,
		cardio.CardError:      NotChecked,
	} {
		var report Report
		_ = session.Do(context.Background(), func(card *cardio.Card) error {
			report = Run(failingCard{card, reason.Errorf("it went wrong")}, Options{Given: given})
			return nil
		})
		keys := report.Lines[slices.IndexFunc(report.Lines, func(l Line) bool { return l.Name == "keys" })]
		if keys.Outcome != want || report.Result != want {
			t.Errorf("%s: the keys are %s and the card is %s, want %s", reason, keys.Outcome, report.Result, want)
		}
		if reason != cardio.MACFailure && !errors.Is(keys.Reason, reason) {
			t.Errorf("%s: the line has the reason %v", reason, keys.Reason)
		}
	}
}
