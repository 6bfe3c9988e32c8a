package emulator

import (
	"encoding/hex"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

const (
	selectHPSIM = "00a4040c07a000000087100a > 9000\n"
	verifyADM   = "0020000a083838383838383838 > 9000\n"
	pin1234     = "31323334ffffffff"
	pin0000     = "30303030ffffffff"
	// MILENAGE test set 1
	set1       = "0088008122 1023553cbe9637a89d218ae64dae47bf35 1055f328b43577b9b94a9ffac354dfafb3"
	set1Answer = "db08a54211d5e3ba50bf10b40ba9a3c58b2a05bbf0d987b21bf8cb10f769bcd751044604127672711c6d3441"
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.Join(strings.Fields(s), ""))
	if err != nil {
		panic(err)
	}
	return b
}

func newCard(t testing.TB, edit func(*Settings)) *Card {
	t.Helper()
	s := Demo()
	if edit != nil {
		edit(&s)
	}
	c, err := New(s)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = c.Close() })
	return c
}

// play runs lines of "command > pattern", and "reset".
func play(t *testing.T, c *Card, script string) {
	t.Helper()
	for line := range strings.Lines(script) {
		line, _, _ = strings.Cut(line, "#")
		command, want, ok := strings.Cut(line, ">")
		if strings.TrimSpace(line) == "reset" {
			c.Reset()
		}
		if !ok {
			continue
		}
		got := hex.EncodeToString(c.Transmit(unhex(command)))
		if !regexp.MustCompile("^" + strings.Join(strings.Fields(want), "") + "$").MatchString(got) {
			t.Fatalf("%s: got %s", strings.TrimSpace(line), got)
		}
	}
}

func withPIN(s *Settings) { s.EnablePIN = true }

func TestATR(t *testing.T) {
	atr, sum := newCard(t, nil).ATR(), byte(0)
	for _, b := range atr[1:] {
		sum ^= b
	}
	// TS, T0, TA1, TD1, TD2, TA3, the historical bytes, TCK
	if sum != 0 || len(atr) != 6+int(atr[1]&0x0F)+1 {
		t.Errorf("%x", atr)
	}
}

func TestWrongCommands(t *testing.T) {
	play(t, newCard(t, nil), `
		> 6700
		00a4 > 6700
		00a4000c053f00 > 6700
		a0a40000023f00 > 6e00
		80a4000c023f00 > 6e00
		00f2000c00 > 6e00
		04a4000c023f00 > 6882
		00ee000000 > 6d00
		00a40000023f00 > 6a86
		00a4000c013f > 6a87
		00a4000c026f07 > 6a82
		00a4000c027fff > 6a82
		00b0000001 > 6986
		00b2011400 > 6981
		00b09e0001 > 6981
		00b2033400 > 6c40
		00b2053440 > 6a83
		0020000200 > 6a88
		8012000010 > 6985
		801400000100 > 6985`)
}

func TestSelection(t *testing.T) {
	three := func(s *Settings) { s.Applications = []codec.Kind{codec.HPSIM, codec.HPSIM, codec.USIM} }
	const partial, current = "07a000000087100a", "80f2000112 > 8410a000000087100affffffff89000000"
	play(t, newCard(t, three), `
		00a4040c`+partial+` > 6985 # not unique, and nothing was selected before
		00a4040e`+partial+` > 6985
		00a4040d`+partial+` > 6a82
		00a4040c10a000000087100affffffff8900000001 > 9000
		00a4040e`+partial+` > 9000
		`+current+`02 9000
		00a4040e`+partial+` > 6a82
		00a4040f`+partial+` > 9000
		`+current+`01 9000
		00a4040e`+partial+` > 9000
		00a4040c07a0000000871002 > 9000
		reset
		00a4040d`+partial+` > 9000 # the last HPSIM, though a USIM came after it
		`+current+`02 9000
		00a4080c047fff6fad > 9000
		00a4090c026f07 > 9000
		00a4030c00 > 9000
		00a4000c022f00 > 9000
		00a4044c10a000000087100affffffff8900000002 > 9000
		00a4000c027fff > 6a82`)
	play(t, newCard(t, func(s *Settings) { s.StrictSelection = true }), `00a4040c`+partial+` > 6985`)
}

func TestRecords(t *testing.T) {
	play(t, newCard(t, nil), `
		00a4000c022f06 > 9000
		00b2000440 > 6a83
		00b2000340 > 80010190008001029700.* 9000 # previous starts at the last
		00b2000240 > 6a83
		00b2000340 > 8001019000800102a406830101.* 9000
		00a2010403 830101 > 6102
		00c0000002 > 0203 9000
		00a2040503 830101 > 6102
		00c0000002 > 0302 9000
		00a2010605 0408 830101 > 6101 # from offset 8
		00a2010603 0c97 00 > 6101 # after the first 97
		00a2010401 77 > 6282
		00dc02f401 00 > 6982
		`+verifyADM+`
		00dc02f401 00 > 6700
		00dc02f430 `+strings.Repeat("11", 48)+` > 9000
		00b2020430 > (11){48} 9000`)
}

