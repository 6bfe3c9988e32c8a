package keyring

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec/apdu"
)

const adm3 = apdu.ADM1 + 2

// The demo card's secrets, and a value that is none of them.
var (
	pin   = Secret{Source: "the PIN", Value: &apdu.Secret{'1', '2', '3', '4', 0xFF, 0xFF, 0xFF, 0xFF}}
	adm   = Secret{Source: "the ADM key", Value: &apdu.Secret{'8', '8', '8', '8', '8', '8', '8', '8'}}
	wrong = Secret{Source: "the wrong one", Value: &apdu.Secret{'0', '0', '0', '0', 0xFF, 0xFF, 0xFF, 0xFF}}

	faulty = Secret{Source: "the cell", Fault: errors.New("it is no PIN")}
)

// testCard notes the keys for which it is sent a value.
type testCard struct {
	*emulator.Card

	sent []apdu.KeyRef
}

func (c *testCard) Transmit(command []byte) []byte {
	const header = 5
	if apdu.Instruction(command[1]) == apdu.VerifyPIN && len(command) > header {
		c.sent = append(c.sent, apdu.KeyRef(command[3]))
	}
	return c.Card.Transmit(command)
}

func newCard(t *testing.T, enablePIN bool) *testCard {
	t.Helper()
	settings := emulator.Demo()
	settings.EnablePIN = enablePIN
	chip, err := emulator.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	return &testCard{Card: chip}
}

// insert does some work in a new session.
func (c *testCard) insert(work func(*cardio.Card) error) error {
	session, err := cardio.Open(context.Background(), cardio.Direct(c), cardio.Options{})
	if err != nil {
		return err
	}
	defer session.Close()
	return session.Do(context.Background(), work)
}

func lacking(key apdu.KeyRef) error {
	return cardio.Lack{Need: cardio.NeedKey, Key: key}.Mark(cardio.PINRequired.Errorf("refused"))
}

// unlocking returns work that offers the ring some refusals for as long as that helps.
func unlocking(refusals ...error) func(*Ring, *cardio.Card) error {
	return func(r *Ring, c *cardio.Card) error {
		for unlocked := true; unlocked; {
			unlocked = r.Unlock(c, refusals...)
		}
		return r.Err()
	}
}

func TestWhichSecretsAreSent(t *testing.T) {
	type keys = []apdu.KeyRef
	blocked := cardio.Lack{Need: cardio.NeedKey, Key: apdu.ADM1, Blocked: true}.Mark(cardio.Blocked)
	for name, each := range map[string]struct {
		ring      Ring
		pinIsOff  bool
		work      func(*Ring, *cardio.Card) error
		wantSent  keys
		wantError string
	}{
		"all that was given":     {ring: Ring{PIN: pin, ADM: adm}, work: (*Ring).PresentAll, wantSent: keys{apdu.PIN1, apdu.ADM1}},
		"nothing was given":      {work: (*Ring).PresentAll},
		"none after a wrong one": {ring: Ring{PIN: wrong, ADM: adm}, work: (*Ring).PresentAll, wantSent: keys{apdu.PIN1}, wantError: "the wrong one: "},

		"an ADM key of a guessed number waits": {ring: Ring{PIN: pin, ADM: adm}, work: (*Ring).Open, wantSent: keys{apdu.PIN1}},
		"one of a chosen number does not":      {ring: Ring{PIN: pin, ADM: adm, ADMChosen: true}, work: (*Ring).Open, wantSent: keys{apdu.PIN1, apdu.ADM1}},

		"a faulty PIN that is needed":     {ring: Ring{PIN: faulty}, work: (*Ring).Open, wantError: "it is no PIN"},
		"a faulty PIN that is not needed": {ring: Ring{PIN: faulty}, pinIsOff: true, work: (*Ring).Open},

		"only what is lacking, and once": {ring: Ring{PIN: pin, ADM: adm}, work: unlocking(lacking(apdu.ADM1), nil), wantSent: keys{apdu.ADM1}},
		"the PIN before the ADM key":     {ring: Ring{PIN: pin, ADM: adm}, work: unlocking(lacking(apdu.ADM1), lacking(apdu.PIN1)), wantSent: keys{apdu.PIN1, apdu.ADM1}},
		"not to another ADM key":         {ring: Ring{ADM: adm}, work: unlocking(lacking(adm3))},
		"not to a blocked key":           {ring: Ring{ADM: adm}, work: unlocking(blocked)},
	} {
		each.ring.ADMKey = apdu.ADM1
		card := newCard(t, !each.pinIsOff)
		err := card.insert(func(c *cardio.Card) error { return each.work(each.ring.ForCard(), c) })
		if !slices.Equal(card.sent, each.wantSent) {
			t.Errorf("%s: sent %v, want %v", name, card.sent, each.wantSent)
		}
		if (err == nil) != (each.wantError == "") || !strings.Contains(fmt.Sprint(err), each.wantError) {
			t.Errorf("%s: got the error %v, want %q", name, err, each.wantError)
		}
	}
}

func TestACardThatComesAgainLosesNoSecondTry(t *testing.T) {
	card, tray := newCard(t, true), Ring{PIN: wrong}
	open := func(c *cardio.Card) error { return tray.ForCard().Open(c) }
	for range 2 {
		if err := card.insert(open); !errors.Is(err, cardio.WrongSecret) || len(card.sent) != 1 {
			t.Errorf("got %v, after %d values were sent", err, len(card.sent))
		}
	}
	tray.PIN = pin
	if err := card.insert(open); err != nil {
		t.Errorf("with the PIN corrected: %v", err)
	}
}

func TestAnADMKeyOfAnotherNumberIsNamed(t *testing.T) {
	for _, each := range []struct {
		adm         Secret
		presented   bool
		refusals    []error
		want        string
		needsNumber bool
	}{
		{adm: adm, refusals: []error{lacking(apdu.ADM1), lacking(apdu.PIN2)}, want: "<nil>"},
		{refusals: []error{lacking(adm3)}, want: "<nil>"},
		{adm: adm, refusals: []error{lacking(adm3)}, want: "refused; that is ADM3, so the ADM key was not sent to ADM1", needsNumber: true},
		{
			adm: adm, presented: true, refusals: []error{lacking(adm3)},
			want: "refused; that is ADM3, while the ADM key is ADM1, and one run takes only one ADM key",
		},
		{
			adm: adm, refusals: []error{lacking(apdu.ADM1), lacking(adm3)},
			want: "refused; that is ADM3, while other files need ADM1, and one run takes only one ADM key",
		},
	} {
		ring := Ring{ADM: each.adm, ADMKey: apdu.ADM1, presented: map[apdu.KeyRef]bool{apdu.ADM1: each.presented}}
		err := ring.CheckADMNumber(each.refusals)
		number, _ := errors.AsType[ADMNumberError](err)
		if fmt.Sprint(err) != each.want || (number.Needed == adm3) != each.needsNumber || cardio.LackOf(err).Need != "" {
			t.Errorf("got %v with the lack %+v, want %s", err, cardio.LackOf(err), each.want)
		}
	}
}
