package backup

import (
	"fmt"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
)

const (
	mfFCP  = "62088202782183023f00"
	adfFCP = "620d820278218407a0000000871002"
	efFCP  = "62118202412183026f078b036f060180020003"
	dirFCP = "620b8205422100020283022f00"

	export = `# directory: MF (3f00)
# RAW FCP Template: ` + mfFCP + `
select MF
# directory: MF/EF.DIR (3f00/2f00)
# RAW FCP Template: ` + dirFCP + `
select MF/EF.DIR
update_record 2 abcd
verify_adm 77777777
# directory: MF/ADF.USIM (3f00/a0000000871002)
# RAW FCP Template: ` + adfFCP + `
# directory: MF/ADF.USIM/EF.IMSI (3f00/a0000000871002/6f07)
# RAW FCP Template: ` + efFCP + `
select MF/ADF.USIM/EF.IMSI
update_binary 010203
select EF.OTHER
update_binary 040506
# directory: MF/ADF.USIM/EF.X (3f00/a0000000871002/6f08)
# bad file: MF/ADF.USIM/EF.X, SW match failed! Expected 9000 and got 6a82
`
	dump = `{"atr": "3b00", "files": {"MF/ADF.USIM/EF.IMSI": {"fcp_raw": "` + efFCP + `", "body": "010203"},
	"MF/ADF.USIM": {"fcp_raw": "` + adfFCP + `"}, "MF": {"fcp_raw": "` + mfFCP + `"},
	"MF/EF.DIR": {"fcp_raw": "` + dirFCP + `", "body": ["ffff", "abcd"]}}}`
)

func describe(backup string) string {
	card, err := Load([]byte(backup))
	if err != nil {
		return err.Error()
	}
	var lines []string
	files, notes := card.EmulatorFiles()
	for _, f := range files {
		lines = append(lines, fmt.Sprint(f.Path, " ", f.Data, f.Records, f.Rules != nil))
	}
	for _, note := range append(card.Notes, notes...) {
		lines = append(lines, note.Error())
	}
	return strings.Join(lines, "\n")
}

func TestBothForms(t *testing.T) {
	for _, backup := range []string{export, dump, "\xEF\xBB\xBF" + strings.ReplaceAll(export, "\n", "\r\n\r\n")} {
		got := describe(backup)
		for _, want := range []string{"MF/EF_DIR  [ffff abcd] false", "MF/ADF_USIM/EF_IMSI 010203 [] true", "lacks the EF_ARR"} {
			if !strings.Contains(got, want) || strings.Contains(got, "7777") {
				t.Errorf("want %s in\n%s", want, got)
			}
		}
	}
}

func TestTheOlderLayout(t *testing.T) {
	older := `# directory: MF/ADF.USIM (3f00/a0000000871002)
# directory: MF/ADF.USIM (3f00/a0000000871002)
# bad file: MF/ADF.USIM/EF.X, SW match failed! Expected 9000 and got 6f00
# directory: MF/ADF.USIM (3f00/a0000000871002)
# file: EF.IMSI (6f07)
# RAW FCP Template: ` + efFCP + `
select MF/ADF.USIM/EF.IMSI
update_binary 010203
`
	got := describe(older)
	for _, want := range []string{"MF/ADF_USIM/EF_IMSI 010203", "made-up one: MF/ADF.USIM, MF\n", "skipped MF/ADF.USIM/EF.X: not selected"} {
		if !strings.Contains(got, want) {
			t.Errorf("want %s in\n%s", want, got)
		}
	}
}

func TestWhatIsLackingIsUnread(t *testing.T) {
	card, err := Load([]byte(strings.Replace(export, "010203", "0102", 1)))
	if err != nil {
		t.Fatal(err)
	}
	files, _ := card.EmulatorFiles()
	dir, imsi := files[1], files[3]
	if dir.WasRead(1) || !dir.WasRead(2) || imsi.WasRead(0) {
		t.Errorf("the marks are wrong in %v", files)
	}
}

func TestWhatIsSkippedOrRefused(t *testing.T) {
	for want, backup := range map[string]string{
		"skipped 2 lines that are no content of a file; the first is line 8": export,
		"skipped 502 lines":                              strings.Repeat("Welcome to pySim-shell!\n", 500) + export,
		"filled with FF: MF/EF.DIR":                      export,
		"32769 bytes, which is over the limit of 32 KiB": strings.Replace(export, "80020003", "80028001", 1),
		"255 records of 2 bytes; the limit":              strings.Replace(export, "4221000202", "42210002ff", 1),
		"line 14: expected pairs of hex":                 strings.Replace(export, "010203", "01020", 1),
		"4 bytes where the FCP says 3":                   strings.Replace(export, "010203", "01020304", 1),
		"records beyond the 2":                           strings.Replace(export, "record 2", "record 3", 1),
		"the contents are decoded":                       strings.Replace(export, "update_binary", "update_binary_decoded", 1),
		"the content is not in hex":                      strings.Replace(dump, `"010203"`, `{"imsi": "1"}`, 1),
		"EF.IMSI: the DF above":                          strings.Replace(dump, `"MF/ADF.USIM"`, `"ADF.USIM"`, 1),
		"GSM-only SIM":                                   strings.Replace(export, mfFCP, "0000125c3f000100", 1),
		"no MF":                                          strings.Replace(export, mfFCP, "None", 1),
		"unfinished":                                     dump[:100],
		"neither the script":                             "iccid,imsi\n",
		"over the limit of 4096 files":                   strings.Repeat("# directory: MF\n", 5000),
	} {
		if got := describe(backup); !strings.Contains(got, want) {
			t.Errorf("want %s in\n%s", want, got)
		}
	}
}

func FuzzBackup(f *testing.F) {
	f.Add(export)
	f.Add(dump)
	f.Fuzz(func(t *testing.T, backup string) {
		card, err := Load([]byte(backup))
		if err != nil {
			return
		}
		s := emulator.Demo()
		s.Files, _ = card.EmulatorFiles()
		if _, err := emulator.New(s); err != nil {
			t.Errorf("the emulator refuses what was imported: %v", err)
		}
	})
}
