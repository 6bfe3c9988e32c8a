package emulator

import (
	"strings"
	"testing"

	"hpsimfs/codec"
)

const (
	selectA  = "00a4040c05a00000000a > 9000\n"
	selectB  = "00a4040c05a00000000b > 9000\n"
	selectMF = "00a4000c023f00 > 9000\n"
)

// guarded is an EF that is read with a key. Its identifier ends in its SFI.
func guarded(df codec.Path, sfi, key string) File {
	return File{
		Path: df.Follow(unhex("6f"+sfi), nil), Data: []byte{1},
		FCP: template("82024121 83026f" + sfi + "8a0105 ab0b 800101 a406 8301" + key + "950108 80020001"),
	}
}

// figureK1 is the card of annex K, but that both applications number their local PIN 81.
func figureK1(s *Settings) {
	a, b := codec.ADF(unhex("a00000000a")), codec.ADF(unhex("a00000000b"))
	s.Files = []File{
		{Path: codec.MF, FCP: template("82027821 83023f00 c60f 9001e0 950100 830111 830101 830102")},
		guarded(codec.MF, "01", "01"),
		guarded(codec.MF, "09", "81"),
		{Path: a, FCP: template("82027821 8405a00000000a c60f 9001e0 950100 830111 830101 830181")},
		guarded(a, "01", "01"),
		guarded(a, "09", "81"),
		{Path: a.Child(0x5F10), FCP: template("82027821 83025f10 c60f 9001e0 950100 830111 830101 830181")},
		guarded(a.Child(0x5F10), "09", "81"),
		{Path: b, FCP: template("82027821 8405a00000000b c60f 9001e0 950100 830111 830102 830181")},
		guarded(b, "09", "81"),
	}
	withT1(s)
}

// pinStatus expects the bits of the enabled keys, and the usage qualifier of the universal PIN.
func pinStatus(enabled, usage string) string {
	return "80f2000000 > .* 9001" + enabled + " 9501" + usage + " 830111 .* 9000\n"
}

// The steps are those of K.1.
func TestTheUniversalPINReplacesAnother(t *testing.T) {
	path := writeTemp(t, newCard(t, figureK1).image.bytes())
	c := must(Open(path))
	play(t, c, pinStatus("e0", "00")+selectA+selectMF+`
		0026820108`+pin1234+` > 6a86 # TS 31.101 9.6
		0026911108`+pin1234+` > 6985
		0026918108`+pin1234+` > 6a88
		0020910108`+pin1234+` > 6a86
		0026910108`+pin0000+` > 63c2
		`+pinStatus("e0", "00")+`
		0026910108`+pin1234+` > 9000
		`+pinStatus("a0", "08")+`
		00b0810001 > 6982
		0020001108`+pin1234+` > 9000
		00b0810001 > 01 9000
		`+selectB+pinStatus("e0", "00")+selectMF+pinStatus("a0", "00"))
	if err := c.Close(); err != nil {
		t.Fatal(err)
	}
	c = must(Open(path))
	defer c.Close()
	play(t, c, pinStatus("a0", "08")+selectB+pinStatus("e0", "00")+selectMF+`
		00b0810001 > 6982 # another application does not open what the universal PIN guards
		`+selectA+pinStatus("a0", "08")+`
		00a4000c025f10 > 9000
		`+pinStatus("a0", "08")+`
		0026000208`+pin1234+` > 9000
		reset
		`+pinStatus("80", "00")+` # K.2, step 25
		`+selectA+`
		0028000108`+pin1234+` > 9000
		`+pinStatus("e0", "00")+`
		0026000108`+pin1234+` > 9000
		reset
		`+selectA+pinStatus("a0", "00")+`
		00b0810001 > 01 9000`)
}

func TestReplacementNeedsAnEnabledUniversalPIN(t *testing.T) {
	play(t, newCard(t, withPIN), "0026910108"+pin1234+" > 6a88")
	play(t, newCard(t, figureK1), `
		0026001108`+pin1234+` > 9000
		0026910108`+pin1234+` > 6985 # 14.2.3`)
}

// 9.4.3, and TS 31.101 9.6.
func TestALocalPINBelongsToItsDF(t *testing.T) {
	saved := newCard(t, figureK1).image.bytes()
	c := must(parseCard(saved))
	play(t, c, `
		0020008108`+pin1234+` > 6a88
		`+selectA+`
		0024008110`+pin1234+pin0000+` > 9000
		00a4000c025f10 > 9000
		00b0890001 > 01 9000
		`+selectMF+`
		00b0890001 > 6982
		`+selectB+`
		00b0890001 > 6982
		0020008108`+pin0000+` > 63c2
		0026008108`+pin1234+` > 9000
		`+pinStatus("c0", "00")+selectA+pinStatus("e0", "00")+`
		00b0890001 > 01 9000
		00200081 > 63c3
		reset
		`+selectB+`
		00b0890001 > 01 9000`)
	for want, content := range map[string]string{
		"df needs version 2": strings.Replace(string(saved), `"version": 2`, `"version": 1`, 1),
		"df names no DF":     strings.Replace(string(saved), `"df": "a00000000a"`, `"df": "3f00/7f99"`, 1),
	} {
		_, err := parseCard([]byte(content))
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}
