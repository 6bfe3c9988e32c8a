package sheet

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// The demo card's IMSI, and the keys of test set 1 in TS 35.208.
const (
	imsi = "001010123456789"
	k    = "465b5ce8b199b49faa5f0a2ee238a6bc"
	op   = "cdc202d5123e20f62b6d676ac72cb318"
	opc  = "cd63cb71954a9f4e48a5994e37a02baf"
)

var fill = strings.NewReplacer("$ICCID", iccid, "$IMSI", imsi, "$K", k, "$OPC", opc, "$OP", op).Replace

func open(t *testing.T, content string, settings ...string) (*Sheet, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sheet")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	choices, err := ParseChoices(settings)
	if err != nil {
		return nil, err
	}
	return Open(path, Options{Choices: choices})
}

func demoRow(t *testing.T, content string, settings ...string) (Row, error) {
	t.Helper()
	s, err := open(t, content, settings...)
	if err != nil {
		return Row{}, err
	}
	return s.Find(Key{ICCID: iccid, IMSI: imsi})
}

func wantDemoCard(t *testing.T, content string, settings ...string) {
	t.Helper()
	row, err := demoRow(t, content, settings...)
	if err != nil {
		t.Errorf("%.200q: %v", content, err)
		return
	}
	keys, _, err := row.Keys(aka.Keys{})
	got := fmt.Sprintf("%s %x %x %v %v", row.Cells[IMSI], keys.K, keys.OPc, err, row.Doubts())
	if got != fill("$IMSI $K $OPC <nil> []") {
		t.Errorf("%.200q: %s", content, got)
	}
}

// demoForms returns sheets of each form that is text, which give the demo card its keys.
func demoForms(t testing.TB) []string {
	t.Helper()
	forms := []string{
		"SIM Serial;IMSI 1;Auth-Key [hex];Auth OPc\n$ICCID;imsi-$IMSI;$K;$OPC\n",
		"iccid,imsi,key,ki,Ki (old),op,auth opc\n$ICCID,$IMSI,7,$K,$OP,$OP,$OPC\n",
		"ICCID and IMSI list\n#  ICC ID   IMSI  Ki (in hex)  SPN   OPc\n  $ICCID \t $IMSI  $K  \"My Net\"  $OPC \n",
		"IMSI,$IMSI\nICCID\n\niccid,imsi,ki,opc\n$ICCID,$IMSI,$K,$OPC\n",
		"iccid,note,imsi,ki,opc\n$ICCID,\"19\" rack,$IMSI,$K,$OPC\n",
		"Var_In_List:\nIMSI\n$IMSI\nvar_out:IMSI/ICCID/KI/OP\n$IMSI,$ICCID,$K,$OP\n*END\n",
		"# Kept in the format: \"Name,Auth,IMSI,Key,OP_Type,OP/OPc,AMF,SQN,QCI,IP_alloc\"\n# IMSI: UE's IMSI value\n" +
			"#ue0,mil,$IMSI,$OP,op,$OP,8000,000000001234,7,dynamic\nue1,mil,$IMSI,$K,op,$OP,8000,000000001234,7,dynamic\n",
		"Name,Auth,IMSI,Key,OP_Type,OP/OPc\nue1,mil,$IMSI,$K,OP,$OP\n",
		"# IMSI, K, OPc, and then the kind of OP\n$IMSI,$K,$OPC,opc\n",
		"Batch 7\n\"ICCID\n(printed)\",IMSI,\"Auth\nKey\",\"OPc\n(hex)\"\n$ICCID,$IMSI,$K,$OPC\n",
		"iccid,imsi,Key (OTA),Key (Ki),opc\n$ICCID,$IMSI,$OP,$K,$OPC\n",
		"iccid,imsi,ki,opc\n8999001000000000020\nICCID,IMSI,K,OPc\n$ICCID,$IMSI,$K,$OPC\nimsi,iccid\n",
		"iccid imsi ki opc\n8999001000000000020\nEach ICCID below has a new IMSI\n$ICCID $IMSI $K $OPC\n",
		"site,hall,iccid,imsi,ki,opc\n\"a\nb\",\"1, 2\n\nx\",8999001000000000020\n\"Hall 1\nNorth\",,$ICCID,$IMSI,$K,$OPC\n",
		"ICCID,IMSI,Keys,\n,,Ki,OPc\n$ICCID,$IMSI,$K,$OPC\n",
		"Card;;Ki;OPc\nICCID;IMSI;(hex);\n$ICCID;$IMSI;$K;$OPC\n",
		"ICCID,IMSI,OTA,Auth,OPc\n,,Key,Key,Key\n,,(hex),(hex),(hex)\n$ICCID,$IMSI,$OP,$K,$OPC\n",
		"ICCID,IMSI,Ki,,OPc\n,,encrypted,\"in the\nclear\",\n$ICCID,$IMSI,$OP,$K,$OPC\n",
		",,Key,,Encrypted,Plain,\nICCID,IMSI,KIC,KID,Ki,Ki,OPc\n$ICCID,$IMSI,$OP,$OP,$OP,$K,$OPC\n",
		"Send this file only encrypted\nICCID,IMSI,Ki,OPc\n$ICCID,$IMSI,$K,$OPC\n",
		"ICCID,IMSI,Ki,OPc (encrypted),OP\n$ICCID,$IMSI,$K,$K,$OP\n",
		"ICCID,IMSI,,Ki,OPc\n,2,1,,\n$ICCID,262010000000001,$IMSI,$K,$OPC\n",
		"Title;;\nMagic;$ICCID;1;1;$IMSI;;$K;$OPC\n",
	}
	samples, _ := filepath.Glob("../../testdata/sheets/good-*")
	if len(samples) == 0 {
		t.Fatal("the samples are gone")
	}
	for _, path := range samples {
		content, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		if filepath.Ext(path) != ".xlsx" {
			forms = append(forms, string(content))
		}
	}
	return forms
}

