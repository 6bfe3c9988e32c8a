package cache

import (
	"errors"
	"maps"
	"slices"
	"strings"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

var (
	adf     = codec.ADF(codec.USIM.Prefix())
	imsi    = adf.Child(codec.FIDIMSI)
	arr     = adf.Child(codec.FIDARR)
	gsmIMSI = codec.MF.Child(0x7F20).Child(codec.FIDIMSI)
	sqn     = adf.Child(0xAF30)
	sms     = adf.Child(0x6F3C)
	absent  = adf.Child(0x6F46)
	locked  = adf.Child(0x6F08)
)

// survivors fills a cache, and names what is still known after an event.
func survivors(event Event, p codec.Path) string {
	c := New()
	c.KeepFCP(adf, apdu.FCP{Raw: []byte{0}, Structure: apdu.DF})
	for p, size := range map[codec.Path]int{imsi: 9, gsmIMSI: 9, arr: 40, sqn: 200, sms: 176} {
		c.KeepFCP(p, apdu.FCP{Raw: []byte{0}, Size: size})
		c.KeepContent(p, 1, []byte{1})
	}
	c.KeepSearch(sms, []byte{1}, []byte{2})
	c.KeepMiss(absent, errors.New("not found"))
	c.KeepRefusal(locked, errors.New("locked"))

	c.Forget(event, p)

	var names []string
	note := func(name string, known bool) {
		if known {
			names = append(names, name)
		}
	}
	note("adf", c.HasFCP(adf))
	note("imsi", len(c.Contents(imsi)) > 0)
	note("gsm", len(c.Contents(gsmIMSI)) > 0)
	note("sqn", len(c.Contents(sqn)) > 0)
	note("search", len(c.Contents(sms)) > 0 || c.Searched(sms, []byte{1}))
	note("miss", c.Miss(absent) != nil)
	note("refusal", c.Refusal(locked) != nil)
	return strings.Join(names, " ")
}

func TestWhatOutlivesEachEvent(t *testing.T) {
	for _, c := range []struct {
		event Event
		path  codec.Path
		want  string
	}{
		{Written, imsi, "adf imsi sqn search miss"},
		{Written, arr, "adf miss"},
		{StateChanged, imsi, "adf gsm sqn search miss"},
		{StateChanged, arr, "adf miss"},
		{InactiveRefreshed, adf, "gsm"},
		{Unlocked, codec.MF, "adf imsi gsm sqn search miss"},
		{Locked, codec.MF, "adf miss"},
		{PINSet, codec.MF, "imsi gsm sqn search miss refusal"},
		{Challenged, codec.MF, "adf imsi gsm search miss refusal"},
		{Refreshed, codec.MF, ""},
		{SessionReset, codec.MF, ""},
		{OtherReset, codec.MF, "adf imsi gsm sqn search miss"},
		{OtherProgram, codec.MF, ""},
		{UserCommand, codec.MF, ""},
		{MissesInDoubt, codec.MF, "adf imsi gsm sqn search refusal"},
		{SearchDisproved, codec.MF, "adf imsi gsm sqn miss refusal"},
	} {
		if got := survivors(c.event, c.path); got != c.want {
			t.Errorf("event %d at %s leaves %q, want %q", c.event, c.path, got, c.want)
		}
	}
}

func TestWhichFilesAreExpected(t *testing.T) {
	c, keyFile := New(), adf.Child(0xAF20)
	if !c.Expected(imsi) || c.Expected(sms) || c.Expected(keyFile) || c.Expected(gsmIMSI) || c.Expected(adf) {
		t.Error("on a card of which nothing is known, just the mandatory files are expected")
	}
	c.KeepFCP(sms, apdu.FCP{Raw: []byte{0}})
	c.KeepFCP(codec.Sysmoisim.Marker, apdu.FCP{Raw: []byte{0}})
	c.Forget(OtherProgram, codec.MF)
	if !c.Expected(sms) || !c.Expected(keyFile) {
		t.Error("a file that was seen, and the key file of a maker whose marker was, stay expected")
	}
}

func TestAnFCPDisownsWhatAnSFIReadOfAnotherFile(t *testing.T) {
	for sfi, kept := range map[byte]bool{0x07: true, 0x08: false} {
		c := New()
		c.KeepContent(imsi, 0, make([]byte, 9))
		c.KeepFCP(imsi, apdu.FCP{Raw: []byte{0}, Structure: apdu.Transparent, Size: 9, SFI: sfi})
		if _, known := c.Content(imsi, 0); known != kept {
			t.Errorf("SFI %02x: known is %v", sfi, known)
		}
	}
}

func TestOtherFilesMakeOneExpected(t *testing.T) {
	usim, telecom := codec.ADF(codec.USIM.Prefix()), codec.MF.Child(0x7F10)
	spn, gid1 := usim.Child(0x6F46), usim.Child(0x6F3E)
	c := New()
	for _, step := range []struct {
		learn func()
		file  codec.Path
	}{
		{func() { c.Expect(usim) }, telecom},
		{func() { c.KeepFCP(telecom, apdu.FCP{}) }, telecom.Child(0x5F3A)},
		{func() { c.KeepContent(usim.Child(fidUST), 0, []byte{0x00, 0x00, 0x04}) }, spn}, // service 19
	} {
		before := c.Expected(step.file)
		step.learn()
		if before || !c.Expected(step.file) || c.Expected(gid1) {
			t.Errorf("%s: expected before: %t, and after: %t", step.file, before, c.Expected(step.file))
		}
	}
}

func TestEachExpectedNameIsInTheCatalogue(t *testing.T) {
	named := map[string]bool{}
	var walk func(codec.Path)
	walk = func(df codec.Path) {
		for _, row := range codec.Catalogue(df) {
			named[row.Name] = true
			walk(df.Child(row.FID))
		}
	}
	for _, root := range []codec.Path{codec.MF, codec.ADF(codec.USIM.Prefix()), codec.ADF(codec.ISIM.Prefix())} {
		walk(root)
	}
	lists := slices.Concat([]string{besideUSIM}, slices.Collect(maps.Values(usual)), slices.Collect(maps.Values(ofService)))
	for name := range strings.FieldsSeq(strings.Join(lists, " ")) {
		if !named[name] {
			t.Error(name)
		}
	}
}
