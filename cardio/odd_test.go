package cardio_test

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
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

// These tests are of cards with habits.

const (
	sendsPIN = "0020000108"
	sendsADM = "0020000a08"
)

// once lets a quirk give only one answer.
func once(q quirk) quirk {
	var used atomic.Int32
	return func(command string, card func(string) string) string {
		if used.Load() > 0 {
			return ""
		}
		response := q(command, card)
		if response != "" {
			used.Add(1)
		}
		return response
	}
}

// instead runs the commands with a prefix, and replaces a response that starts with one status by another.
func instead(prefix, from, to string) quirk {
	return func(command string, card func(string) string) string {
		response := card(command)
		if strings.HasPrefix(command, prefix) && strings.HasPrefix(response, from) {
			return to
		}
		return response
	}
}

// withRules makes a card whose ADF has a PIN status template, and whose EF 6F10 has the security attributes given.
func withRules(pinStatus, attributes string, arr ...string) func(*emulator.Settings) {
	fcp := func(objects string) []byte {
		b := unhex(objects)
		return append([]byte{0x62, byte(len(b))}, b...)
	}
	return func(s *emulator.Settings) {
		withLongFile(s)
		adf := s.Files[1].Path
		s.Files[1].FCP = fcp(fmt.Sprintf("82027821 8408%x c6%02x%s", adf.AID(), len(unhex(pinStatus)), pinStatus))
		s.Files[2] = emulator.File{Path: adf.Child(fidLong), FCP: fcp("82024121 83026f10 80020001" + attributes), Data: []byte{7}}
		f := emulator.File{Path: adf.Child(codec.FIDARR), FCP: fcp(fmt.Sprintf("82054221 0020%02x 83026f06 8c020100", len(arr)))}
		for _, record := range arr {
			f.Records = append(f.Records, append(unhex(record), codec.Blank(32-len(unhex(record)))...))
		}
		s.Files = append(s.Files, f)
	}
}

func needs(mode, key string) string { return "8001" + mode + "a406 8301" + key + "950108" }

func expanded(rules string) string { return fmt.Sprintf("ab%02x%s", len(unhex(rules)), rules) }

func (r *rig) access() (summary string) {
	r.want("", r.do(func(c *cardio.Card) error {
		p := c.Application().Path.Child(fidLong)
		read, write := c.Access(p)
		rules, err := c.Rules(p)
		summary = fmt.Sprint(rules.Condition(codec.Read), " ", rules.Condition(codec.Update), " ", read, " ", write)
		return err
	}))
	return summary
}

func TestARefusalCarriesItsKey(t *testing.T) {
	for key, lack := range map[string]cardio.Lack{
		"0a": {Need: cardio.NeedKey, Key: apdu.ADM1},
		"0c": {Need: cardio.NeedKey, Key: apdu.ADM1 + 2},
		"81": {Need: cardio.NeedKey, Key: apdu.PIN2},
		"8a": {Need: cardio.NeedForeignKey, Key: 0x8A},
		"02": {Need: cardio.NeedForeignKey, Key: 0x02},
	} {
		for _, sw := range []string{"6982", "6900", "6985", "9804"} {
			chip := newChip(withRules("900140 830101 830181", expanded(needs("03", key))))
			r := open(t, &reader{chip: chip, quirk: instead("", "6982", sw)}, cardio.Options{})
			_, err := r.read(fidLong)
			r.want(cardio.PINRequired, err)
			if cardio.LackOf(err) != lack {
				t.Errorf("key %s, %s: %v", key, sw, err)
			}
			r.want(cardio.PINRequired, r.write(fidLong, []byte{1}))
		}
	}
}

func TestWhateverTheCardAnswersAWrongKeyIsSentOnce(t *testing.T) {
	for _, sw := range []string{"6f00", "6982", "9804", "6985", "6a80", "6300"} {
		r := open(t, &reader{chip: newChip(nil), quirk: instead(sendsADM, "63", sw)}, cardio.Options{})
		for _, sent := range []int{1, 0} {
			err := r.verify(apdu.ADM1, "1", false)
			r.want(cardio.WrongSecret, err)
			r.wantSent(sendsADM, sent)
			if tries, _ := cardio.TriesOf(err); tries != 2 {
				t.Errorf("%s: %v", sw, err)
			}
		}
	}
}