func TestCyclicFile(t *testing.T) {
	c := newCard(t, func(s *Settings) {
		s.Files, _ = s.layout()
		fcp := apdu.FCP{Structure: apdu.Cyclic, FID: 0x2F10, SFI: 1, Records: 2, RecordLength: 1, Expanded: unhex("8001039000")}
		s.Files = append(s.Files, File{Path: codec.MF.Child(0x2F10), FCP: fcp.Bytes(), Records: []text.Hex{{1}, {2}}})
	})
	play(t, c, `
		00dc010c0103 > 6981
		00dc000b0103 > 9000
		00b2010401 > 03 9000
		00b2000201 > 01 9000
		00b2000201 > 03 9000`)
}

func TestPINCommands(t *testing.T) {
	play(t, newCard(t, withPIN), selectHPSIM+`
		00b0870009 > 6982
		`+set1+` > 6982
		0020000100 > 63c3
		0020000108`+pin0000+` > 63c2
		0020000108`+pin1234+` > 9000
		0020000100 > 63c3
		00b0870009 > 080910101032547698 9000
		0028000108`+pin1234+` > 6985
		0024000110`+pin1234+`3132ffffffffffff > 6a80
		0024000110`+pin1234+pin0000+` > 9000
		0026000108`+pin1234+` > 63c2
		00b0870009 > 6982
		reset
		0020000108`+pin1234+` > 63c1
		0020000108`+pin1234+` > 63c0
		0020000108`+pin0000+` > 6983
		002c000100 > 63ca
		002c000110 3838383838383838`+pin1234+` > 63c9
		002c000110 3132333435363738`+pin1234+` > 9000
		002c000100 > 63ca
		80f2000025 > .* c6099001c0 830101 83010a 9000
		0026000108`+pin1234+` > 9000
		80f2000025 > .* c609900140 830101 83010a 9000
		0020000108`+pin1234+` > 6985
		0026000a083838383838383838 > 6a81`)
}

func TestAccessFollowsTheCardsOwnARR(t *testing.T) {
	play(t, newCard(t, nil), selectHPSIM+`
		00d6830004 00000003 > 6982
		`+verifyADM+`
		00d6830301 03 > 9000
		00d6830302 0303 > 6700
		00dc023440 8001019700`+strings.Repeat("ff", 59)+` > 9000
		00b0870009 > 6982
		00b0830004 > 00000003 9000
		0004000002 6f06 > 9000
		00b0830004 > 6982 # 4.2.1
		00a4000c023f00 > 9000
		00d6820001 00 > 6982`)
}

func TestDeactivation(t *testing.T) {
	play(t, newCard(t, nil), selectHPSIM+`
		0004000002 6f07 > 6982
		`+verifyADM+`
		0004000002 6f07 > 9000
		00a40004026f07 > 6283
		00c0000000 > 6c19
		00c0000019 > .* 8a0104 .* 9000
		00b0000009 > 6984
		0044000000 > 9000
		00b0000001 > 08 9000
		0004080002 7fff > 9000
		00b0870001 > 6984
		`+set1+` > 6985`)
}

func TestChannels(t *testing.T) {
	play(t, newCard(t, withPIN), `
		01a4000c023f00 > 6881
		0070000001 > 01 9000
		01a4040c07a000000087100a > 9000
		0020000108`+pin1234+` > 9000
		01b0870001 > 08 9000 # a PIN counts on every channel
		00b0870001 > 6a82
		0170000001 > 02 9000
		02b0870001 > 08 9000 # opened from channel 1, it inherits the ADF
		0070000300 > 9000
		0070000001 > 6a81
		0070800100 > 9000
		01b0870001 > 6881
		0070800000 > 6a86`)
}

func TestAuthenticate(t *testing.T) {
	play(t, newCard(t, nil), set1+` > 6985
		`+selectHPSIM+`
		00a4000c023f00 > 9000
		`+set1+` > 6985
		00a4000c027fff > 9000
		`+strings.Replace(set1, "0081", "0080", 1)+` > 6a86
		008800810100 > 6700
		`+strings.Replace(set1, "afb3", "afb4", 1)+` > 9862
		`+set1+` > 612c
		00c000002c > `+set1Answer+` 9000
		`+strings.Replace(set1, "afb3", "afb4", 1)+` > 9862 # the MAC comes before freshness
		`+set1+` > 6110
		00c0000010 > dc0e ba853f3c123ccf44e93596e355c6 9000`)
}

