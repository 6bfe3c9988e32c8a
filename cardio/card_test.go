package cardio_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const demoIMSI = "080910101032547698"

func TestClause51InOrder(t *testing.T) {
	var requests []string
	trace := func(e cardio.Exchange) {
		if e.Request != "GET RESPONSE" {
			requests = append(requests, e.Request)
		}
	}
	r := open(t, &reader{chip: newChip(withPIN)}, cardio.Options{Trace: trace})
	r.wantState(cardio.StatePINRequired)
	r.want(cardio.PINRequired, r.authenticate())
	r.want("", r.verify(apdu.PIN1, "1234", false))
	r.wantState(cardio.StateReady)
	r.Close()
	const want = `SELECT MF
TERMINAL CAPABILITY
READ RECORD MF/EF_DIR/001
READ RECORD MF/EF_DIR/001
READ BINARY MF/EF_ICCID
SELECT MF/ADF_HPSIM
VERIFY PIN PIN1 (asks for the tries left)
VERIFY PIN PIN1 (asks for the tries left)
VERIFY PIN PIN1
SELECT MF/ADF_HPSIM/EF_AD
READ BINARY MF/ADF_HPSIM/EF_AD
SELECT MF/ADF_HPSIM/EF_IMSI
READ BINARY MF/ADF_HPSIM/EF_IMSI
STATUS initialised
STATUS terminating`
	if got := strings.Join(requests, "\n"); got != want {
		t.Error(got)
	}
	r.chip.Transmit(unhex("00a4040c07a000000087100a"))
	if got := r.chip.Transmit(unhex("00b0870009")); !bytes.Equal(got, unhex("6982")) {
		t.Errorf("the PIN outlived the session: %x", got)
	}
}

func TestCosts(t *testing.T) {
	for atr, perChallenge := range map[string]int{"3b00": 2, "3b800181": 1} {
		r := open(t, &reader{chip: newChip(func(s *emulator.Settings) { s.ATR = unhex(atr) })}, cardio.Options{})
		r.take("")
		for range 3 {
			must(r.read(codec.FIDIMSI))
			r.want("", r.authenticate())
			r.wantSent("", perChallenge)
		}
		r.want("", r.write(codec.FIDIMSI, unhex(demoIMSI)))
		r.wantSent("", 0)
	}
}

func TestRealCardsAndReaders(t *testing.T) {
	replace := func(from, to string) quirk {
		return func(command string, card func(string) string) string {
			return strings.Replace(card(command), from, to, 1)
		}
	}
	for name, q := range map[string]quirk{
		"the reader fetches the response itself": func(command string, card func(string) string) string {
			response := card(command)
			if len(response) == 4 && response[:2] == "61" {
				return card("00c00000" + response[2:])
			}
			return response
		},
		"61xx repeats, one byte at a time": func(command string, card func(string) string) string {
			response := card(command)
			if strings.HasPrefix(response[len(response)-4:], "61") {
				return response[:len(response)-2] + "01"
			}
			return response
		},
		"61xx overstates, and 6Cxx corrects it": replace("612c", "6100"),
		"every command ends in 91xx": func(command string, card func(string) string) string {
			response, ok := strings.CutSuffix(card(command), "9000")
			return response + map[bool]string{true: "910b"}[ok]
		},
		"EF_DIR is blank":         answer("00b201", strings.Repeat("ff", 48)+"9000"),
		"EF_DIR has extra tags":   replace("5005485053494d", "7305a003800117"),
		"EF_DIR has a short AID":  answer("00b201", "61094f07a000000087100a"+strings.Repeat("ff", 37)+"9000"),
		"EF_DIR is missing":       answer("00a40804022f00", "6a82"),
		"EF_ICCID has no SFI":     answer("00b082", "6a82"),
		"STATUS is not supported": answer("80f201", "6b00"),
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, &reader{chip: newChip(nil), quirk: q}, cardio.Options{})
			r.AskTries() // 63C3, though the PIN is off
			s := r.Status()
			if got := fmt.Sprint(s.State, " ", s.ICCID, " ", s.Application, len(s.AID), s.PIN.Enabled, s.PIN.Tries); got != "ready 8999001000000000012 ADF_HPSIM16 false 3" {
				t.Error(got)
			}
			if imsi := must(r.read(codec.FIDIMSI)); imsi != demoIMSI {
				t.Error(imsi)
			}
			r.want("", r.authenticate())
		})
	}
}

