package diff

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
)

var plain = Style{List: func(names []string) string { return strings.Join(names, ", ") }}

func unhex(digits string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	return b
}

func TestWhatIsShownOfAFile(t *testing.T) {
	const secret = "  hex: differs, and is not shown, since it may be a secret\n"
	smsp := func(name, validity string) string { return name + "fd" + strings.Repeat("ff", 26) + validity }
	for _, c := range []struct{ name, a, b, want string }{
		{"MF/ADF_USIM/EF_GID1", "01ff", "02ff", "  hex: 01ff -> 02ff\n"},
		{"MF/ADF_USIM/EF_GID1", "01ff", "01ffff", ""},
		{"MF/ADF_USIM/EF_SMS", strings.Repeat("00", 40), strings.Repeat("00", 38) + "0700", "  hex: 00 -> 07 (at offset 38)\n"},
		{"MF/ADF_USIM/EF_SMSP", smsp("41", "05"), smsp("42", "05"), `  name: "A" -> "B"` + "\n"},
		{"MF/ADF_USIM/EF_SMSP", smsp("41", "05"), smsp("42", "a7"), `  name: "A" -> "B"` + "\n  hex: " + smsp("41", "05") + " -> " + smsp("42", "a7") + "\n"},
		{"MF/ADF_USIM/EF_EHPLMN", "00f110 62f210 ffffff", "62f210 00f110 99f907", `  plmns: gained {"mcc": "999", "mnc": "70"}` + "\n" +
			`  plmns: has the rest in another order: {"mcc": "262", "mnc": "01"}, {"mcc": "001", "mnc": "01"}` + "\n"},
		{"MF/ADF_USIM/EF_AD", "00000002", "55000002", "  hex: 00000002 -> 55000002\n"},
		{"MF/ADF_USIM/DF_5GS/EF_5GAUTHKEYS", "01", "02", secret},
		{"MF/DF_SYSTEM/EF_6F30", "01", "02", secret},
		{"MF/DF_A515/EF_6F0A", "01", "02", secret},
		{"MF/ADF_A000000343100200/EF_AF20", "01", "02", secret},
		{"MF/ADF_USIM/EF_AF20", "01", "02", secret},
	} {
		name, err := codec.ParseName(c.name)
		if err != nil {
			t.Fatal(err)
		}
		if got := plain.Fields("", Fields(name, unhex(c.a), unhex(c.b))); got != c.want {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func sourceOf(t *testing.T, files map[string]string) backup.Card {
	t.Helper()
	dir := t.TempDir()
	for name, content := range files {
		_ = os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o700) // the write fails if this did
		if err := os.WriteFile(filepath.Join(dir, name), unhex(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	source, err := backup.LoadDirectory(dir, false)
	if err != nil {
		t.Fatal(err)
	}
	return source
}

func TestFilesAreMatchedByWhatTheyAre(t *testing.T) {
	const phonebook = "MF/DF_TELECOM/DF_PHONEBOOK/"
	a := sourceOf(t, map[string]string{"MF/DF_7F20/EF_6F3E": "01", phonebook + "EF_PBR/001": ""})
	b := sourceOf(t, map[string]string{"MF/DF_GSM/EF_GID1": "02", phonebook + "EF_PBR/001": "ff", phonebook + "EF_ADN/001": "ff"})
	report, err := Compare(a, b, false)
	got := plain.Report(report, "a", "b") + strings.Join(plain.Notices(report, "a", "b"), "\n")
	want := "MF/DF_GSM/EF_GID1\n  hex: 01 -> 02\nnot compared, since they were not read from a: MF/DF_TELECOM/DF_PHONEBOOK: EF_ADN, EF_PBR"
	if err != nil || got != want {
		t.Errorf("got %q, %v", got, err)
	}
}
