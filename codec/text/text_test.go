package text

import (
	"errors"
	"strings"
	"testing"
)

func TestDecode(t *testing.T) {
	for _, saved := range []string{"ab", "\xEF\xBB\xBFab", "\xFF\xFEa\x00b\x00", "\xFE\xFF\x00a\x00b", "a\x00b\x00", "\x00a\x00b"} {
		if got := Decode([]byte(saved)); string(got) != "ab" {
			t.Errorf("%q gave %q", saved, got)
		}
	}
}

func TestPrintable(t *testing.T) {
	if got := Printable("é\x1b[2J\n\u202e\xff"); got != "é\ufffd[2J\ufffd\ufffd\ufffd" {
		t.Errorf("%q", got)
	}
}

func TestJSONErrorsNameNoValue(t *testing.T) {
	for input, want := range map[string]string{
		`{"k": "777z"}`: "k: expected pairs of hex digits", `{"k": 777}`: "k must be a string", "{\n\"k\": 777z}": "line 2",
		`{"k": "77`: "unfinished", `{"x": 777}`: `unknown field "x"`, `{} 777`: "more text", `[777]`: "an object",
	} {
		var into struct {
			K Hex `json:"k"`
		}
		err := ParseJSON([]byte(input), &into)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "77") {
			t.Errorf("%s: %v", input, err)
		}
	}
}

func TestJSONSplitAnywhereIsUnfinished(t *testing.T) {
	const (
		little = "{\x00\"\x00\xe9\x00\x3d\xd8\x00\xde\"\x00:\x001\x00}\x00"
		big    = "\x00{\x00\"\x00\xe9\xd8\x3d\xde\x00\x00\"\x00:\x001\x00}"
	)
	for _, saved := range []string{`{"é😀":1}`, markUTF8 + `{"é😀":1}`, little, big, markUTF16LE + little, markUTF16BE + big} {
		var object map[string]int
		for cut := range len(saved) {
			if err := ParseJSON([]byte(saved[:cut]), &object); !errors.Is(err, ErrUnfinished) {
				t.Errorf("%q: %v", saved[:cut], err)
			}
		}
		if err := ParseJSON([]byte(saved), &object); err != nil || object["é😀"] != 1 {
			t.Errorf("%q: %v, %v", saved, object, err)
		}
	}
}