func TestEachFormInEachEncoding(t *testing.T) {
	for _, form := range demoForms(t) {
		for _, end := range []string{"\n", "\r\n", "\r"} {
			content := strings.ReplaceAll(fill(form), "\n", end)
			bigEndian := "\x00" + strings.Join(strings.Split(content, ""), "\x00")
			for _, encoded := range []string{content, "\xEF\xBB\xBF" + content, utf16le(content), bigEndian, "M\xFCller" + end + content} {
				wantDemoCard(t, encoded)
			}
		}
	}
}

func TestChosenColumns(t *testing.T) {
	wantDemoCard(t, fill("Card,Who,Secret A,Secret B,ki,opc\n$ICCID,$IMSI,$K,$OP,1,2\n"), "iccid=card", "IMSI=Who", "ki=Secret A", "op=secret b")
	wantDemoCard(t, fill("iccid,imsi,,op\n$ICCID,$IMSI,$K,$OPC\n"), "k=column 3", "opc=op")
	wantDemoCard(t, fill("iccid,imsi,Ki (old),Ki (new),opc\n1,$IMSI,$OP,$K,$OPC\n"), "iccid=-", "ki=Ki (new)")
	for setting, want := range map[string]string{
		"ki=Nothing": "none of these: iccid, column 2", "ki": "FIELD=HEADER", "ki=": "FIELD=HEADER", k + "=x": "FIELD=HEADER",
	} {
		_, err := demoRow(t, fill("iccid,$K\n"), setting)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), k) {
			t.Errorf("%s: %v", setting, err)
		}
	}
}

