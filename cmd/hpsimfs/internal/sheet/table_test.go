package sheet

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func TestRowsThatStartWithAHash(t *testing.T) {
	const other = "8999001000000000020"
	header, commented, plain := xmlRow(1, "", "ICCID", "IMSI"), `<row><c/><c t="inlineStr"><is><t>#`+other+`</t></is></c></row>`, xmlRow(3, "", "$ICCID")
	for _, c := range []struct {
		content       string
		rows, skipped []int
	}{
		{"iccid,imsi\n#" + other + ",$IMSI\n$ICCID,$IMSI\n", []int{3}, []int{2}},
		{"iccid,imsi\n$ICCID,$IMSI\n # $ICCID,$IMSI\n\"#$ICCID\",1\n", []int{2}, []int{3, 4}},
		{"name,iccid,note\n#a,$ICCID,\"two\nlines\"\nb,$ICCID,\n# a note\n", []int{4}, []int{2}},
		{"name,iccid\n,#$ICCID\n,$ICCID\n", []int{3}, []int{2}},
		{"iccid,imsi\n\u00a0#$ICCID,$IMSI\n'#$ICCID,$IMSI\n\uFEFF#$ICCID,$IMSI\n$ICCID,$IMSI\n", []int{5}, []int{2, 3, 4}},
		{"name,iccid\na,#$ICCID\nb,$ICCID\n", []int{3}, []int{2}},
		{"iccid imsi\n# $ICCID $IMSI\n$ICCID $IMSI\n", []int{3}, []int{2}},
		{"#ue0,mil,$IMSI,$K,op,$OP\n# a,\"quote\nue1,mil,$IMSI,$K,op,$OP\n", []int{3}, []int{1}},
		{"iccid,adm\n####,88888888\n$ICCID,88888888\n", []int{3}, []int{2}},
		{tabs(header + commented + plain), []int{3}, []int{2}},
		// Every row starts so.
		{"no,iccid\n#1," + other + "\n#2,$ICCID\nTotal\n", []int{2, 3}, nil},
		{"iccid,imsi\n#$ICCID,$IMSI\n", []int{2}, nil},
		// These do not start so.
		{"name\tslot\ticcid\n\t#1\t$ICCID\nb\t\t" + other + "\n", []int{2, 3}, nil},
		{"name,iccid\n#N/A,$ICCID\nb," + other + "\n", []int{2, 3}, nil},
		{tabs(xmlRow(1, "No", "ICCID") + xmlRow(2, "=ROW()", "$ICCID") + xmlRow(3, "2", other)), []int{2, 3}, nil},
	} {
		content := c.content
		if !strings.HasPrefix(content, zipMagic) {
			content = fill(content)
		}
		var skipped, rows []int
		s := openWith(t, content, Options{Commented: func(c Comments) { skipped = c.Skipped }})
		for row, err := range s.Rows() {
			if err != nil {
				t.Fatalf("%.100q: %v", c.content, err)
			}
			rows = append(rows, row.Line)
		}
		if !slices.Equal(rows, c.rows) || !slices.Equal(skipped, c.skipped) {
			t.Errorf("%.100q: rows %v, skipped %v", c.content, rows, skipped)
		}
		skipped = nil
		row, err := s.Find(Key{ICCID: iccid, IMSI: imsi})
		if err != nil || !slices.Contains(c.rows, row.Line) || row.SharedIMSI() != nil || !slices.Equal(skipped, c.skipped) {
			t.Errorf("%.100q: found %v, %v, skipped %v", c.content, row, err, skipped)
		}
	}
}

func openWith(t *testing.T, content string, options Options) *Sheet {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sheet")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	s, err := Open(path, options)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestAPipeLosesNoRowToThePreview(t *testing.T) {
	const count = 10_000 // more than any buffer
	r, w, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	go func() {
		defer w.Close()
		_, _ = w.WriteString("no,iccid\n" + strings.Repeat("#1,"+iccid+"\n", count))
	}()
	s, err := Open(fmt.Sprint("/dev/fd/", r.Fd()), Options{})
	if err != nil {
		t.Fatal(err)
	}
	rows := 0
	for row, err := range s.Rows() {
		if err == nil && row.HasICCID(iccid) {
			rows++
		}
	}
	if rows != count {
		t.Error(rows)
	}
}

func TestProgressReachesItsTotalAndEnds(t *testing.T) {
	for _, content := range []string{fill("iccid\n$ICCID\n"), tabs(demoRows)} {
		var isFull, isOpen bool
		s := openWith(t, content, Options{Progress: func(done, total int64) {
			isOpen = total != 0
			isFull = isFull || (isOpen && done == total)
		}})
		if isOpen {
			t.Error("a bar would stay while the card is read")
		}
		if _, err := s.Find(Key{ICCID: iccid}); err != nil || !isFull || isOpen {
			t.Error(err, isFull, isOpen)
		}
	}
}

func TestWordsOfOneHeadingAreJoined(t *testing.T) {
	for line, want := range map[string]string{
		"# ICCID Auth Key PIN ADM":    "# ICCID|Auth Key|PIN|ADM",
		"Ki (in hex) [old] OPc":       "Ki (in hex) [old]|OPc",
		"(no) IMSI Ki(a b)c OP":       "(no)|IMSI|Ki(a b)c|OP",
		"IMSI a) Ki (never closed OP": "IMSI|a)|Ki (never closed OP",
	} {
		if got := strings.Join(joinWords(strings.Fields(line), nil), "|"); got != want {
			t.Errorf("%q: got %q, want %q", line, got, want)
		}
	}
}

func BenchmarkLongLinesWithoutAHeader(b *testing.B) {
	lines := []string{strings.Repeat("a,b;c|d ", 1000), "(" + strings.Repeat("a ", 4000)}
	for b.Loop() {
		findLayout(lines, nil)
	}
}

func TestASearchCanBeInterrupted(t *testing.T) {
	s := openWith(t, "iccid\n"+iccid+"\n", Options{})
	ctx, cancel := context.WithCancel(t.Context())
	s.StopWhenDone(ctx)
	if _, err := s.Find(Key{ICCID: iccid}); err != nil {
		t.Fatal(err)
	}
	cancel()
	if _, err := s.Find(Key{ICCID: iccid}); !errors.Is(err, errInterrupted) {
		t.Errorf("got %v", err)
	}
}