// The rows are those of TS 102 221 table 9.1. Record 1 of EF_ARR is for SE00, and record 2 for SE01.
func TestTheApplicationNamesItsPIN(t *testing.T) {
	for name, c := range map[string]struct{ pinStatus, key, rule string }{
		"its own, enabled":             {"9001c0 830102 950100 830111", "02", "KEY02"},
		"its own, after the universal": {"9001c0 950108 830111 830102", "02", "KEY02"},
		"the universal in its place":   {"900140 830102 950108 830111", "11", "UPIN"},
		"the universal is not used":    {"900140 830102 950100 830111", "", "KEY02"},
		"both are disabled":            {"900100 830102 950108 830111", "", "UPIN"},
	} {
		t.Run(name, func(t *testing.T) {
			chip := newChip(withRules(c.pinStatus, "8b06 6f06 0001 0102", needs("01", "11"), needs("01", "02")))
			r := open(t, &reader{chip: chip}, cardio.Options{})
			if c.key != "" {
				r.wantState(cardio.StatePINRequired)
				r.want(cardio.PINRequired, r.authenticate())
				if got := r.access(); got != c.rule+" NEV false false" {
					t.Error(got)
				}
			}
			r.take("")
			r.want("", r.verify(apdu.PIN1, "1234", false))
			r.wantSent("002000"+c.key+"08", len(c.key)/2)
			r.wantState(cardio.StateReady)
			if got := r.access(); got != c.rule+" NEV true false" || r.Status().PIN.Enabled != (c.key != "") {
				t.Error(got, r.Status().PIN)
			}
			must(r.read(fidLong))
			r.want("", r.authenticate())
		})
	}
}

func TestTheSecondPINIsPairedWithTheFirst(t *testing.T) {
	r := open(t, &reader{chip: newChip(withRules("900140 830102 830182", expanded(needs("01", "82"))))}, cardio.Options{})
	r.want("", r.verify(apdu.PIN2, "1234", false))
	r.wantSent("0020008208", 1)
	must(r.read(fidLong))
}

func TestRulesAsCardsWriteThem(t *testing.T) {
	for attributes, want := range map[string]string{
		"8c03 03 10 00":                           "ALW KEY02 true true", // TS 102 221 9.2.5
		"8c05 1b 90 90 90 00":                     "ALW ADM1 true false", // E.2.3
		"8c07 bb 1a 1a 11 11 12 12":               "KEY02 KEY02 true true",
		"8c07 bb 1a 1a 1a 1a 1a 00":               "ALW ADM1 true false",
		"8c06 bb 1a 1a 1a 1a 00":                  "ALW ADM1 true false",
		expanded("800102 8001019000"):             "ALW NEV true false",
		expanded("80020202 9000 8001019000"):      "ALW NEV true false",
		expanded("800102 a400 8001019000"):        "ALW NEV true false",
		expanded("8001019000 800102 9000 a40983"): "ALW NEV true false",
		expanded("8001019000 8005"):               "ALW NEV true false",
	} {
		r := open(t, &reader{chip: newChip(withRules("900100 830102", attributes))}, cardio.Options{})
		if got := r.access(); got != want {
			t.Errorf("%s: %s, want %s", attributes, got, want)
		}
		must(r.read(fidLong))
	}
}

// forgetful is a card that needs a key again after each SELECT.
func forgetful(verify string, refuses ...string) quirk {
	var forgotten atomic.Bool
	return func(command string, _ func(string) string) string {
		switch {
		case strings.HasPrefix(command, "00a4"):
			forgotten.Store(true)
		case strings.HasPrefix(command, verify):
			forgotten.Store(false)
		}
		for _, prefix := range refuses {
			if forgotten.Load() && strings.HasPrefix(command, prefix) {
				return "6982"
			}
		}
		return ""
	}
}

func TestAForgottenKeyIsPresentedAgain(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil), quirk: forgetful(sendsADM, "00d6")}, cardio.Options{})
	r.want("", r.verify(apdu.ADM1, "88888888", false))
	r.take("")
	r.want("", r.write(codec.FIDAD, unhex("00000003")))
	r.wantSent(sendsADM, 1)

	r.set(answer("00d6", "6982")) // a card that the key does not help gets it once
	r.want(cardio.PINRequired, r.write(codec.FIDAD, unhex("00000002")))
	r.wantSent(sendsADM, 1)

	r.set(func(command string, _ func(string) string) string { // and not on its last try
		return answer("00d6", "6982")(command, nil) + answer("0020000a00", "63c1")(command, nil)
	})
	r.want(cardio.PINRequired, r.write(codec.FIDAD, unhex("00000002")))
	r.wantSent(sendsADM, 0)
	if r.Status().ADM.Verified {
		t.Error("the status calls a forgotten key verified")
	}

	r = open(t, &reader{chip: newChip(withPIN), quirk: forgetful(sendsPIN, "0088", "00b0000009")}, cardio.Options{})
	r.want("", r.verify(apdu.PIN1, "1234", false))
	r.want("", r.do(func(c *cardio.Card) error { _, err := c.FCP(codec.MF.Child(codec.FIDPL)); return err }))
	r.want("", r.authenticate())
	if imsi := must(r.read(codec.FIDIMSI)); imsi != demoIMSI {
		t.Error(imsi)
	}
}

