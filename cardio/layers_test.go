package cardio

import (
	"encoding/hex"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// These tests call the layers of this package one at a time, with neither a session nor a Card's steps above them.

// bench is the layers over an emulated card with a PIN, an HPSIM and a USIM.
type bench struct {
	app    *applicationLayer
	access *accessLayer
	pins   *pinLayer

	chip    *emulator.Card
	answers map[string][]string // by the start of a command; each is given once, in the place of the card's
	sent    []string
}

var (
	rightPIN = Presentation{INS: apdu.VerifyPIN, Key: apdu.PIN1, Secret: emulator.Demo().PIN}
	rightADM = Presentation{INS: apdu.VerifyPIN, Key: apdu.ADM1, Secret: emulator.Demo().ADM}
)

// newBench returns layers that have been initialised, and have presented some secrets.
func newBench(t *testing.T, presented ...Presentation) *bench {
	t.Helper()
	settings := emulator.Demo()
	settings.EnablePIN = true
	settings.Applications = []codec.Kind{codec.HPSIM, codec.USIM}
	chip, err := emulator.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{chip: chip}
	l := link.New(link.Config{Transmit: b.transmit, Unsent: func(error) bool { return false }})
	l.Connected(true)
	c := newCard(l, Options{Log: slog.New(slog.DiscardHandler)}, false, secrets.Vault{})
	b.app, b.access, b.pins = &c.app, &c.access, &c.pins
	err = b.app.initialise()
	for _, p := range presented {
		err = errors.Join(err, b.pins.present(p))
	}
	if err != nil {
		t.Fatal(err)
	}
	b.sent = nil
	return b
}

func (b *bench) transmit(command []byte) ([]byte, error) {
	parsed, _ := apdu.Parse(command)
	name := strings.Fields(parsed.INS.String())[0]
	if parsed.INS == apdu.VerifyPIN && len(parsed.Data) == 0 {
		name = "tries"
	}
	if parsed.INS != apdu.GetResponse {
		b.sent = append(b.sent, name)
	}
	for prefix, answers := range b.answers {
		if len(answers) > 0 && strings.HasPrefix(hex.EncodeToString(command), prefix) {
			b.answers[prefix] = answers[1:]
			return hex.DecodeString(answers[0])
		}
	}
	return b.chip.Transmit(parsed.TPDU()), nil
}

// result returns the reason of an error, and the commands that were sent.
func (b *bench) result(err error) string {
	reason := "done"
	if errors.Is(err, files.ErrRestarted) {
		reason = "restarted"
	} else if err != nil {
		reason = string(ReasonOf(withReason(err)))
	}
	return fmt.Sprint(reason, " ", b.sent)
}

func TestThePinsLayerGuardsEachSecret(t *testing.T) {
	const sent = "done [tries VERIFY]"
	for _, c := range []struct {
		tries, before string // the answers to the question for the tries, and to the same value a while ago
		force         bool
		want, says    string
	}{
		{tries: "63c3", want: sent},
		{tries: "63c2", want: sent},
		{tries: "63c1", want: "last-try [tries]", says: "one try left"},
		{tries: "63c1", force: true, want: sent},
		{tries: "63c0", force: true, want: "blocked [tries]"},
		{tries: "6700", want: "last-try [tries]", says: "does not tell"},
		{tries: "6700", force: true, want: sent},
		{tries: "9000", want: sent},
		{tries: "6a88", want: "card-error [tries]", says: "has no ADM1"},
		{tries: "9000", before: "63c2", want: "wrong-secret [tries]", says: "did not accept"},
		{tries: "63c3", before: "63c2", want: "wrong-secret [tries]", says: "did not accept"},
		{tries: "63c3", before: "90", want: "wrong-secret [tries]", says: "unknown outcome"},
		{tries: "63c3", before: "63c2", force: true, want: sent},
	} {
		b, p := newBench(t), rightADM
		if c.before != "" {
			b.answers = map[string][]string{"0020000a08": {c.before}}
			if err := b.pins.present(p); !SecretSpent(err) {
				t.Fatal(err)
			}
		}
		b.sent, b.answers = nil, map[string][]string{"0020000a": {c.tries}}
		p.Force = c.force
		err := b.pins.present(p)
		if got := b.result(err); got != c.want || !strings.Contains(fmt.Sprint(err), c.says) {
			t.Errorf("%+v: %s: %v", c, got, err)
		}
	}
}

func TestTheAccessLayerRecoversFromARefusalOnce(t *testing.T) {
	for answers, want := range map[string]string{
		"":          "done [UPDATE]",
		"6986":      "done [UPDATE STATUS SELECT UPDATE]",
		"6982":      "done [UPDATE STATUS tries VERIFY UPDATE]",
		"6985":      "done [UPDATE STATUS SELECT tries VERIFY UPDATE]",
		"6986 6982": "pin-required [UPDATE STATUS SELECT UPDATE]",
		"6982 6986": "card-error [UPDATE STATUS tries VERIFY UPDATE]",
		"6984":      "deactivated [UPDATE]",
		"6581":      "card-error [UPDATE STATUS]",
		"90":        "outcome-unknown [UPDATE]",
		"restart":   "restarted [UPDATE STATUS SELECT SELECT]",
	} {
		b := newBench(t, rightADM)
		ad := b.app.inUse.Path.Child(codec.FIDAD)
		if err := errors.Join(b.access.permits(ad, codec.Update), b.access.files.MakeCurrent(ad)); err != nil {
			t.Fatal(err)
		}
		b.sent = nil
		if answers == "restart" {
			b.chip.Reset()
		} else {
			b.answers = map[string][]string{"00d6": strings.Fields(answers)}
		}
		_, err := b.access.run(newFileCommand(ad, codec.Update, apdu.Updates(0, 0, []byte{1})[0]))
		if got := b.result(err); got != want {
			t.Errorf("%q: got %s, want %s: %v", answers, got, want, err)
		}
	}
}

func TestTheAccessLayerAsksForAFailedRecordOnceInATurn(t *testing.T) {
	b := newBench(t)
	b.answers = map[string][]string{"00b202": {"6581"}}
	_, first := b.access.read(dirPath, 2)
	b.sent = nil
	_, second := b.access.read(dirPath, 2)
	if first == nil || b.result(second) != "card-error []" {
		t.Errorf("%v, and then %s", first, b.result(second))
	}
	b.access.cache.BeginTurn()
	if _, err := b.access.read(dirPath, 2); err != nil {
		t.Error(err)
	}
}

func TestTheApplicationLayerTellsOfARecordThatItCannotRead(t *testing.T) {
	for _, sw := range []string{"6985", "6982", "6984", "6f00"} {
		b := newBench(t)
		b.answers = map[string][]string{"00b202": {sw, sw}}
		var got []string
		for app, err := range b.app.directory() {
			if err != nil {
				app.Name = string(ReasonOf(withReason(err)))
			}
			got = append(got, app.Name)
		}
		if fmt.Sprint(got[:2]) != "[ADF_HPSIM card-error]" {
			t.Errorf("%s: %s", sw, got)
		}
	}
}

func TestTheApplicationLayerFinishesOnceThePINIsOutOfTheWay(t *testing.T) {
	b := newBench(t)
	if got := b.result(b.app.finishInitialisation()); got != "done []" || b.app.state() != StatePINRequired {
		t.Errorf("without the PIN: %s, %s", got, b.app.state())
	}
	b = newBench(t, rightPIN)
	if got := b.result(errors.Join(b.app.finishInitialisation(), b.app.finishInitialisation())); got != "done [SELECT READ SELECT READ STATUS]" {
		t.Errorf("with the PIN: %s", got)
	}
}

func TestTheApplicationLayerForgetsTheKeysOnlyIfTheICCIDCannotBeRead(t *testing.T) {
	for restarts, keysLeft := range map[bool]int{true: 2, false: 0} {
		b := newBench(t, rightPIN, rightADM)
		b.answers = map[string][]string{"00b0": {"6986", "6986"}}
		if restarts {
			b.chip.Reset()
		}
		err := b.app.refresh(false)
		if errors.Is(err, files.ErrRestarted) != restarts || len(b.pins.memory.Keys()) != keysLeft {
			t.Errorf("restarts %v: %s, with the keys %v", restarts, b.result(err), b.pins.memory.Keys())
		}
	}
}
