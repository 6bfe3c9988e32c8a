package cli

import (
	"encoding/hex"
	"slices"
	"strings"
	"testing"
)

func TestParseATR(t *testing.T) {
	for atr, want := range map[string]string{
		"3b9f96801f878031e073fe211b674a357530350251cc": "",
		"3b9f96801fc78031a073be21136743200718000001a5": "",
		"3B 80 01 81": "",
		"3f00":        "",
		"3b021450":    "",
		"":            "2 to 33 bytes",
		"3b0":         "hex",
		"0000":        "starts with 3b or 3f",
		"3b9f96":      "cut short",
		"3b8001":      "cut short",
		"3b0000":      "too long",
		"3b800180":    "check byte is 80, and the bytes before it give 81",
		"3b800e8e":    "T=14",
	} {
		_, err := parseATR(atr)
		if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
			t.Errorf("%q: want %q, got %v", atr, want, err)
		}
	}
}

func FuzzATR(f *testing.F) {
	f.Add("3b9f96801f878031e073fe211b674a357530350251cc")
	f.Add("3B 80 01 81")
	f.Add("0x3f:02:14:50")
	f.Fuzz(func(t *testing.T, digits string) {
		atr, err := parseATR(digits)
		if err != nil {
			return
		}
		// An ATR announces its own length (ISO/IEC 7816-3 8.2.1).
		for _, other := range [][]byte{atr[:len(atr)-1], slices.Concat(atr, []byte{0})} {
			if _, err := parseATR(hex.EncodeToString(other)); err == nil {
				t.Errorf("both %x and %x are taken", atr, other)
			}
		}
	})
}
