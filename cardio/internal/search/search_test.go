package search

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
)

var (
	blank = []byte{0xFF, 0xFF, 0xFF, 0xFF}
	used  = []byte{0x61, 0x01, 0x02, 0xFF}
	other = []byte{0x00, 0xFF, 0xFF, 0xFF}
)

func file(records int, known ...[]byte) File {
	f := File{Records: records, Known: map[int][]byte{}}
	for i, content := range known {
		f.Known[i+1] = content
	}
	return f
}

func TestOnlyACallerWhoWantsALongFileIsWorthASearch(t *testing.T) {
	for want, f := range map[string]File{
		"one record: []":                      file(40, blank),
		"a short file: []":                    file(8, blank, blank),
		"all different: []":                   file(40, used, other),
		"blank: [ffffffff]":                   file(40, used, blank),
		"each only once: [ffffffff 00ffffff]": file(40, other, blank, other, blank, other),
	} {
		got := fmt.Sprintf(": %x", new(Trust).Ahead(f, len(f.Known)+1))
		if !bytes.HasSuffix([]byte(want), []byte(got)) {
			t.Errorf("want %s, got%s", want, got)
		}
	}
}

func TestTheFirstProbesPassOnlyASearchThatComparesEveryByte(t *testing.T) {
	for name, matches := range map[string]func(record, pattern []byte) bool{
		"by the book":       bytes.Equal,
		"never":             func(_, _ []byte) bool { return false },
		"the first byte":    func(r, p []byte) bool { return r[0] == p[0] },
		"all but the first": func(r, p []byte) bool { return bytes.Equal(r[1:], p[1:]) },
		"FF for any byte": func(r, p []byte) bool {
			return slices.EqualFunc(r, p, func(r, p byte) bool { return r == p || p == 0xFF })
		},
	} {
		fails := slices.ContainsFunc(FirstProbes(used), func(p Probe) bool {
			if matches(used, p.Pattern) {
				return !p.Passed([]byte{1, 3})
			}
			return !p.Passed([]byte{3})
		})
		if fails == (name == "by the book") {
			t.Errorf("%s: fails is %v", name, fails)
		}
	}
}

func TestTheFirstProbesFailASearchThatSeesFFAfterARecord(t *testing.T) {
	for _, first := range [][]byte{used, used[:3]} {
		padded := slices.Concat(first, blank[:len(first)-1])
		if !slices.ContainsFunc(FirstProbes(first), func(p Probe) bool { return bytes.Contains(padded, p.Pattern) && !p.Passed([]byte{1}) }) {
			t.Errorf("it passes on %x", first)
		}
	}
}

func TestEachLengthIsProvedOnceAndTheLongestAtBothEnds(t *testing.T) {
	var trust Trust
	for _, step := range []struct{ length, probes int }{{8, 2}, {8, 0}, {4, 1}, {9, 2}} {
		content := make([]byte, step.length)
		if probes := trust.LengthProbes(content, []byte{2}); len(probes) != step.probes {
			t.Errorf("%d bytes take %d probes", step.length, len(probes))
		}
		trust.ProvedLength(content)
	}
}

func TestAnswersThatAreNotBelieved(t *testing.T) {
	f := file(3, used)
	for _, found := range [][]byte{{0}, {4}, {2, 2}, {3, 2}} {
		if f.Possible(found) {
			t.Errorf("%v passed for records of the file", found)
		}
	}
	if !f.Possible([]byte{1, 3}) || !f.Contradicts(blank, []byte{1, 3}) || f.Contradicts(blank, []byte{2, 3}) {
		t.Error("a record that is known must contradict a search, and no other")
	}
	f.Cyclic = true
	if f.Usable([]byte{2, 3}) || !f.Usable([]byte{1, 2, 3}) {
		t.Error("the equal records of a cyclic file count only if they are all of it")
	}
}

func TestABoundaryProbeNeedsTwoSuitableRecords(t *testing.T) {
	for want, f := range map[string]File{
		"":               file(9, blank, blank),
		"0102ff00 [1 2]": file(9, used, other),
		"ffffff61 [2 3]": file(9, blank, blank, used),
		"ffffffff [1]":   file(9, other, blank),
	} {
		got := ""
		for _, probe := range f.BoundaryProbes() {
			got = fmt.Sprintf("%x %d", probe.Pattern, probe.records)
		}
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
