package backup

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"
)

// contentsOf returns a source's contents, and then its notes.
func contentsOf(script string) string {
	card, err := LoadSource([]byte(script))
	if err != nil {
		return err.Error()
	}
	var parts []string
	for _, f := range card.Files {
		name := f.Name
		for _, name.Record = range slices.Sorted(maps.Keys(f.Records)) {
			parts = append(parts, fmt.Sprintf("%s=%x", name, f.Records[name.Record].Raw))
		}
	}
	for _, note := range card.Notes {
		parts = append(parts, note.Error())
	}
	return strings.Join(parts, " ")
}

func lines(script string) string { return strings.ReplaceAll(script, "; ", "\n") + "\n" }

func TestSelect(t *testing.T) {
	const routing = "MF/ADF_USIM/DF_5GS/EF_Routing_Indicator"
	for selects, want := range map[string]string{
		"select MF/ADF.USIM/DF.5GS/EF.Routing_Indicator":               routing,
		"select /ADF.USIM/DF.5GS/EF.Routing_Indicator":                 routing,
		"select ADF.USIM; select DF.5GS; select EF.Routing_Indicator":  routing,
		"select 3f00/a0000000871002/5FC0/4f0a":                         routing,
		"select A0000000871002; select 5fc0; select 4f07; select 4f0a": routing,
		"select ADF.ISIM/EF.IMPI; select ADF.USIM/DF.5GS/4f0a":         routing,
		"select " + routing: routing,
		"select ADF.USIM/DF.5GS/4f0a; select ..; select ..; select EF.IMSI":   "MF/ADF_USIM/EF_IMSI",
		"select ADF.USIM/DF.5GS; select ADF.USIM; select .; select EF.IMSI":   "MF/ADF_USIM/EF_IMSI",
		"select DF.TELECOM; select 7f20; select 6f07":                         "MF/DF_GSM/EF_IMSI",
		"select DF.GSM/EF.IMSI; reset; select EF.PL":                          "MF/EF_PL",
		"select ADF.USIM/ADF.ISIM/EF.AD":                                      "MF/ADF_ISIM/EF_AD",
		"select ADF.USIM/EF.AD; select 3f00/7fff/5fc0/4f0a":                   routing,
		"select; select 'EF.PL'\t# languages; # directory: /home/me":          "MF/EF_PL",
		"select a0000000871002ff/EF.AD":                                       "MF/ADF_A0000000871002FF/EF_AD",
		"select a515/6f0a":                                                    "MF/DF_SYSTEM/EF_6F0A",
		"select ADF.USIM/EF.USIM_AUTH_KEY":                                    "MF/ADF_USIM/EF_USIM_AUTH_KEY",
		"select ADF.HPSIM/5f10/4f11":                                          "MF/ADF_HPSIM/DF_5F10/EF_4F11",
		"verify_adm 1234; select ADF.HPSIM/EF.AD # the mode; read_binary; ; ": "MF/ADF_HPSIM/EF_AD",
	} {
		if got := contentsOf(lines(selects + "; update_binary 21ff")); got != want+"=21ff" {
			t.Errorf("%s: got %s", selects, got)
		}
	}
}

// cleanExport has no line that a source refuses.
var cleanExport = strings.Replace(export, "select EF.OTHER\nupdate_binary 040506\n", "", 1)

func TestLinesAddedToAnExport(t *testing.T) {
	const dir, imsi = "MF/EF_DIR/002=abcd ", "MF/ADF_USIM/EF_IMSI="
	for _, c := range []struct{ before, after, want string }{
		{want: dir + imsi + "010203"},
		{after: "select MF/ADF.USIM/EF.IMSI; update_binary 0a0b0c", want: dir + imsi + "0a0b0c"},
		{after: "select 6f07; update_binary 0a0b0c; update_binary 0d", want: dir + imsi + "0d0b0c"},
		{after: "select EF.AD; update_binary 00", want: dir + imsi + "010203 MF/ADF_USIM/EF_AD=00"},
		{before: "select ADF.USIM/EF.IMSI; update_binary 0a0b0c", want: dir + imsi + "010203"},
		{before: "select EF.DIR; update_record 1 0102", want: "MF/EF_DIR/001=0102 " + dir + imsi + "010203"},
		{after: "select ADF.ARA-M; aram_delete_all; aram_store_ref_ar_do --aid ff", want: dir + imsi + "010203 " +
			"hpsimfs takes no rules of ARA-M and no content of BER-TLV files; lines skipped: 2, from line 19"},
	} {
		if got := contentsOf(lines(c.before) + cleanExport + lines(c.after)); got != c.want {
			t.Errorf("%s%s:\n got %s\nwant %s", c.before, c.after, got, c.want)
		}
	}
}

