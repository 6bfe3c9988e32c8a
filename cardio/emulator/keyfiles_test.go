package emulator

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

const (
	// MILENAGE test set 1
	set1K   = "465b5ce8b199b49faa5f0a2ee238a6bc"
	set1OP  = "cdc202d5123e20f62b6d676ac72cb318"
	set1OPc = "cd63cb71954a9f4e48a5994e37a02baf"

	selectKeyFile = "00a4000c02af20 > 9000\n"
)

func programmable(s *Settings) { s.Programmable = true }

// update returns the line that writes to the start of the current file.
func update(content string) string {
	return fmt.Sprintf("00d60000%02x %s > 9000\n", len(unhex(content)), content)
}

// withFiles makes a card that takes its keys from some transparent files, which are added to a layout.
func withFiles(from Settings, files map[codec.Path]string) func(*Settings) {
	return func(s *Settings) {
		l := layout{files: must(from.layout())}
		for path, content := range files {
			if !slices.ContainsFunc(l.files, func(f File) bool { return f.Path == path.Parent() }) {
				l.df(path.Parent())
			}
			l.transparent(path, ruleOpen, unhex(content))
			if path.Root() == codec.MF {
				fcp := apdu.FCP{Structure: apdu.Transparent, FID: path.FID(), Size: len(unhex(content)), ARR: codec.FIDMFARR, ARRRecord: ruleOpen}
				l.files[len(l.files)-1].FCP = fcp.Bytes()
			}
		}
		s.Files = l.files
		s.Programmable = true
	}
}

var (
	efMilenage     = codec.MF.Child(0xA515).Child(0x6F21)
	sjs1K          = codec.MF.Child(0x7F20).Child(0x00FF)
	sjs1OPc        = codec.MF.Child(0x7F20).Child(0x00F7)
	sjs1Algorithms = codec.MF.Child(0x7FCC).Child(0x6F00)
)

func TestTheSampleWithKeyFilesFollowsAWrite(t *testing.T) {
	sample := must(os.ReadFile("testdata/v2-key-files.json"))
	path := writeTemp(t, sample)
	c := must(Open(path))
	defer c.Close()
	if !bytes.Equal(c.image.bytes(), sample) {
		t.Error("the file would be saved differently")
	}
	play(t, c, selectHPSIM+selectKeyFile+`
		00b0000043 > 6982
		00d6000101 00 > 6982
		`+verifyADM+`
		00b0000043 > 14`+set1K+set1OPc+`(ff){34} 9000
		00d6000101 00 > 9000
		`+set1+` > 9862`)
	if keys, _, err := ReadKeys(path); err != nil || keys.K[0] != 0 {
		t.Errorf("ReadKeys does not follow the write: %v", err)
	}
	play(t, c, update("04"+set1K+set1OP)+set1+" > 612c\n00c000002c > "+set1Answer+" 9000")
	play(t, c, update("05"))
	if _, _, err := ReadKeys(path); !errors.Is(err, ErrNoKeys) {
		t.Errorf("ReadKeys of SHA1-AKA: %v", err)
	}
}

func TestACardFileHasOneSourceOfKeys(t *testing.T) {
	sample := string(must(os.ReadFile("testdata/v2-key-files.json")))
	for want, content := range map[string]string{
		"of its own":             strings.Replace(sample, `"key_files"`, `"k": "`+set1K+`", "key_files"`, 1),
		"sysmoisim or sysmousim": strings.Replace(sample, `"sysmoisim"`, `"other"`, 1),
		"needs version 2":        strings.Replace(sample, `"version": 2`, `"version": 1`, 1),
	} {
		if _, err := Open(writeTemp(t, []byte(content))); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("want %s, got %v", want, err)
		}
	}
	plain := newCard(t, func(s *Settings) {
		programmable(s)
		s.Files = must(s.layout())
		s.Programmable = false
	})
	play(t, plain, verifyADM+selectHPSIM+selectKeyFile+update("0000")+set1+" > 612c")
}