type idleToolkit struct{ sessions *atomic.Int32 }

func (idleToolkit) Profile() []byte { return []byte{1} }

func (k idleToolkit) Serve(context.Context, *cardio.Proactive) { k.sessions.Add(1) }

func (r *rig) list(path string) (names []string, _ error) {
	var dir tree.Entry
	r.want("", r.do(func(c *cardio.Card) (err error) {
		dir, err = tree.Resolve(c, path)
		return err
	}))
	items, err := tree.NewView(r.Session, tree.Options{}).List(r.t.Context(), dir)
	for _, item := range items {
		names = append(names, item.Name)
	}
	return names, err
}

func TestACardThatRestartsIsInitialisedAgain(t *testing.T) {
	acts := map[string]func(*rig) error{
		"a challenge": (*rig).authenticate,
		"a write":     func(r *rig) error { return r.write(codec.FIDIMSI, unhex("080910101032547699")) },
		"a first look": func(r *rig) error {
			return r.do(func(c *cardio.Card) error { _, err := c.Read(c.Application().Path.Child(codec.FIDARR), 2); return err })
		},
		"a listing": func(r *rig) error {
			names, err := r.list("MF/ADF_HPSIM")
			if got := strings.Join(names, " "); got != "EF_ARR EF_IMSI EF_IMSI.json EF_AD EF_AD.json" {
				return errors.New(got)
			}
			return err
		},
		"waiting": func(*rig) error {
			elapse(30 * time.Second)
			return nil
		},
	}
	for name, act := range acts {
		for _, q := range []quirk{nil, answer("80f20001", "6a86"), instead("", "6985", "6d00")} {
			synctest.Test(t, func(t *testing.T) {
				var sessions atomic.Int32
				r := open(t, &reader{chip: newChip(withPIN), quirk: q}, cardio.Options{Toolkit: idleToolkit{&sessions}})
				r.want("", r.verify(apdu.PIN1, "1234", false))
				r.want("", r.verify(apdu.ADM1, "88888888", false))
				elapse(time.Minute) // a card that has not restarted is left alone
				r.wantSent("8010", 1)
				r.chip.Reset()
				if err := act(r); err != nil {
					t.Fatalf("%s: %v", name, err)
				}
				synctest.Wait()
				if sent := strings.Join(r.take(""), " "); sessions.Load() != 2 || strings.Count(sent, sendsPIN) != 1 || !strings.Contains(sent, "80f2010c") {
					t.Errorf("%s: %d toolkit sessions, after %s", name, sessions.Load(), sent)
				}
				r.want("", r.authenticate())
			})
		}
	}
}

func TestACardThatWasSwappedUnseenGetsNoCommandOfTheOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
		r.want("", r.verify(apdu.ADM1, "88888888", false))
		r.locked(func() { r.chip = newChip(func(s *emulator.Settings) { s.ICCID = "8999001000000000020" }) })
		r.take("")
		r.want(cardio.NoCard, r.write(codec.FIDAD, unhex("00000003")))
		elapse(time.Second)
		if sent := strings.Join(r.take(""), " "); strings.Contains(sent, "00d6") || strings.Contains(sent, sendsADM) {
			t.Error(sent)
		}
		if iccid := r.Status().ICCID; iccid != "8999001000000000020" {
			t.Error(iccid)
		}
	})
}

func TestAChallengeThatMayHaveRunIsNotRepeated(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
	r.set(once(func(command string, _ func(string) string) string {
		if !strings.HasPrefix(command, "0088") {
			return ""
		}
		r.chip.Reset()
		return "6f00"
	}))
	r.want(cardio.CardError, r.authenticate())
	r.wantSent("0088", 1)
	r.want("", r.authenticate())
}

// garbles is the ways in which one answer goes wrong. Each gets the card's proper answer.
var garbles = map[string]func(string) string{
	"cut short":  func(response string) string { return response[:len(response)/4*2-2] + "9000" },
	"refused":    func(string) string { return "6f00" },
	"corrupted":  func(response string) string { return response[:len(response)-4] + "6281" },
	"no status":  func(string) string { return "90" },
	"not wanted": func(string) string { return "6985" },
}

func TestAnyOneGarbledAnswerDoesNoHarm(t *testing.T) {
	const want = "EF_DIR EF_ICCID EF_ICCID.json EF_PL EF_PL.json EF_ARR ADF_USIM ADF_HPSIM"
	for name, garble := range garbles {
		for at := range int32(20) {
			var count atomic.Int32
			q := func(command string, card func(string) string) string {
				response := card(command)
				applies := len(response) > 8 && (name != "not wanted" || strings.HasPrefix(command, "00c0"))
				if applies && count.Add(1) == at+1 {
					return garble(response)
				}
				return response
			}
			chip := newChip(func(s *emulator.Settings) { s.Applications = []codec.Kind{codec.USIM, codec.HPSIM} })
			r := open(t, &reader{chip: chip, quirk: q}, cardio.Options{})
			names, err := r.list("MF")
			s := r.Status()
			if got := strings.Join(names, " "); got != want || s.Application != "ADF_HPSIM" || s.ICCID != "8999001000000000012" || must(r.read(codec.FIDIMSI)) != demoIMSI {
				t.Fatalf("answer %d %s: %s, %v; %+v", at, name, got, err, s)
			}
		}
	}
}

func TestACardThatKeepsGarblingIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(nil), quirk: answer("00a40404", "62109000")}, cardio.Options{})
		elapse(time.Minute)
		r.wantState(cardio.StateError)
		if err := r.Status().LastError; !strings.Contains(err.Error(), "garbled") || strings.Contains(err.Error(), "operator") {
			t.Error(err)
		}
		r.set(nil)
		elapse(25 * time.Second)
		r.want("", r.authenticate())

		r.set(answer("00b202", "90")) // EF_DIR's second record may name an application
		_, err := r.list("MF")
		r.want(cardio.CardError, err)
	})
}

func TestStatusWordsOfSuccess(t *testing.T) {
	r := open(t, &reader{chip: newChip(withLongFile), quirk: instead("00d6", "9000", "63c1")}, cardio.Options{})
	r.want("", r.write(fidLong, codec.Blank(600)))
	r.wantSent("00d6", 3)

	r = open(t, &reader{chip: newChip(nil), quirk: instead("", "61", "910b")}, cardio.Options{})
	r.want("", r.authenticate())
}

func TestTerminalCapabilityGoesToACardThatAsks(t *testing.T) {
	for commands, want := range map[string]string{"870101": "80aa000007a9058003021eff", "870100": ""} {
		r := open(t, &reader{chip: newChip(func(s *emulator.Settings) {
			withLongFile(s)
			s.Files[0].FCP = unhex("6210 82027821 83023f00 a506 800161" + commands) // classes B and C
		})}, cardio.Options{})
		beforeSelection, _, _ := strings.Cut(strings.Join(r.take(""), " "), "00a404")
		if got := regexp.MustCompile(`80aa\w*`).FindString(beforeSelection); got != want {
			t.Errorf("%s: %s", commands, beforeSelection)
		}
	}
}

func TestAChallengeWaitsForOneFileAtMost(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const perAPDU = 30 * time.Millisecond
		r := open(t, &reader{chip: newChip(func(s *emulator.Settings) { s.Applications = []codec.Kind{codec.USIM} })}, cardio.Options{})
		r.set(func(string, func(string) string) string {
			time.Sleep(perAPDU)
			return ""
		})
		for _, dir := range []string{"MF/ADF_USIM", "MF/ADF_USIM", "MF"} {
			go func() { _, _ = r.list(dir) }()
		}
		for range 10 {
			time.Sleep(50 * time.Millisecond)
			challenge, _ := r.nextVector()
			start := time.Now()
			r.want("", r.DoUrgently(t.Context(), func(c *cardio.Card) error {
				if waited := time.Since(start); waited > 3*perAPDU {
					t.Errorf("the challenge waited %v", waited)
				}
				_, err := c.Authenticate(challenge)
				return err
			}))
		}
		elapse(time.Minute)
	})
}

func TestARefusalCarriesEveryKeyThatWouldHelp(t *testing.T) {
	either := "800103 a012 a403830102 a40383010b a40683010a950108"
	r := open(t, &reader{chip: newChip(withRules("900140 830101 830181", expanded(either)))}, cardio.Options{})
	_, err := r.read(fidLong)
	if keys := cardio.LackOf(err).Keys(); !slices.Equal(keys, []apdu.KeyRef{apdu.ADM1 + 1, apdu.ADM1}) {
		t.Errorf("%d: %v", keys, err)
	}
}

func TestOnlyASecretThatWasSentIsSpent(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
	for _, wantSpent := range []bool{true, false} { // the guard holds the second back
		if err := r.verify(apdu.ADM1, "wrong", false); err == nil || cardio.SecretSpent(err) != wantSpent {
			t.Errorf("want spent=%v: %v", wantSpent, err)
		}
	}
}

// TS 102 221 8.8 prescribes 6985 for a file that is not shareable, and is in use on another channel.
func TestAFileThatIsInUseIsAskedForTwice(t *testing.T) {
	const selectLong = "00a40804047fff6f10"
	r := open(t, &reader{chip: newChip(withLongFile), quirk: answer(selectLong, "6985")}, cardio.Options{})
	_, err := r.read(fidLong)
	r.want(cardio.CardError, err)
	r.wantSent(selectLong, 2)
	r.want("", r.authenticate())
}
