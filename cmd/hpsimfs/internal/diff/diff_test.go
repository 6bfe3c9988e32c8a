package diff

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

var plain = Style{List: func(names []string) string { return strings.Join(names, ", ") }}

func unhex(digits string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	return b
}

func TestWhatIsShownOfAFile(t *testing.T) {
	const secret = "  hex: differs, and is not shown, since it may be a secret\n"
	const privateKey = "a0020101 a125 800107 8120 c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d" // TS 33.501 C.4.3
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
		{"MF/ADF_USIM/DF_5GS/EF_SUCI_Calc_Info", "a0020101" + strings.Repeat("ff", 39), privateKey, `  keys: [] -> "(secret)"` + "\n"},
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

// refusing is a card that refuses each SELECT whose data has an identifier or an AID.
type refusing struct {
	cardio.Chip

	id []byte
}

func (r refusing) Transmit(command []byte) []byte {
	if apdu.Instruction(command[1]) == apdu.Select && bytes.Contains(command[4:], r.id) {
		return []byte{0x69, 0x85}
	}
	return r.Chip.Transmit(command)
}

// scriptOf exports a card with an HPSIM and a USIM that refuses to select a file, and reads the script again.
func scriptOf(t *testing.T, refused string) backup.Card {
	t.Helper()
	settings := emulator.Demo()
	settings.Applications = []codec.Kind{codec.HPSIM, codec.USIM}
	chip, err := emulator.New(settings)
	if err != nil {
		t.Fatal(err)
	}
	session, err := cardio.Open(t.Context(), cardio.Direct(refusing{chip, unhex(refused)}), cardio.Options{})
	if err != nil {
		t.Fatal(err)
	}
	defer session.Close()
	card, err := backup.Read(t.Context(), tree.NewView(session, tree.Options{}), nil, backup.Card{})
	if err != nil {
		t.Fatal(err)
	}
	script, _ := card.Script()
	card, err = backup.LoadSource(script)
	if err != nil {
		t.Fatal(err)
	}
	return card
}

func TestAFileThatExportCouldNotReachIsNotMissing(t *testing.T) {
	whole := scriptOf(t, "6e6e")
	for _, refused := range []string{"6f07", "2f00", "a0000000871002"} { // EF_IMSI, EF_DIR and the USIM
		report, err := Compare(scriptOf(t, refused), whole, false)
		if err != nil || report.Differs() || !slices.Contains(report.unreadInA, "MF/ADF_USIM/EF_IMSI") {
			t.Errorf("%s: %+v, %v", refused, report, err)
		}
	}
}