func TestWhatAKeyFileMeans(t *testing.T) {
	// TUAK test set 1 (TS 35.233 6.3)
	k, top := strings.Repeat("ab", 16), strings.Repeat("55", 32)
	const topc = "bd04d9530e87513c5d837ac2ad954623a8e2330c115305a73eb45d1f40cccbff"
	for content, want := range map[string]aka.Keys{
		"34" + set1K + set1OPc: {Algorithm: aka.Milenage, K: unhex(set1K), OPc: unhex(set1OPc)},
		"44" + set1K + set1OP:  {Algorithm: aka.Milenage, K: unhex(set1K), OPc: unhex(set1OPc), RESLength: 4},
		"0f" + k:               {Algorithm: aka.XOR, K: unhex(k), RESLength: 8},
		"4f" + k:               {Algorithm: aka.XOR, K: unhex(k), RESLength: 4},
		"8f" + k:               {Algorithm: aka.XOR, K: unhex(k), RESLength: 16},
		"060001" + top + k:     {Algorithm: aka.TUAK, K: unhex(k), OPc: unhex(topc), RESLength: 4},
		"160101" + topc + k:    {Algorithm: aka.TUAK, K: unhex(k), OPc: unhex(topc), RESLength: 8},
		"560201" + top + k + k: {Algorithm: aka.TUAK, K: unhex(k + k), OPc: unhex(top), RESLength: 16},
	} {
		written := newCard(t, programmable)
		play(t, written, verifyADM+selectHPSIM+selectKeyFile+update(content))
		made := newCard(t, func(s *Settings) { s.Programmable, s.Keys = true, want })
		play(t, made, selectHPSIM)
		vector, result := must(aka.New(want)).Vector(aka.RAND{1}, 32, aka.AMF{})
		script := fmt.Sprintf("0088008122 %x > 61..\n00c00000%02x > db%02x %x 10%x 10%x 9000",
			vector.Bytes(), 36+len(result.RES), len(result.RES), result.RES, result.CK, result.IK)
		play(t, written, script)
		play(t, made, script)
	}
	c := newCard(t, programmable)
	play(t, c, verifyADM+selectHPSIM+selectKeyFile+update("54")+set1+" > 6128\n00c0000028 > db04 a54211d5 10b40b.* 9000")
}

func TestWhatTheEmulatorCannotComputeIsRefused(t *testing.T) {
	for _, content := range []string{
		"15", "11", "cf", "0f" + strings.Repeat("00", 16), strings.Repeat("ff", 67),
		"160301", "160901", "164101", "160102", "160100",
	} {
		c := newCard(t, programmable)
		play(t, c, verifyADM+selectHPSIM+selectKeyFile+update(content)+set1+" > 6985")
		if faults := c.KeyFaults(); len(faults) != 1 {
			t.Errorf("%s: %v", content, faults)
		}
		play(t, must(parseCard(c.image.bytes())), verifyADM+selectHPSIM+selectKeyFile+update("14"+set1K+set1OPc)+set1+" > 612c")
	}
}

var demoADF = codec.ADF(unhex("a000000087100affffffff8900000001"))

func TestTheShortKeyFileAndMilenagesConstants(t *testing.T) {
	constants := "4000204060" + fmt.Sprintf(strings.Repeat("%032x", 5), 0, 1, 2, 4, 8)
	c := newCard(t, withFiles(Demo(), map[codec.Path]string{demoADF.Child(0xAF20): "14" + set1K + set1OPc, efMilenage: constants}))
	play(t, c, verifyADM+selectHPSIM+set1+" > 612c\n"+
		selectKeyFile+update("160101")+set1+" > 6985\n"+update("14"+set1K)+set1+" > 6110\n"+
		"00a4080c04a5156f21 > 9000\n"+update("20")+selectHPSIM+set1+" > 6985")
}

func TestTheKeyFilesOfASysmoUSIM(t *testing.T) {
	c := newCard(t, withFiles(Demo(), map[codec.Path]string{sjs1K: set1K, sjs1OPc: "01" + set1OPc, sjs1Algorithms: "0301"}))
	play(t, c, verifyADM)
	for _, step := range []struct{ path, content, want string }{
		{"7f2000ff", set1K, "612c"},
		{"7f2000f7", "00", "9862"},
		{"7f2000f7", "00" + set1OP, "6110"},
		{"7f2000ff", "00", "9862"},
		{"7f2000f7", "02", "6985"},
		{"7fcc6f00", "0108", "9862"},
		{"7fcc6f00", "0103", "6985"},
	} {
		play(t, c, "00a4080c04"+step.path+" > 9000\n"+update(step.content)+selectHPSIM+set1+" > "+step.want)
	}
}

func TestTheSQNFileIsTheState(t *testing.T) {
	// As shipped, but with a jump of 10 steps, an age of 4, and SQN 161 used.
	state := "d503 000000000140 000000000080 000000000000 0000000000a1" + strings.Repeat("00", 6*30)
	c := newCard(t, withFiles(Demo(), map[codec.Path]string{demoADF.Child(0xAF20): "14" + set1K + set1OPc, demoADF.Child(0xAF30): state}))
	play(t, c, verifyADM+selectHPSIM+"00a4000c02af30 > 9000")
	for _, step := range []struct {
		flags string
		sqn   aka.SQN
		want  string
	}{
		{"", 0, "ok"}, {"", 0, "auts 161"}, {"", 161, "auts 161"}, {"", 32, "ok"}, {"", 16 << 5, "auts 161"},
		{"75", 34, "auts 161"}, {"", 66, "ok"}, {"15", 16 << 5, "ok"}, {"05", 0, "ok"}, {"15", 0, "auts 512"},
	} {
		if step.flags != "" {
			play(t, c, update(step.flags))
		}
		if got := challenge(c, step.sqn, aka.AMF{}); got != step.want {
			t.Errorf("%+v: got %s", step, got)
		}
	}
	play(t, c, "00b0000e12 > 000000000200 0000000000a1 000000000042 9000\n"+
		update("14")+set1+" > 6985\n"+update("1507")+set1+" > 6985")
}
