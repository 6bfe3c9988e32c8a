package convert

import (
	"encoding/csv"
	"errors"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
)

func TestACleanSheet(t *testing.T) {
	const every = "iccid,imsi,mcc,mnc,mnc_length,ki,opc,algorithm,adm,pin,pin2,acc,spn,msisdn,smsc,impi,impu,ims_domain,pcscf\n" +
		"$C1,$I1,001,01,2,$K,$OPC,milenage,88888888,0471,00001234,0001,\"Net, \"\"A\"\"\",4917,4918,a@b,sip:a@b,b,10.0.0.1\n"
	numbered := Batch{FirstIMSI: "999700000000009"}
	for _, c := range []struct {
		batch                  Batch
		source, want, toldOnly string
	}{
		{Batch{}, every, every, ""},
		{Batch{}, "Batch 7\nOP;Key;PUK1;SIM serial\n$OP;0x$K;1;'$C1F\n", "iccid,ki,opc\n$C1,$K,$OPC\n", "the csv format leaves out the columns PUK1"},
		{Batch{}, "auth,imsi,key,op type,op/opc\nxor,$I1,$K,opc,$OP\nmil,$I2,$K,op,$OP\n", "imsi,ki,opc,algorithm\n$I1,$K,,xor\n$I2,$K,$OPC,milenage\n", ""},
		{Batch{}, "iccid,adm\n$C1,-\n", "iccid,adm\n$C1,-\n", ""},
		{Batch{}, "imsi,ki\n$I1,$K\n", "imsi,ki\n$I1,$K\n", ""},
		{Batch{}, "iccid,pin_adm,pin_adm_hex,pin\n$C1,,0102030405060708,0\n$C2,=1+1,,n/a\n", "iccid,adm,pin\n$C1,0102030405060708,0\n$C2,3d312b31ffffffff,n/a\n", ""},
		{Batch{}, "iccid,ADM (encrypted),pin\n$C1,0102030405060708,\n", "iccid,pin\n$C1,\n", "the csv format leaves out the columns ADM (encrypted)"},
		{Batch{}, "iccid,spn,msisdn\n$C1,=1+1,+49 17\n$C2,''@x,\n", "iccid,spn,msisdn\n$C1,'=1+1,'+4917\n$C2,''@x,\n", ""},
		{Batch{}, "iccid,imsi\n$C1,$I1\niccid,imsi,smsc\n$C2,$I2,49\n", "iccid,imsi,smsc\n$C1,$I1,\n$C2,$I2,49\n", ""},
		{Batch{MNCLength: 3}, "imsi,mnc_length\n$I1,2\n", "imsi,mnc_length\n$I1,3\n", ""},
		{numbered, "iccid,adm\n$C1,11111111\n#$C1,1\n\n$C2,22222222\n", "iccid,imsi,adm\n$C1,999700000000009,11111111\n$C2,999700000000010,22222222\n", ""},
		{numbered, "iccid,imsi,MCC,mnc,impi,acc\n$C1,1.01E+12,1,1,a@b,0001\n", "iccid,imsi,acc\n$C1,999700000000009,0001\n",
			"the batch replaces or leaves out the sheet's own columns imsi, MCC, mnc, impi"},
		{Batch{FirstIMSI: "001010999999999", MNCLength: 2}, "iccid\n$C1\n$C2\n", "iccid,imsi,mnc_length\n$C1,001010999999999,2\n$C2,001011000000000,2\n", ""},
	} {
		got, notices, err := write(t, List{Batch: c.batch}, CSV, fill(c.source))
		if err != nil || got != fill(c.want) || notices != c.toldOnly {
			t.Errorf("%q: %q, %q, %v", c.source, got, notices, err)
		}
		if again, notices, err := write(t, List{FromPipe: true}, CSV, got); again != got || notices != "" {
			t.Errorf("%q reads back as %q, %q, %v", got, again, notices, err)
		}
	}
}

