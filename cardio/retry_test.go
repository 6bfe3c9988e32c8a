package cardio_test

import (
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// These tests are of what a refused command costs, and of how often it is sent.

// inTurn answers the commands with a prefix with some responses, round and round.
func inTurn(prefix string, responses ...string) quirk {
	n := 0
	return func(command string, _ func(string) string) string {
		if !strings.HasPrefix(command, prefix) {
			return ""
		}
		n++
		return responses[(n-1)%len(responses)]
	}
}

func TestARefusedCommandIsSentTwiceAtMost(t *testing.T) {
	for prefix, act := range map[string]func(*rig) error{
		"00d6": func(r *rig) error { return r.write(codec.FIDAD, unhex("00000003")) },
		"0004": func(r *rig) error {
			return r.do(func(c *cardio.Card) error { return c.SetActive(c.Application().Path.Child(codec.FIDAD), false) })
		},
		"0088": (*rig).authenticate,
	} {
		for _, restartsAt := range []string{"never", prefix} {
			for _, refusals := range [][]string{{"6986", "6982"}, {"6982", "6986"}, {"6985", "6881"}} {
				r := unlocked(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
				r.set(firstOf(r.restartBefore(restartsAt), inTurn(prefix, refusals...)))
				err := act(r)
				if sent := r.take(prefix); err == nil || len(sent) != 2 {
					t.Errorf("a restart at %s, and %s: %v, after %s", restartsAt, refusals, err, sent)
				}
			}
		}
	}
}

func TestALockedFileCostsNoStatus(t *testing.T) {
	r := open(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
	r.want("", r.verify(apdu.ADM1, "88888888", false)) // a key that the file's rule does not name
	r.take("")
	_, err := r.read(codec.FIDIMSI)
	r.want(cardio.PINRequired, err)
	r.wantSent("80f2", 0)
}

func TestASearchPresentsAForgottenKey(t *testing.T) {
	records := codec.MF.Child(0x2F40)
	card := newSearchingCard(2)
	fcp := apdu.FCP{Structure: apdu.LinearFixed, FID: records.FID(), RecordLength: 8, Records: 250, Expanded: unhex(needs("01", "0a"))}
	card.files = []emulator.File{card.files[0], {Path: records, FCP: fcp.Bytes(), Records: slices.Repeat([]text.Hex{codec.Blank(8)}, 250)}}
	r := open(t, &reader{chip: newChip(card.settings), quirk: forgetful(sendsADM, "00a2010408", "00b2010408")}, cardio.Options{})
	r.want("", r.verify(apdu.ADM1, "88888888", false))
	r.take("")
	r.want("", r.do(func(c *cardio.Card) error {
		if all := must(c.ReadAll(records)); len(all) != 250 {
			t.Errorf("%d records", len(all))
		}
		return nil
	}))
	if sent := r.take(""); len(sent) > 25 {
		t.Errorf("250 blank records took %d APDUs", len(sent))
	}
}

func TestRulesBehindAForgottenKeyAreRead(t *testing.T) {
	chip := newChip(withRules("900100 830101", "8b03 6f06 01", needs("03", "0a")))
	r := open(t, &reader{chip: chip}, cardio.Options{})
	r.want("", r.verify(apdu.ADM1, "88888888", false))
	r.set(forgetful(sendsADM, "00b2"))
	r.take("")
	if got := r.access(); got != "ADM1 ADM1 true true" {
		t.Error(got)
	}
	r.wantSent(sendsADM, 1)
}

func TestARestartAtAnyAPDUDoesNotSendARefusedUpdateAThirdTime(t *testing.T) {
	atEachAPDU(t, func(t *testing.T, restarts func(*emulator.Card) quirk) {
		t.Helper()
		r := unlocked(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
		r.want("", r.do(func(c *cardio.Card) error { // so that the refusal's explanation has to select EF_ARR
			_, err := c.FCP(c.Application().Path.Child(codec.FIDARR))
			return err
		}))
		r.set(firstOf(restarts(r.chip), answer("00d6", "6986")))
		err := r.write(codec.FIDAD, unhex("00000003"))
		r.set(nil)
		if sent := r.take("00d6"); err == nil || len(sent) != 2 {
			t.Errorf("%v, after %s", err, sent)
		}
	})
}

func TestAnEFDIRThatItsRuleClosesListsNothing(t *testing.T) {
	r := open(t, &reader{chip: newChip(func(s *emulator.Settings) {
		withLongFile(s)
		fcp := apdu.FCP{Structure: apdu.LinearFixed, FID: codec.FIDDir, RecordLength: 8, Records: 1, Expanded: unhex("800101 9700")}
		s.Files = append(s.Files, emulator.File{Path: codec.MF.Child(codec.FIDDir), FCP: fcp.Bytes(), Records: []text.Hex{codec.Blank(8)}})
	})}, cardio.Options{})
	if names, err := r.list("MF"); err != nil || !slices.Contains(names, "ADF_HPSIM") {
		t.Error(names, err)
	}
}