func TestDoubts(t *testing.T) {
	for _, c := range []struct{ header, cells, setting, want string }{
		{"imsi,Secret A,B", "$IMSI,$K,$OPC", "", "ki:[Secret A B]"},
		{"imsi,Secret A,opc", "$IMSI,$K,$OPC", "ki=-", ""},
		{"imsi,eKI", "$IMSI,", "", "ki:[eKI]"},
		{"imsi,Subscriber key", "$IMSI,RltcaLGZtJ+qXwou4jimvA==", "", "ki:[Subscriber key]"},
		{"imsi,", "$IMSI,0x$K", "", "ki:[column 3]"},
		{"imsi,$K", "$IMSI,$K", "", "ki:[column 3]"},
		{"imsi,ki,Operator", "$IMSI,$K,$OPC", "", "opc:[Operator]"},
		{"imsi,ki,OP/OPc", "$IMSI,$K,$OPC", "", "opc:[OP/OPc]"},
		{"imsi,ki,opc,Old key", "$IMSI,$K,$OPC,$K", "", ""},
		{"imsi,KIC1,KID_2,KIk (hex),OTA key,ADM key,Turkish", "$IMSI,$K,$K,$K,$K,88888888,yes", "", ""},
		{"imsi,Auth", "$IMSI,$K", "", "ki:[Auth]"},
		{"imsi,subKi,KIHEX,KeyValue,Key (OPc)", "$IMSI,,,,", "", "ki:[subKi KIHEX KeyValue Key (OPc)]"},
		{"imsi,a,b,c,d,e", "$IMSI,X'$K',\\x$K,$K0,RltcaLGZtJ+qXwou4jimvA==,1.12233E+29", "", "ki:[a b c d e]"},
		{"imsi,KiC,Key (OTA),AdmKey,SMSP", "$IMSI,$K,$K,88888888,$K$K$K", "", ""},
		{"a,b,c,d,Made", "809$IMSI,$IMSIF,0$IMSI@example.org,001.01.0123456789,2024/01/02", "", "imsi:[a b c d]"},
		{"Home IMSI,ki,opc", ",$K,$OPC", "", "imsi:[Home IMSI]"},
		{"a,b,c,d", "$IMSI,1010123456789,2.6201E+14,12", "", "imsi:[a b c]"},
		{"a", "$IMSI", "imsi=-", ""},
		{"msisdn,IMEI", "491701234567890,490154203237518", "", ""},
	} {
		row, err := demoRow(t, fill("iccid,"+c.header+"\n$ICCID,"+c.cells+"\n"), strings.Fields(c.setting)...)
		if err != nil {
			t.Fatal(err)
		}
		got := ""
		for _, doubt := range row.Doubts() {
			got += fmt.Sprintf("%s:%v", doubt.Missing, doubt.Headers)
		}
		if got != c.want {
			t.Errorf("%s: %q", c.header, got)
		}
	}
}

func TestFaultsOfTheForms(t *testing.T) {
	for content, want := range map[string]string{
		"iccid,note\n1,\"a\n$ICCID,\"b\"\n":                                 "line 2: a quote is never closed",
		"iccid,note\n1,\"a\n$ICCID,b\"\n":                                   "line 2: a quote is never closed",
		"iccid,note\n$ICCID,\"a":                                            "line 2: a quote is never closed",
		"site,iccid\n\"a,$ICCID\n\"b\",8999001000000000020\n":               "line 2: a quote is never closed",
		"site,iccid\n\"a,$ICCID\nb\",8999001000000000020\n":                 "line 2: a quote is never closed",
		"ICCID,Ki,\n,old,new\n$ICCID,$OP,$K\n":                              "two columns for ki",
		"ICCID,IMSI,\n,old,new\n$ICCID,1,$IMSI\n":                           "two columns for imsi",
		"ICCID,Ki (old),New Ki\n$ICCID,$OP,$K\n":                            "two columns for ki",
		"imsi,ki\n1010123456789,$K\n":                                       "lost its leading zeros",
		"imsi,ki\n1.01012E+12,$K\n":                                         "turned the IMSI into 1.01012E+12",
		"imsi,ki\n$IMSI,$K\n$IMSI,$K\n":                                     "duplicate rows for IMSI",
		"iccid msisdn imsi ki\n$ICCID $IMSI $K\n":                           "fewer cells",
		"iccid,Ki (old),Ki (new)\n$ICCID,$K,$K\n":                           "two columns for ki",
		"$ICCID,$IMSI,$K,$OPC\n$ICCID,$IMSI,$K,$OPC\n":                      "is a header",
		"iccid,\"note\n$ICCID,a\n":                                          "line 1: a quote is never closed",
		"iccid,ki,opc\n8999001000000000020\niccid,opc,ki\n$ICCID,$OPC,$K\n": "line 3 is a second header",
		"iccid,imsi\n8999001000000000020\nimsi,iccid\n$IMSI,$ICCID\n":       "line 3 is a second header",
		"var_out: ICCID/IMSI\nvar_out: KI/OPC\n$ICCID $IMSI\n$K $OPC\n":     "line 2 is a second header",
		"var_out: ICCID/KI\n989900010000000010F2 $K\n":                      "swapped in pairs",
		compoundMagic: "save it as CSV",
		zipMagic:      "damaged",
	} {
		_, err := demoRow(t, fill(content))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), k) {
			t.Errorf("%q: %v", content, err)
		}
	}
}

