package backup

import (
	"bytes"
	"os"
	"reflect"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// readShared reads data of Osmocom's pySim, which is not part of this repository.
func readShared(t *testing.T, name string) []byte {
	t.Helper()
	file, err := os.ReadFile("../../../../../shared/" + name)
	if err != nil {
		t.Skip("this test needs ../shared/" + name)
	}
	return file
}

func TestTheOlderLayoutGivesTheSameCard(t *testing.T) {
	load := func(name string) map[codec.Path]emulator.File {
		card, err := Load(readShared(t, name))
		if err != nil || len(card.Notes) > 2 {
			t.Fatal(name, err, card.Notes)
		}
		files := map[codec.Path]emulator.File{}
		saved, _ := card.EmulatorFiles()
		for _, f := range saved {
			if fcp, _ := apdu.ParseFCP(f.FCP); fcp.Structure == apdu.DF {
				f = emulator.File{Path: f.Path} // the older layout has no FCP for a DF
			}
			files[f.Path] = f
		}
		return files
	}
	older, newer := load("cards/usim-export-2024.script"), load("cards/usim-export.script")
	if len(older) != 114 || len(newer) != 114 {
		t.Errorf("%d and %d files", len(older), len(newer))
	}
	for path, f := range newer {
		if !reflect.DeepEqual(f, older[path]) {
			t.Errorf("%s differs:\n%v\n%v", path, f, older[path])
		}
	}
}

func TestTheScriptNamesJustWhatPySimKnows(t *testing.T) {
	_, rows, _ := bytes.Cut(readShared(t, "reference/files.tsv"), []byte("\n"))
	count := len(strings.Fields(knownToPySim["MF/ADF.HPSIM"])) // which the list lacks
	for row := range strings.Lines(string(rows)) {
		fields := strings.Split(row, "\t")
		df := "MF"
		for name := range strings.SplitSeq(strings.TrimPrefix(fields[0], "MF"), "/") {
			if name != "" {
				df += "/" + dotted(name)
			}
		}
		if !strings.Contains(knownToPySim[df], strings.ToLower(fields[2])) {
			t.Errorf("%s lacks %s", df, fields[1])
		}
		count++
	}
	for _, fids := range knownToPySim {
		count -= len(strings.Fields(fids))
	}
	if count != 0 {
		t.Errorf("the table is out by %d files", count)
	}
}
