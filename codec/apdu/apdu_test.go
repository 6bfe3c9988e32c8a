package apdu

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"reflect"
	"strings"
	"testing"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

func TestCommandCases(t *testing.T) {
	for want, c := range map[string]Command{
		"80f2010c 80f2010c00":             New(Status, Initialised, ReturnNothing, nil, 0),
		"01b0010200 01b0010200":           ReadBinaryAt(0x102, MaxLe).OnChannel(1),
		"4fdc020401aa 4fdc020401aa":       Updates(2, 0, []byte{0xAA})[0].OnChannel(19),
		"00a40004023f0000 00a40004023f00": New(Select, SelectByFID, ReturnFCP, MF.Bytes(), MaxLe),
	} {
		if got := fmt.Sprintf("%x %x", c.Bytes(), c.TPDU()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		if parsed, err := Parse(c.Bytes()); err != nil || !reflect.DeepEqual(parsed, c) {
			t.Errorf("%s parses as %+v, %v", want, parsed, err)
		}
	}
}

func TestEveryStatusOfClause713HasAMeaning(t *testing.T) {
	for _, sw := range []SW{
		0x9000, 0x9112, 0x9300, 0x9850, 0x9862, 0x6200, 0x6281, 0x6282, 0x6283, 0x62F1, 0x62F3, 0x63C2, 0x63F1, 0x6400,
		0x6500, 0x6581, 0x6700, 0x6701, 0x6800, 0x6881, 0x6882, 0x6981, 0x6982, 0x6983, 0x6984, 0x6985, 0x6986, 0x6A80,
		0x6A81, 0x6A82, 0x6A83, 0x6A86, 0x6A87, 0x6A88, 0x6B00, 0x6E00, 0x6F00, 0x6F01,
	} {
		if sw.Meaning() == SW(0x1234).Meaning() {
			t.Errorf("%s has no meaning", sw.Hex())
		}
	}
}

var fcps = map[string]string{
	"6217 82024121 83026f07 8a0105 8b036f0603 80020009 880138":          "transparent 6f07 sfi=07 9=0x0 off=false arr=6f06/3 []",
	"6219 82054221002602 83022f00 8a0104 8b032f0604 8002004c 8800":      "linear-fixed 2f00 sfi=00 76=2x38 off=true arr=2f06/4 []",
	"6217 82054621000305 83026f39 8a0107 8b076f060001010200":            "cyclic 6f39 sfi=19 15=5x3 off=false arr=6f06/2 []",
	"621a 82027821 83023f00 8a0105 c60d 900140 830101 950108 83020000 ": "df 3f00 sfi=00 0=0x0 off=false arr=0000/0 [{PIN1 false}]",
	"6216 82027821 83023f00 c60c 900160 830101 830181 83010a":           "df 3f00 sfi=00 0=0x0 off=false arr=0000/0 [{PIN1 false} {PIN2 true} {ADM1 true}]",
	"6204 82024121":              "the FCP has no file size",
	"620a 82024121 8004ffffffff": "the FCP claims a file of more than 65535 bytes",
	"6207 82054221010002":        "the FCP claims 2 records of 256 bytes",
	"6f02 8400":                  "expected tag 62, found 6F",
	"6210 82024121":              "tag 62 claims 16 bytes, and 4 are left",
	"6208 82024121 80050009":     "tag 80 claims 5 bytes, and 2 are left",
}

func TestParseFCP(t *testing.T) {
	for input, want := range fcps {
		f, err := ParseFCP(unhex(input))
		got := fmt.Sprintf("%s %s sfi=%02x %d=%dx%d off=%v arr=%s/%d %v",
			f.Structure, f.FID, f.SFI, f.Size, f.Records, f.RecordLength, f.Deactivated, f.ARR, f.ARRRecord, f.Keys)
		if err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%s:\n got %s\nwant %s", input, got, want)
		}
	}
}

func TestSecrets(t *testing.T) {
	pin, _ := ParsePIN("1234")
	adm, _ := ParseADM("0123456789ABCDEF")
	if got := fmt.Sprintf("%x %x %v %x", pin[:], adm[:], pin, adm); got != "31323334ffffffff 0123456789abcdef ******** ********" {
		t.Error(got)
	}
	for _, bad := range []string{"", "123456789", "12 34", "１２３４"} {
		_, pinErr := ParsePIN(bad)
		_, admErr := ParseADM(bad)
		if pinErr == nil || admErr == nil {
			t.Errorf("%q was accepted", bad)
		}
	}
}

func FuzzFCP(f *testing.F) {
	for input := range fcps {
		f.Add(unhex(input))
	}
	f.Fuzz(func(t *testing.T, b []byte) {
		fcp, err := ParseFCP(b)
		if err != nil {
			return
		}
		if same := fcp.Restate(fcp.Deactivated, func(k KeyStatus) bool { return k.Enabled }); !bytes.Equal(same, b) {
			t.Errorf("restating changed %x to %x", b, same)
		}
		again, err := ParseFCP(fcp.Bytes())
		keysChanged := fcp.Structure == DF && !reflect.DeepEqual(again.Keys, fcp.Keys)
		if err != nil || again.Size != fcp.Size || keysChanged {
			t.Errorf("%+v became %+v: %v", fcp, again, err)
		}
	})
}

func FuzzCommand(f *testing.F) {
	f.Add(unhex("00a40004023f0000"))
	f.Fuzz(func(t *testing.T, b []byte) {
		if c, err := Parse(b); err == nil && !bytes.Equal(c.Bytes(), b) {
			t.Errorf("%x became %x", b, c.Bytes())
		}
	})
}
