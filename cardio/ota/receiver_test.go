package ota

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"hpsimfs/codec/apdu"
)

// C-APDU TLVs for echo, whose P1 and P2 are the status word.
const (
	case1   = " 2204 00449000 "
	case2   = " 2205 00b0900001 "
	failing = " 2204 00446982 "
)

// The expected bytes follow tables 5.10 to 5.16 of TS 102 226.
func TestExpandedFormat(t *testing.T) {
	for name, c := range map[string][2]string{
		"indefinite holds every response":    {"ae80" + case1 + case2 + case1 + "0000", "af80 23029000 2303da9000 23029000 0000"},
		"definite holds case 2 and the last": {"aa19" + case1 + case2 + case1 + case1, "ab0c 800104 2303da9000 23029000"},
		"a last case 2 is there once":        {"aa0d" + case1 + case2, "ab08 800102 2303da9000"},
		"an action counts":                   {"aa09" + case1 + "810101", "ab07 800102 23029000"},
		"the comprehension flag":             {"aa06 a204 00449000", "ab07 800101 23029000"},
		"an error halts":                     {"aa12" + case1 + failing + case1, "ab07 800102 23026982"},
		"a warning does not":                 {"aa0c 2204 00446283" + case1, "ab07 800102 23029000"},
		"nor do procedure bytes":             {"aa0c 2204 00446110" + case1, "ab07 800102 23029000"},
		"an unknown tag counts":              {"aa16" + case2 + case1 + "770100" + case1, "ab0b 800103 2303da9000 900101"},
		"padding is an unknown tag":          {"ae80" + case1 + "ff" + case1 + "0000", "af80 23029000 900101 0000"},
		"a C-APDU of 3 bytes":                {"aa0b" + case1 + "2203 004490", "ab06 800102 900102"},
		"a length past the end":              {"aa09" + case1 + "2205 00", "ab06 800102 900102"},
		"no length":                          {"aa07" + case1 + "22", "ab06 800102 900103"},
		"half a length":                      {"aa02 2281", "ab06 800101 900103"},
		"a script that does not end":         {"ae80" + case1, "af80 900102 0000"},
		"commands behind the template":       {"aa06" + case1 + case1, "ab06 800100 900102"},
		"the compact format":                 {"00a4000c023f00", "ab06 800100 900101"},
		"chaining that is not first":         {"aa09" + case1 + "830101", "ab06 800102 900101"},
		"chaining without a value":           {"aa02 8300", "ab06 800101 900102"},
		"a chain without its first":          {"aa09 830102" + case1, "ab06 800101 830101"},
		"a chain across a reset":             {"ae80 830111" + case1 + "0000", "af80 830103 0000"},
		"a count of 128 has a sign byte":     {"aa820300" + strings.Repeat(case1, 128), "ab08 80020080 23029000"},
	} {
		if got := new(receiver).run(unhex(c[0]), echo); !bytes.Equal(got, unhex(c[1])) {
			t.Errorf("%s: got %x, want %s", name, got, c[1])
		}
	}
}

func TestChainedScriptsShareTheirSession(t *testing.T) {
	var r receiver
	for i, step := range [][2]string{
		{"830101", "2303 00 9000"}, {"830102", "2303 00 9000"}, {"830103", "2303 00 9000"},
		{"830103", "830101"},
		{"830101", "2303 04 9000"}, {"", "2303 05 9000"},
		{"830102", "830101"}, // the script before it has ended the chain
	} {
		numbered := func([]byte) apdu.Response { return apdu.Response{Data: []byte{byte(i)}, SW: apdu.OK} }
		got := r.run(unhex("ae80"+step[0]+case2+"0000"), numbered)
		if !bytes.Equal(got, unhex("af80"+step[1]+"0000")) {
			t.Errorf("script %d: %x", i, got)
		}
	}
}

func TestAResponseWithoutRoomIsCutAndEndsTheScript(t *testing.T) {
	long := func([]byte) apdu.Response { return apdu.Response{Data: make([]byte, 40000), SW: apdu.OK} }
	got := new(receiver).run(commandScript(slices.Repeat([][]byte{unhex("00b0000000")}, 3)), long)
	responses, err := parseResponseScript(got)
	if err != nil || len(got) > maxBody || len(responses) != 2 {
		t.Fatalf("%d bytes, %d responses, %v", len(got), len(responses), err)
	}
	if last := responses[1]; last.SW != 0x62F1 || len(last.Data) == 0 {
		t.Errorf("%d bytes with %s", len(last.Data), last.SW.Hex())
	}
}
