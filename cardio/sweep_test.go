package cardio_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// These tests put one fault at every APDU of a piece of work, on several kinds of card.

type kindOfCard struct {
	t1, shared bool
	linger     time.Duration
	habit      quirk
}

var kindsOfCard = map[string]kindOfCard{
	"plain":          {},
	"T=1":            {t1: true},
	"no channels":    {habit: answer("0070", "6881")},
	"STATUS is mute": {habit: answer("80f20001", "6a86")},
	"91xx":           {habit: instead("00a4", "61", "910b")},
	"shared":         {shared: true},
	"lingering":      {shared: true, linger: 100 * time.Millisecond},
}

// withTwoApplications makes a card with a PIN, an HPSIM and a USIM.
func withTwoApplications(s *emulator.Settings) {
	s.EnablePIN = true
	s.Applications = []codec.Kind{codec.HPSIM, codec.USIM}
}

// survey lists, reads and challenges, and returns a line for each result. A step that fails gives "".
func (r *rig) survey() (lines []string) {
	note := func(result any, err error) {
		line := fmt.Sprint(result)
		if err != nil {
			line = ""
		}
		lines = append(lines, line)
	}
	for _, dir := range []string{"MF", "MF/ADF_HPSIM"} {
		note(r.list(dir))
	}
	for _, path := range []string{"MF/ADF_HPSIM/EF_AD", "MF/ADF_USIM/EF_IMSI", "MF/ADF_HPSIM/EF_IMSI.json", "MF/EF_PL"} {
		var result string
		err := r.do(func(c *cardio.Card) error {
			e, err := tree.Resolve(c, path)
			if err != nil {
				return err
			}
			rules, err := c.Rules(e.Path)
			if err != nil {
				return err
			}
			content, err := e.Content(c)
			result = fmt.Sprintf("%s %q", rules.Summary(e.Structure), content)
			return err
		})
		if cardio.ReasonOf(err) == cardio.NotFound {
			result, err = "not found", nil
		}
		note(result, err)
	}
	note("written", r.write(codec.FIDAD, unhex("00000003")))
	note("answered", r.authenticate())
	return lines
}

// fault gives the answer to the APDU that is so many after the chosen one, or "" for the card's own.
type fault func(after int, chip *emulator.Card, command string, card func(string) string) string

func restartsAfter(distances ...int) fault {
	return func(after int, chip *emulator.Card, _ string, _ func(string) string) string {
		if slices.Contains(distances, after) {
			chip.Reset()
		}
		return ""
	}
}

// answering gives a command for a file a status word that is not the card's. 6A83 goes only to READ RECORD.
func answering(sw string) fault {
	instructions := map[string][]string{"6a82": {"a4", "b0", "b2", "d6", "88"}, "6a83": {"b2"}}[sw]
	return func(after int, _ *emulator.Card, command string, _ func(string) string) string {
		if after != 0 || !slices.Contains(instructions, command[2:4]) {
			return ""
		}
		return sw
	}
}

func garbling(garble func(string) string) fault {
	return func(after int, _ *emulator.Card, command string, card func(string) string) string {
		if after != 0 {
			return ""
		}
		response := card(command)
		if len(response) <= 8 {
			return response
		}
		return garble(response)
	}
}

// surveyTwice has the fault in the first survey. It reports whether that came as far as the chosen APDU.
func surveyTwice(t *testing.T, kind kindOfCard, m fault, at int) (first, second []string, reached bool) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		chip := newChip(func(s *emulator.Settings) {
			withTwoApplications(s)
			if kind.t1 {
				s.ATR = unhex("3b 80 01 81")
			}
		})
		r := open(t, &reader{chip: chip, shared: kind.shared, quirk: kind.habit}, cardio.Options{Linger: kind.linger})
		r.want("", r.verify(apdu.PIN1, "1234", false))
		r.want("", r.verify(apdu.ADM1, "88888888", false))
		var count atomic.Int32
		r.set(func(command string, card func(string) string) string {
			time.Sleep(200 * time.Millisecond) // so that a lingering transaction ends in the middle of a listing
			response := m(int(count.Add(1))-1-at, chip, command, card)
			if response == "" && kind.habit != nil {
				return kind.habit(command, card)
			}
			return response
		})
		first = r.survey()
		reached = int(count.Load()) > at
		r.set(kind.habit)
		r.want("", r.write(codec.FIDAD, unhex("00000002")))
		second = r.survey()
	})
	return first, second, reached
}

func TestAFaultAtAnyAPDUGivesNoWrongResult(t *testing.T) {
	faults := map[string]struct {
		fault
		mayFail, garbles bool
	}{
		"a restart":         {fault: restartsAfter(0)},
		"two restarts":      {fault: restartsAfter(0, 17), mayFail: true},
		"cut short":         {fault: garbling(garbles["cut short"]), garbles: true},
		"cut in its rules":  {fault: garbling(func(response string) string { return response[:6] + "9000" }), garbles: true},
		"a false not found": {fault: answering("6a82"), garbles: true},
		"a false end":       {fault: answering("6a83"), garbles: true},
		"the status lost":   {fault: garbling(func(response string) string { return response[:len(response)-4] }), garbles: true},
	}
	for kindName, kind := range kindsOfCard {
		want, _, _ := surveyTwice(t, kind, restartsAfter(), 0)
		if slices.Contains(want, "") {
			t.Fatalf("%s: %q", kindName, want)
		}
		for name, m := range faults {
			if m.garbles && (kind.shared || kind.habit != nil) {
				continue // only the protocol matters to a garbled answer
			}
			t.Run(kindName+"/"+name, func(t *testing.T) {
				t.Parallel()
				for at, reached := 0, true; reached; at++ {
					var first, second []string
					first, second, reached = surveyTwice(t, kind, m.fault, at)
					for i, line := range first {
						// A challenge whose answer is lost has run, so it cannot be repeated.
						excused := line == "" && (m.mayFail || want[i] == "answered")
						if line != want[i] && !excused || second[i] != want[i] {
							t.Errorf("APDU %d: got %.90q and then %.90q, want %.90q", at, line, second[i], want[i])
						}
					}
				}
			})
		}
	}
}
