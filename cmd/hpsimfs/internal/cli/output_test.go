package cli

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
)

func TestATraceNeverReplacesACardFileOrABackup(t *testing.T) {
	inDirectoryWithInputs(t)
	card := must(emulator.New(emulator.Demo()))
	if err := card.SaveAs("card.json"); err != nil {
		t.Fatal(err)
	}
	saved := string(must(os.ReadFile("card.json")))
	for name, c := range map[string]struct {
		content string
		isKept  bool
	}{
		"a card file":                    {saved, true},
		"a card file of a later release": {strings.Replace(saved, `"version": `, `"version": 9`, 1), true},
		"a damaged card file":            {strings.Replace(saved, `"atr": "`, `"atr": "x`, 1), true},
		"a backup":                       {exportCard(t, card).result, true},
		"an earlier trace":               {"12:00:00.000 > 80f2000c00  # STATUS\n", false},
	} {
		if err := os.WriteFile("target", []byte(c.content), 0o600); err != nil {
			t.Fatal(err)
		}
		got := runOn(card, "info --trace target")
		isKept := string(must(os.ReadFile("target"))) == c.content
		if isKept != c.isKept || isKept != (got.status == exitUsage) {
			t.Errorf("%s: kept %v, with status %d: %s", name, isKept, got.status, got.notices)
		}
	}
}

func TestALargeLogIsNotReadToTellItsKind(t *testing.T) {
	path := filepath.Join(t.TempDir(), "log")
	if err := os.WriteFile(path, []byte(strings.Repeat("time=12:00 level=INFO msg=state\n", 1<<18)), 0o600); err != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	kind := kindOf(path)
	runtime.ReadMemStats(&after)
	if allocated := after.TotalAlloc - before.TotalAlloc; kind != otherFile || allocated > 1<<20 {
		t.Errorf("the kind is %d, and took %d bytes", kind, allocated)
	}
}
