package tlv

import (
	"encoding/hex"
	"fmt"
	"reflect"
	"testing"
)

func TestParse(t *testing.T) {
	for input, want := range map[string]string{
		"4f01aa5000":         "[{4f aa} {50 }] <nil>",
		"009f700107ffff":     "[{9f70 07}] <nil>",
		"8081020102":         "[{80 0102}] <nil>",
		"800101810501":       "[{80 01}] tag 81 claims 5 bytes, and 1 are left",
		"8080":               "[] tag 80 has a malformed length",
		"8084ffffffff":       "[] tag 80 has a malformed length",
		"80":                 "[] an object ends before its length",
		"9f8181818101000000": "[] a tag is longer than 3 bytes",
	} {
		b, _ := hex.DecodeString(input)
		list, err := Parse(b)
		if got := fmt.Sprintf("%x %v", list, err); got != want {
			t.Errorf("%s: got %s, want %s", input, got, want)
		}
	}
}

func TestLengths(t *testing.T) {
	for n, want := range map[int]string{0: "6200", 127: "627f", 128: "628180", 255: "6281ff", 256: "62820100"} {
		if b := Encode(0x62, make([]byte, n)); hex.EncodeToString(b[:len(b)-n]) != want {
			t.Errorf("%d bytes: %x", n, b[:len(b)-n])
		}
	}
}

func TestComprehensionTagsHaveOneByte(t *testing.T) {
	if list, err := ParseComprehension([]byte{0xBF, 0x01, 0x08}); err != nil || list[0].Tag != 0xBF {
		t.Errorf("%x, %v", list, err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x62\x04\x82\x02\x41\x21\xff\x9f\x70\x81\x01\x07"))
	f.Fuzz(func(t *testing.T, b []byte) {
		for _, parse := range []func([]byte) (List, error){Parse, ParseComprehension} {
			list, _ := parse(b)
			if again, err := parse(list.Bytes()); err != nil || !reflect.DeepEqual(list, again) {
				t.Errorf("%x became %x: %v", list, again, err)
			}
		}
	})
}
