package convert

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
)

// The keys are those of test set 1 in TS 35.208.
var fill = strings.NewReplacer(
	"$C1", "8999001000000000004", "$C2", "8999001000000000012", "$I1", "001010123456788", "$I2", "001010123456789",
	"$K", "465b5ce8b199b49faa5f0a2ee238a6bc", "$OPC", "cd63cb71954a9f4e48a5994e37a02baf", "$OP", "cdc202d5123e20f62b6d676ac72cb318",
).Replace

func open(t *testing.T, content string, ignored ...sheet.Column) (*sheet.Sheet, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "sheet")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	choices, _ := sheet.ParseChoices(nil, ignored...)
	return sheet.Open(path, sheet.Options{Choices: choices})
}

// write returns what a list prints of a sheet, and its notices.
func write(t *testing.T, l List, format, content string) (output, notices string, err error) {
	t.Helper()
	l.Format = Formats[slices.IndexFunc(Formats, func(f Format) bool { return f.Name == format })]
	l.Sheet, err = open(t, content, l.Batch.Outdated()...)
	if err != nil {
		return "", "", err
	}
	var w strings.Builder
	told, err := l.Write(&w)
	return w.String(), strings.Join(told, "\n"), err
}

func TestFormats(t *testing.T) {
	const (
		numbers = "ICCID,IMSI,Ki,OPc,MSISDN,ACC\n$C1,$I1,$K,$OPC,+49 170-1234567,0001\n$C2,$I2,$K,$OPC,"
		create1 = "subscriber imsi $I1 create\nsubscriber imsi $I1 update aud3g milenage k $K opc $OPC\n"
		create2 = "subscriber imsi $I2 create\nsubscriber imsi $I2 update aud3g milenage k $K opc $OPC\n"
		msisdn1 = "subscriber imsi $I1 update msisdn 491701234567\n"
	)
	for _, c := range []struct {
		format       string
		algorithm    aka.Algorithm
		sheet, want  string
		noticesEndIn string
	}{
		{"open5gs", "", "name,imsi,ki,op\n$(reboot),$I1,$K,$OP\n", "open5gs-dbctl add $I1 $K $OPC\n", "leaves out the columns name"},
		{"open5gs", "", numbers, "open5gs-dbctl add $I1 $K $OPC\nopen5gs-dbctl add $I2 $K $OPC\n", "columns ICCID, MSISDN, ACC"},
		{"open5gs", "", "imsi,ki,opc\n#$I1,$K,$OPC\n$I2,$K,$OPC\n", "open5gs-dbctl add $I2 $K $OPC\n", ""},
		{"srsran", "", "imsi,ki,op\n$I1,$K,$OP\n", "ue1,mil,$I1,$K,opc,$OPC,8000,000000000000,7,dynamic\n", ""},
		{"srsran", aka.XOR, "imsi,ki\n$I1,$K\n", "ue1,xor,$I1,$K,opc," + strings.Repeat("0", 32) + ",8000,000000000000,7,dynamic\n", ""},
		{"osmo-hlr", "", numbers + "n/a", create1 + msisdn1 + create2, "columns ICCID, ACC"},
		{"osmo-hlr", "", numbers + "491701234567", create1 + create2, "line 3: another row has the same MSISDN, which the database takes only once"},
		{"osmo-hlr", "", numbers + "1;exit", create1 + msisdn1 + create2, "line 3: the MSISDN is not a number of up to 15 digits"},
		{"json", "", numbers + "1;exit", `{"iccid":"$C1","imsi":"$I1","k":"$K","opc":"$OPC","msisdn":"+491701234567"}` + "\n" +
			`{"iccid":"$C2","imsi":"$I2","k":"$K","opc":"$OPC","msisdn":null}` + "\n", "up to 15 digits"},
		{"json", "", "imsi\n$I1\n", `{"iccid":null,"imsi":"$I1","k":null,"opc":null}` + "\n", ""},
		{"json", "", "iccid\n898604B7192270012345\n", `{"iccid":"898604B7192270012345","imsi":null,"k":null,"opc":null}` + "\n", ""},
	} {
		for _, once := range []bool{false, true} {
			got, notices, err := write(t, List{Keys: aka.Keys{Algorithm: c.algorithm}, FromPipe: once}, c.format, fill(c.sheet))
			if err != nil || got != fill(c.want) || !strings.HasSuffix(notices, c.noticesEndIn) || (notices == "") != (c.noticesEndIn == "") {
				t.Errorf("%s of %q: %q, %q, %v", c.format, c.sheet, got, notices, err)
			}
		}
	}
}

func TestAFaultLeavesNoOutput(t *testing.T) {
	const sound = "imsi,ki,opc\n$I1,$K,$OPC\n"
	for _, c := range []struct{ format, sheet, want string }{
		{"open5gs", sound + "$I2; reboot,$K,$OPC\n", "line 3: the IMSI is not a number"},
		{"open5gs", sound + ",$K,$OPC\n", "line 3 has no imsi"},
		{"srsran", sound + "$I2,,\n", "line 3 has no ki"},
		{"srsran", sound + "$I2,$K,\n", "line 3 has no opc or op"},
		{"open5gs", "auth,imsi,ki\nxor,$I1,$K\n", "keys for xor"},
		{"osmo-hlr", "imsi,k,top\n$I1,$K,$OP$OP\n", "keys for tuak"},
		{"json", sound + "$I2\n$I1\n", "duplicate rows for IMSI $I1"},
		{"json", sound + "Ki and OPc are encrypted\n", "is encrypted, by line 3"},
		{"json", "imsi,eKi\n$I1,$K\n", `the ki in "eKi" is encrypted`},
		{"json", "imsi,Secret A,Secret B\n$I1,$K,$OPC\n", `the ignored "Secret A" or "Secret B"`},
		{"json", "iccid\n8999001000000000000\n", "line 2: a spreadsheet turned the ICCID"},
		{"json", "iccid\n898604B7192270012345\n8999001000000000000\n", "line 3: a spreadsheet turned the ICCID"},
		{"json", "iccid\n$C1\n3838383838383A3B\n", "line 3: the ICCID is neither"},
		{"json", "imsi,acc,pin,puk\n,0001,1111,11111111\n$I1\n", "line 2 has no iccid, imsi or ki"},
		{"json", "imsi\n", "no rows"},
	} {
		for _, once := range []bool{false, true} {
			got, _, err := write(t, List{FromPipe: once}, c.format, fill(c.sheet))
			if got != "" || err == nil || !strings.Contains(err.Error(), fill(c.want)) {
				t.Errorf("%s of %q: %q, %v", c.format, c.sheet, got, err)
			}
		}
	}
}