func TestValuesOfARow(t *testing.T) {
	secret := func(s *apdu.Secret, err error) (string, error) {
		if s == nil {
			return "none", err
		}
		return fmt.Sprintf("%x", s[:]), err
	}
	getters := map[string]func(Row) (string, error){
		"imsi": Row.IMSI, "mcc,imsi": Row.IMSI,
		"spn":                 func(r Row) (string, error) { return r.Text(SPN) },
		"pin1":                func(r Row) (string, error) { return secret(r.PIN()) },
		"PIN (hex)":           func(r Row) (string, error) { return secret(r.PIN()) },
		"pin1,pin2":           func(r Row) (string, error) { return secret(r.PIN2()) },
		"impu":                func(r Row) (string, error) { return r.Text(IMPU) },
		"ims_hdomain":         func(r Row) (string, error) { return r.Text(IMSDomain) },
		"P-CSCF":              func(r Row) (string, error) { return r.Text(PCSCF) },
		"smsc":                func(r Row) (string, error) { return r.Text(SMSC) },
		"pin_adm,pin_adm_hex": func(r Row) (string, error) { return secret(r.ADM()) },
		"ADM (2),PIN (PUK)": func(r Row) (string, error) {
			adm, _ := secret(r.ADM())
			pin, err := secret(r.PIN())
			return adm + " " + pin, err
		},
		"adm1":         func(r Row) (string, error) { return secret(r.ADM()) },
		"adm1,pin adm": func(r Row) (string, error) { return secret(r.ADM()) },
	}
	for _, c := range []struct{ header, cells, want string }{
		{"imsi", "26201012345678", "26201012345678"},
		{"imsi", "1010123456789", "leading zeros"},
		{"imsi", "2.6201E+14", "digits are lost"},
		{"imsi", k, "not a number"},
		{"mcc,imsi", "1,001010123456789", imsi},
		{"mcc,imsi", "1,1010123456789", "leading zeros"},
		{"mcc,imsi", "262,001010123456789", "does not start with"},
		{"spn", " Grüße 1,000,000 ", "more cells"},
		{"spn", " Grüße  aus 'X' ", "Grüße  aus 'X'"},
		{"spn", "Gr\xFC\xDFe", "save the sheet as UTF-8"},
		{"pin1", "'0012", "30303132ffffffff"},
		{"pin1", "", "none"},
		{"pin1", "\xA0", "none"},
		{"imsi", "\xED\xE5\xF2", "not a number"},
		{"pin1", "31323334", "3331333233333334"},
		{"PIN (hex)", "31323334", "costs a try"},
		{"pin1", "12", "costs a try"},
		{"adm1", "88888888.0", "3838383838383838"},
		{"adm1", "3132333435363738", "3132333435363738"},
		{"adm1", "a=1.0'", "613d312e3027ffff"},
		{"adm1", "1234567", "costs a try"},
		{"adm1", "8.89E+07", "costs a try"},
		{"adm1", "3.8383838384E+15", "costs a try"},
		{"adm1,pin adm", "11111111,22222222", "two columns"},
		{"pin_adm,pin_adm_hex", ",0102030405060708", "0102030405060708"},
		{"pin_adm,pin_adm_hex", "12345678,", "3132333435363738"},
		{"pin_adm,pin_adm_hex", "12345678,3132333435363738", "3132333435363738"},
		{"pin_adm,pin_adm_hex", "12345678,3838383838383838", "two columns"},
		{"pin_adm,pin_adm_hex", ",31323334", "16 hex digits"},
		{"ADM (2),PIN (PUK)", "11111111,22222222", "none none"},
		{"adm1", "#N/A", "a formula's error"},
		{"pin1,pin2", "1111,0022", "30303232ffffffff"},
		{"pin1,pin2", "1111,22", "PIN2 seems to have lost"},
		{"impu", " sip:+49-1@ims.example;user=phone ", "sip:+49-1@ims.example;user=phone"},
		{"ims_hdomain", "ims.example", "ims.example"},
		{"P-CSCF", "192.168.100.200", "192.168.100.200"},
		{"smsc", "'+49 170-123", "+49170123"},
	} {
		got := ""
		row, err := demoRow(t, "iccid,"+c.header+"\n"+iccid+","+c.cells+"\n")
		if err == nil {
			got, err = getters[c.header](row)
		}
		if got != c.want && (err == nil || !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%s %q: %q, %v", c.header, c.cells, got, err)
		}
	}
}