// challenge reports whether the card takes an SQN, and its SQN_MS if not.
func challenge(c *Card, sqn aka.SQN, amf aka.AMF) string {
	s := must(c.credentials(c.mainApplication())).subscriber
	v, _ := s.Vector(aka.RAND{1}, sqn, amf)
	r := c.Transmit(apdu.New(apdu.Authenticate, 0, apdu.ContextAKA, v.Bytes(), 0).Bytes())
	if r[0] != 0x61 {
		return hex.EncodeToString(r)
	}
	r = c.Transmit([]byte{0, 0xC0, 0, 0, r[1]})
	if answer, _ := aka.ParseAnswer(r[:len(r)-2]); answer.AUTS != nil {
		sqnMS, _ := s.VerifyAUTS(v.RAND, *answer.AUTS)
		return fmt.Sprint("auts ", sqnMS)
	}
	return "ok"
}

func TestFreshness(t *testing.T) {
	c := newCard(t, func(s *Settings) { s.MaxSEQJump = 10 })
	play(t, c, selectHPSIM)
	for _, step := range []struct {
		sqn  aka.SQN
		want string
	}{{0, "auts 0"}, {31, "auts 0"}, {11 << 5, "auts 0"}, {10<<5 | 3, "ok"}, {33, "ok"}, {33, "auts 323"}, {9<<5 | 3, "auts 323"}, {20 << 5, "ok"}} {
		got := challenge(c, step.sqn, aka.AMF{})
		if got != step.want {
			t.Errorf("SQN %d: got %s, want %s", step.sqn, got, step.want)
		}
	}
}

func TestXORCardKeepsNoSQN(t *testing.T) {
	c := newCard(t, func(s *Settings) { s.Keys.Algorithm = aka.XOR })
	play(t, c, selectHPSIM)
	got := challenge(c, 0, aka.AMF{}) + challenge(c, 0, aka.AMF{}) + challenge(c, 7, aka.AMF{0xFF, 0xFF})
	if got != "okokauts 7" {
		t.Error(got)
	}
}

func TestRemoteScripts(t *testing.T) {
	c := newCard(t, withPIN)
	// An EF_ICCID that ADM1 may update, as on many real cards.
	play(t, c, selectHPSIM+verifyADM+"00a4000c022f06 > 6a82\n00a4080c022f06 > 9000\n00dc040440 80011b9000"+strings.Repeat("ff", 59)+" > 9000\nreset\n"+selectHPSIM)
	session := c.newRemoteSession()
	run := session.startScript()
	for _, step := range [][3]string{
		{"00d6820001 00", "6982", "none"}, // Annex A
		{"00d6850002 656e", "9000", "none"},
		{"00d6850002 6465", "9000", "1 [{92 013f002f05}]"},
		{"00a4080c047fff6f07", "9000", "1 [{92 013f002f05}]"},
		{"00d6000801 00", "9000", "6 [{92 023f002f053f007fff6f07}]"},
		{set1, "6d00", "6 [{92 023f002f053f007fff6f07}]"},
		{"80f0408010 a000000087100affffffff8900000001", "9000", "4 []"},
		{"80f2400202 4f00 00", "e31f4f10a000000087100affffffff89000000019f700187c503000000ea0280009000", "4 []"},
	} {
		got := hex.EncodeToString(run(unhex(step[0])).Bytes())
		refresh := "none"
		if qualifier, objects, needed := session.refresh(); needed {
			refresh = fmt.Sprintf("%d %x", qualifier, objects)
		}
		if got != step[1] || refresh != step[2] {
			t.Errorf("%s: got %s, and REFRESH %s", step[0], got, refresh)
		}
	}
	play(t, c, "00a4040c07a000000087100a > 6a81\n80f0400010 a000000087100affffffff8900000001 > 6d00")
}

func TestALaterProfileStartsTheApplet(t *testing.T) {
	play(t, newCard(t, func(s *Settings) { s.LocationInterval = time.Minute }), `
		8010000001 01 > 9000
		`+selectHPSIM+`
		80f2010c00 > 9000
		8010000020 0100000000000003`+strings.Repeat("00", 23)+`02 > 910b
		00b0870001 > 08 910b
		801200000b > d009 8103012612 82028182 9000
		801400000d 8103022612 82028281 83022004 > 6a80
		801400000d 8103012612 82028281 83022004 > 9113
		8012000013 > d011 8103022700 82028182 a40102 a503001000 9000
		801400000c 8103022700 82028281 830100 > 9000
		80c200000e d70c 82028281 a40102 a503001000 > 910b`)
}