func TestWhatACleanSheetRefuses(t *testing.T) {
	numbered := Batch{FirstIMSI: "999700000000001", NewKeys: true}
	for _, c := range []struct {
		batch        Batch
		source, want string
	}{
		{Batch{FirstIMSI: "999709999999999"}, "iccid\n$C1\n$C2\n", "line 3 would get the IMSI 999710000000000, which is outside the network 99970"},
		{Batch{FirstIMSI: "999999999999999"}, "iccid\n$C1\n$C2\n", "outside the network 99999"},
		{Batch{FirstIMSI: "310410999999999"}, "iccid\n$C1\n$C2\n", "outside the network 310410"},
		{Batch{FirstIMSI: "001010999999999", MNCLength: 3}, "iccid\n$C1\n$C2\n", "outside the network 001010"},
		{Batch{MNCLength: 3}, "imsi,mnc\n$I1,01\n", "an mnc of 2 digits"},
		{numbered, "iccid\n$C1\n$C2\n$C1F\n", "lines 2 and 4 are duplicate rows for ICCID $C1"},
		{numbered, "iccid,adm\n8.999E+18,11111111\n", "turned the ICCID"},
		{numbered, "iccid,adm\n$C1,11111111\n,0102030405060708\n", "line 3 has no iccid"},
		{numbered, "iccid,adm\n$C1,11111111\n,22222222\n", "line 3 has no iccid"},
		{numbered, "iccid,pin\n$C1,1111\n#N/A,2222\n", "line 3: the ICCID is neither"},
		{numbered, "Serial,imsi\n$C1,$I1\n", `may be the ignored "Serial"`},
		{numbered, "iccid,adm\n$C1,1234567\n", "lost digits or leading zeros"},
		{numbered, "iccid,PIN (hex)\n$C1,31323334\n", "the hex of 4 digits"},
		{numbered, "iccid,adm\n$C1,0102030405060708\nThe ADM keys are encrypted\n", "is encrypted, by line 3"},
		{numbered, "iccid,msisdn\n$C1,4.9E+11\n", "digits are lost"},
		{Batch{}, "iccid,ki,opc\n$C1,,$OPC\n", "line 2 has no ki"},
		{Batch{}, "iccid,eKi,opc\n$C1,$K,$OPC\n", "is encrypted"},
		{Batch{}, "iccid,spn\n$C1,a\x1b[2J\n", "the spn has a control character"},
	} {
		got, _, err := write(t, List{Batch: c.batch}, CSV, fill(c.source))
		if got != "" || err == nil || !strings.Contains(err.Error(), fill(c.want)) {
			t.Errorf("%q: %q, %v", c.source, got, err)
		}
	}
}

func TestNewKeysReplaceAnyOthers(t *testing.T) {
	shape := regexp.MustCompile(fill(`^iccid,ki,opc\n$C1,(\w{32}),(\w{32})\n$C2,(\w{32}),(\w{32})\n$`))
	seen := map[string]bool{}
	for _, source := range []string{
		"iccid\n$C1\n$C2\n", "iccid,ki,op\n$C1,$K,$OP\n$C2,1,\n", "iccid,eKi\n$C1,$K\n$C2,$K\n",
		"iccid,auth,k,OP (hex),opc\n$C1,xor,$K,$OP,$OPC\n$C2\n", "iccid,ki\n$C1,$K\n$C2,$K\nKi is encrypted\n",
	} {
		got, _, err := write(t, List{Batch: Batch{NewKeys: true}}, CSV, fill(source))
		match := shape.FindStringSubmatch(got)
		if err != nil || match == nil {
			t.Fatalf("%q: %q, %v", source, got, err)
		}
		for _, key := range match[1:] {
			if seen[key] || strings.Contains(fill(source), key) {
				t.Errorf("%q: a key is not new", source)
			}
			seen[key] = true
		}
	}
}

// valuesOf returns what program would take from a sheet's first row.
func valuesOf(t *testing.T, content string) (values []any, err error) {
	t.Helper()
	s, err := open(t, content)
	if err != nil {
		return nil, err
	}
	for row, err := range s.Rows() {
		if err != nil {
			return nil, err
		}
		keys, _, _ := row.Keys(aka.Keys{})
		adm, _ := row.ADM()
		pin, _ := row.PIN()
		return []any{keys, adm, pin, row.Cells[sheet.SPN], row.Cells[sheet.MSISDN], row.Cells[sheet.IMPU]}, nil
	}
	return nil, errors.New("it has no row")
}

func FuzzACleanSheetReadsBackTheSame(f *testing.F) {
	f.Add(fill("$K,$OP,88888888,0471,=1+1,+49 17,sip:a@b"))
	f.Add(fill(`$K,$OP$OP,"=""a=1""",0,'-x,-,"sip:@,"""`))
	f.Fuzz(func(t *testing.T, cells string) {
		source := fill("iccid,ki,op,adm,pin,spn,msisdn,impu\n$C1,") + cells
		clean, _, err := write(t, List{}, CSV, source)
		if err != nil {
			return
		}
		want, _ := valuesOf(t, source)
		if got, err := valuesOf(t, clean); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%q reads back as %v, %v", clean, got, err)
		}
		records, err := csv.NewReader(strings.NewReader(clean)).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, cell := range slices.Concat(records...) {
			if strings.IndexAny(cell, "=+-@\t\r") == 0 && cell != "-" {
				t.Errorf("a spreadsheet would calculate %q", cell)
			}
		}
	})
}