// A source refuses each of these, and import skips it.
func TestALineThatCannotBeApplied(t *testing.T) {
	const secret = "31337313"
	for added, want := range map[string]string{
		"select EF.UST; ust_service_activate " + secret: "line 18: ust_service_activate: hpsimfs applies only",
		"ist_service_deactivate 1":                      "`services` in the EF_IST.json",
		"update_imsi_plmn " + secret:                    "`imsi` in the EF_IMSI.json",
		"change_chv " + secret + " " + secret:           "line 17: change_chv: ",
		"apdu 00d6000004" + secret:                      "line 17: apdu: ",
		secret:                                          "line 17: hpsimfs applies only",
		"deadbeef":                                      "line 17: hpsimfs applies only",
		"select EF.IMSI; update_binary --offset 1 00":   "line 18: update_binary: hpsimfs applies only",
		"select EF.AD; update_binary_decoded " + secret: "line 18: update_binary_decoded: hpsimfs applies only",
		"select EF.AD; update_binary " + secret + "0":   "line 18: update_binary: expected pairs of hex",
		"select ADF.USIM; update_binary 00":             "line 18: update_binary: no EF is selected",
		"update_binary 00":                              "line 17: update_binary: no EF is selected",
		"select EF.IMSI; update_binary " + secret:       "line 18: update_binary: the line has 4 bytes, and MF/ADF_USIM/EF_IMSI has 3",
		"select /EF.DIR; update_binary 00":              "line 18: update_binary: the file is not transparent",
		"select /EF.DIR; update_record 3 0000":          "records beyond the 2",
		"select /EF.DIR; update_record 0 0000":          "the record number is not one of 1 to 254",
		"select /EF.DIR; update_record 1 00":            "the line has 1 bytes, and a record of MF/EF_DIR has 2",
		"select MF/ADF.USIM/EF.SUCI_Calc_Info":          "line 17: select: no card has EF_SUCI_Calc_Info in MF/ADF_USIM; it is MF/ADF_USIM/DF_5GS/",
		"select MF/ADF.USIM/DF.GSM":                     "it is MF/DF_GSM",
		"select EF.IMSI; set_data 80 01":                "line 18: set_data: hpsimfs applies only",
		"select EF.IMSI; aram_delete_all":               "line 18: aram_delete_all: hpsimfs applies only",
		"quit; select EF.IMSI; update_binary 01":        "line 19: update_binary: an earlier line has ended the script",
		"select EF.SNP":                                 "EF_SNP is not a known name",
		"select " + secret:                              "line 17: select: this is no path",
	} {
		script := cleanExport + lines(added)
		if got := contentsOf(script); !strings.Contains(got, want) || strings.Contains(got, secret) {
			t.Errorf("%s: got %s", added, got)
		}
		if got := describe(script); !strings.Contains(got, "EF_IMSI 010203") {
			t.Errorf("import of %s: %s", added, got)
		}
	}
}

func TestAFileOfAnotherKindIsNoScript(t *testing.T) {
	for _, file := range []string{"", "iccid,imsi,key_type\n1,2,3\n", "# a note\n", `{"imsi": "1"}`} {
		if got := contentsOf(file); got != errNoBackup.Error() {
			t.Errorf("%q: %s", file, got)
		}
	}
}

func TestTheStartOfAnAIDSelectsTheExportsApplication(t *testing.T) {
	longer := strings.Replace(cleanExport, adfFCP, "620f820278218409a0000000871002ff01", 1)
	if got := contentsOf(longer + lines("select a0000000871002ff/6f07; update_binary 0a")); !strings.HasSuffix(got, " MF/ADF_USIM/EF_IMSI=0a0203") {
		t.Error(got)
	}
}

func TestAFileBesideMF(t *testing.T) {
	dir := t.TempDir()
	if err := errors.Join(os.Mkdir(dir+"/MF", 0o700), os.Mkdir(dir+"/ADF_USIM", 0o700)); err != nil {
		t.Fatal(err)
	}
	if _, err := LoadDirectory(dir, false); err == nil || !strings.Contains(err.Error(), "ADF_USIM is beside MF") {
		t.Error(err)
	}
}

func FuzzSource(f *testing.F) {
	f.Add(cleanExport + lines("select ../DF.5GS/4f0a; update_binary 21; select 3f00/EF.DIR; update_record 1 0000"))
	f.Add(lines("select a0000000871002ff/DF.PHONEBOOK/EF.ADN; update_record 1 00; set_data 1 2"))
	f.Add(dump)
	f.Fuzz(func(t *testing.T, script string) {
		card, _ := LoadSource([]byte(script))
		for _, file := range card.Files {
			if file.Name.IsDF && file.HasContent() || file.Described && file.FCP == nil {
				t.Errorf("%s is %+v", file.Name, file)
			}
		}
	})
}