func TestAMisbehavingCardFailsOneRequest(t *testing.T) {
	const read, selectLong = "00b0", "00a40804047fff6f10"
	for name, q := range map[string]quirk{
		"no status word":    answer(read, "90"),
		"truncated":         answer(read, "01029000"),
		"oversized":         answer(read, strings.Repeat("00", 4000)+"9000"),
		"more than Le":      answer(read, strings.Repeat("00", 256)+"9000"),
		"endless 6Cxx":      answer(read, "6c10"),
		"endless 61xx":      answer("00", "6110"),
		"endless data":      answer("00", "aa6101"),
		"false FCP length":  answer(selectLong, "627f820241219000"),
		"enormous file":     answer(selectLong, "6208820241218002ffff9000"),
		"no FCP":            answer(selectLong, "9000"),
		"technical problem": answer(read, "6f00"),
	} {
		t.Run(name, func(t *testing.T) {
			r := open(t, &reader{chip: newChip(withLongFile)}, cardio.Options{})
			r.set(q)
			_, err := r.read(fidLong)
			r.want(cardio.CardError, err)
			if r.set(nil); len(r.take("")) > 600 {
				t.Error("too many APDUs")
			}
			r.want("", r.authenticate())
			r.wantState(cardio.StateReady)
		})
	}
}

func TestRulesThatLeadNowhere(t *testing.T) {
	for _, reference := range []string{"6f0609", "6f0600", "6f9901", "6f0701", "3f0001"} {
		r := open(t, &reader{chip: newChip(nil), quirk: func(command string, card func(string) string) string {
			return strings.Replace(card(command), "8b036f0602", "8b03"+reference, 1)
		}}, cardio.Options{})
		r.want("", r.do(func(c *cardio.Card) error {
			imsi := c.Application().Path.Child(codec.FIDIMSI)
			read, write := c.Access(imsi)
			if _, err := c.Rules(imsi); err == nil || !read || write {
				t.Errorf("%s: %v, read %v, write %v", reference, err, read, write)
			}
			return nil
		}))
	}
}

func TestALongWriteIsWholeOrUndone(t *testing.T) {
	r := open(t, &reader{chip: newChip(withLongFile)}, cardio.Options{})
	content := bytes.Repeat([]byte{7}, 600)
	r.set(answer("00d601fe", "6581"))
	r.want(cardio.CardError, r.write(fidLong, content))
	if got := must(r.read(fidLong)); got != strings.Repeat("00", 600) {
		t.Error(got)
	}
	r.set(nil)
	r.want("", r.write(fidLong, content))
	r.take("")
	content[300] = 8
	r.want("", r.write(fidLong, content))
	r.wantSent("00d6012c0108", 1)
	if r.want("", r.Reset(t.Context())); must(r.read(fidLong)) != fmt.Sprintf("%x", content) {
		t.Error("the card has other bytes")
	}
}

func TestAnotherApplicationLeavesTheSessionAlone(t *testing.T) {
	for name, c := range map[string]struct {
		quirk      quirk
		reselected int
	}{"on a channel": {nil, 0}, "without channels": {answer("0070", "6881"), 1}} {
		t.Run(name, func(t *testing.T) {
			r := open(t, &reader{quirk: c.quirk, chip: newChip(func(s *emulator.Settings) {
				s.EnablePIN, s.Applications = true, []codec.Kind{codec.USIM, codec.HPSIM, codec.USIM}
			})}, cardio.Options{})
			r.want("", r.verify(apdu.PIN1, "1234", false))
			r.take("")
			var names []string
			r.want("", r.do(func(c *cardio.Card) error {
				for app := range c.Applications() {
					names = append(names, app.Name)
					must(c.Read(app.Path.Child(codec.FIDIMSI), 0))
				}
				return nil
			}))
			if r.want("", r.authenticate()); fmt.Sprint(names) != "[ADF_USIM ADF_HPSIM ADF_USIM_2]" {
				t.Error(names)
			}
			r.wantSent("00a4040410a000000087100a", c.reselected)
		})
	}
}