func TestSharedIMSI(t *testing.T) {
	const own, other = "$ICCID,$IMSI\n", "8999001000000000020,"
	for rows, want := range map[string]string{
		other + "262010000000001\n" + own + other + "001010123456788\n": "<nil>",
		other + "262010000000001\n\n" + other + "$IMSI\n" + own:         "lines 4 and 5 have the same IMSI",
		own + other + "\n" + other + "'00101 0123456789\n":              "lines 2 and 4 have the same IMSI",
		own + other + "1010123456789\n":                                 "lines 2 and 3 have the same IMSI",
		own + "#" + other + "$IMSI\n":                                   "<nil>",
		"$ICCID,\n" + other + "\n":                                      "<nil>",
	} {
		row, err := demoRow(t, fill("iccid,imsi\n"+rows))
		if got := fmt.Sprint(row.SharedIMSI()); err != nil || !strings.HasPrefix(got, want) {
			t.Errorf("%q: %s, %v", rows, got, err)
		}
	}
}

func TestJoinedFilesMayDifferInExtraColumns(t *testing.T) {
	row, err := demoRow(t, fill("iccid,imsi,smsc\n8999001000000000020,1,2\niccid,imsi,pin2,smsc\n$ICCID,$IMSI,1234,+49\n"))
	if err != nil || row.Cells[SMSC] != "+49" || row.Cells[PIN2] != "1234" {
		t.Error(row.Cells, err)
	}
}

func TestAHeaderOfSeveralRowsMayBeRepeated(t *testing.T) {
	const other, own = "8999001000000000020,262010000000001,$OP,$OP,1\n", "$ICCID,$IMSI,$K,$OPC,1\n"
	for _, header := range []string{
		"ICCID,IMSI,Keys,,No\n,,Ki,OPc,\n",
		"ICCID,IMSI,Keys,,No\nICCID,IMSI,Ki,OPc,No\n",
		"Card,,Keys,,Other\nICCID,IMSI,Ki,OPc,No\n",
		"Card,,Ki,OPc,\nICCID,IMSI,(hex),,No\n",
		"ICCID,Subscriber,Keys,,No\n,IMSI,Ki,OPc,\n(printed),(digits),(hex),(hex),\n",
	} {
		content := fill("Page 1\n" + header + other + "\nPage 2\n" + header + own)
		wantDemoCard(t, content)
		s, _ := open(t, content)
		var cards []string
		for row, err := range s.Rows() {
			cards = append(cards, fmt.Sprint(row.Cells[IMSI], err))
		}
		if got := strings.Join(cards, " "); got != "262010000000001<nil> "+imsi+"<nil>" {
			t.Errorf("%q: %s", header, got)
		}
		_, err := demoRow(t, fill(header+other+strings.Replace(header, "Ki,OPc", "OPc,Ki", 1)+own))
		if !strings.Contains(fmt.Sprint(err), "is a second header") {
			t.Errorf("%q, and then with its keys swapped: %v", header, err)
		}
	}
}