func TestCardsThatAreRefused(t *testing.T) {
	usim := newChip(func(s *emulator.Settings) { s.Applications = []codec.Kind{codec.USIM} })
	for want, r := range map[string]*reader{
		"GSM-only SIM": {chip: usim, quirk: func(command string, _ func(string) string) string {
			return map[bool]string{true: "9f17", false: "6e00"}[strings.HasPrefix(command, "a0a4")]
		}},
		"not a UICC": {chip: usim, quirk: answer("", "6d00")},
		"no HPSIM that can be selected; its EF_DIR lists ADF_USIM": {chip: usim},
	} {
		_, err := cardio.Open(t.Context(), r, cardio.Options{Application: codec.HPSIM.Prefix()})
		if cardio.ReasonOf(err) != cardio.Unsupported || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}

func TestTheLastTryIsGuarded(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
	const withKey = "0020000a08"
	for _, step := range []struct {
		key    string
		force  bool
		reason cardio.Reason
		sent   int
	}{
		{"1", false, cardio.WrongSecret, 1}, {"1", false, cardio.WrongSecret, 0}, {"2", false, cardio.WrongSecret, 1},
		{"88888888", false, cardio.LastTry, 0}, {"88888888", true, "", 1},
		{"1", false, cardio.WrongSecret, 0}, {"1", true, cardio.WrongSecret, 1}, {"3", false, cardio.WrongSecret, 1},
		{"3", true, cardio.WrongSecret, 1}, {"88888888", true, cardio.Blocked, 0},
	} {
		r.want(step.reason, r.verify(apdu.ADM1, step.key, step.force))
		r.wantSent(withKey, step.sent)
	}
	r = open(t, &reader{chip: newChip(nil), quirk: answer("0020000a00", "6700")}, cardio.Options{}) // a card that does not tell
	r.want(cardio.LastTry, r.verify(apdu.ADM1, "4", false))
	r.wantSent(withKey, 0)
}

func TestTraceHidesSecrets(t *testing.T) {
	var trace strings.Builder
	r := open(t, &reader{chip: newChip(withLongFile)}, cardio.Options{Trace: func(e cardio.Exchange) {
		fmt.Fprintf(&trace, "%v %x %x\n", e, e.Command.Bytes, e.Response.Bytes)
	}})
	r.want("", r.verify(apdu.ADM1, "88888888", false))
	r.want("", r.write(fidLong, bytes.Repeat([]byte{0xAB}, 600)))
	r.want("", r.Reset(t.Context()))
	must(r.read(fidLong))
	r.want("", r.authenticate())
	_, result := r.nextVector() // CK and IK depend on RAND alone
	for _, secret := range []string{"383838", "ababab", fmt.Sprintf("%x", result.CK[:4]), fmt.Sprintf("%x", result.IK[:4])} {
		if strings.Contains(trace.String(), secret) {
			t.Errorf("the trace shows %s", secret)
		}
	}
	if !strings.Contains(trace.String(), "0020000a08****************") {
		t.Error(trace.String())
	}
}

func TestADisabledPINThatAnswers9000HidesItsTries(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil), quirk: answer("0020000100", "9000")}, cardio.Options{})
	enable := func(pin string, force bool) error {
		return r.do(func(c *cardio.Card) error {
			return c.Present(cardio.Presentation{INS: apdu.EnablePIN, Key: apdu.PIN1, Secret: must(apdu.ParsePIN(pin)), Force: force})
		})
	}
	r.want(cardio.LastTry, enable("0001", false))
	r.want(cardio.WrongSecret, enable("0001", true))
	r.want(cardio.WrongSecret, enable("0002", false)) // the rejection told
	r.want(cardio.LastTry, enable("0003", false))
	r.wantSent("00280001", 2)
}

func TestLockedRulesAreNotFollowed(t *testing.T) {
	r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
	next := apdu.FID(0x6000)
	r.set(func(command string, _ func(string) string) string {
		if next++; strings.HasPrefix(command, "00a4") {
			return fmt.Sprintf("%x9000", apdu.FCP{Structure: apdu.LinearFixed, Records: 9, RecordLength: 9, ARR: next, ARRRecord: 1}.Bytes())
		}
		return "6982"
	})
	r.take("")
	r.want(cardio.PINRequired, r.do(func(c *cardio.Card) error {
		_, err := c.Rules(c.Application().Path.Child(codec.FIDIMSI))
		return err
	}))
	r.wantSent("", 3)
}
