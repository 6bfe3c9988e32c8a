package sheet

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// readEverything asks a sheet for all that a command may ask.
func readEverything(t *testing.T, content string) {
	t.Helper()
	s, err := open(t, content)
	if err != nil {
		mustKeepSecret(t, err)
		return
	}
	found, findErr := s.Find(Key{ICCID: iccid, IMSI: imsi})
	mustKeepSecret(t, findErr)
	isListed := false
	for row, err := range s.Rows() {
		if err != nil {
			mustKeepSecret(t, err)
			return
		}
		readValues(t, row)
		isListed = isListed || row.Line == found.Line
	}
	if findErr == nil && !isListed {
		t.Errorf("%v is the card's, but is not among the rows", found)
	}
}

// readValues checks that each value of a row is refused or well formed.
func readValues(t *testing.T, row Row) {
	t.Helper()
	iccid, iccidErr := row.ICCID()
	imsi, imsiErr := row.IMSI()
	msisdn, msisdnErr := row.MSISDN()
	if strings.Trim(iccid, "0123456789abcdefABCDEF") != "" || len(iccid) > 20 { // some issuers use letters
		t.Errorf("the ICCID is %q", iccid)
	}
	if !text.IsDigits(imsi+strings.TrimPrefix(msisdn, "+"), 0, 30) {
		t.Errorf("%q and %q are not both numbers", imsi, msisdn)
	}
	keys, given, keysErr := row.Keys(aka.Keys{})
	if _, err := aka.New(keys); given && keysErr == nil && err != nil {
		t.Errorf("the keys are of no use: %v", err)
	}
	pin, pinErr := row.PIN()
	if pin != nil && !text.IsDigits(strings.ReplaceAll(string(pin[:]), "\xFF", ""), 4, 8) {
		t.Errorf("the PIN is %x", pin[:])
	}
	_, pin2Err := row.PIN2()
	_, admErr := row.ADM()
	_, spnErr := row.Text(SPN)
	named, others := row.Columns(ICCID, K, OPc, ADM)
	mustKeepSecret(t, fmt.Errorf("%v %v %v", row.Doubts(), named, others))
	for _, err := range []error{iccidErr, imsiErr, msisdnErr, keysErr, pinErr, pin2Err, admErr, spnErr, row.RoundedICCID()} {
		mustKeepSecret(t, err)
	}
}

// mustKeepSecret fails if a message has a key, or something that a terminal would act on.
func mustKeepSecret(t *testing.T, err error) {
	t.Helper()
	message := strings.ToLower(fmt.Sprint(err))
	if strings.Contains(message, k) || strings.Contains(message, opc) || strings.ContainsAny(message, "\x1b\r\n") {
		t.Errorf("%q", message)
	}
}

func FuzzForms(f *testing.F) {
	for _, form := range demoForms(f) {
		f.Add(fill(form))
	}
	f.Fuzz(readEverything)
}

func FuzzRow(f *testing.F) {
	f.Add(fill("$ICCID,$IMSI,001,$K,$OPC,$OP,mil,0471,1234,88888888,,Net,+49 170"))
	f.Add(fill(`8.999E+18,'1010123456789,1,0x$K,,$OP$OP,tuak,0,#N/A,="a=1",3838383838383838,"x,y",4.9E+11`))
	f.Add(fill("899900100000f00012,$IMSI"))
	f.Fuzz(func(t *testing.T, cells string) {
		table, err := newTable(strings.NewReader("iccid,imsi,mcc,ki,opc,op,auth,pin,pin2,pin adm,pin adm hex,spn,msisdn\n"+iccid+"\n"), nil, nil)
		if err != nil {
			t.Fatal(err)
		}
		readValues(t, newRow(table.header, table.separator.cells(cells), 2))
	})
}

// FuzzWorksheet changes the XML inside a sound archive, which changes to a whole file seldom reach.
func FuzzWorksheet(f *testing.F) {
	shared := fill(`<si><t>$ICCID</t></si><si><r><t>K</t></r><r><t>i</t></r><rPh><t>x</t></rPh></si>`)
	f.Add(shared, "0.00", demoRows)
	f.Add(shared, `"00"@`, mergedRows)
	f.Add(shared, `[Red][<1000]"001"000000000000;0\-0`, headRow+xmlRow(4, "@0", "=1", "", "#1010123456789", "$K", "$OPC"))
	f.Fuzz(func(t *testing.T, shared, format, rows string) {
		readEverything(t, xlsx{shared, format, []string{rows}}.pack())
	})
}

func FuzzWorkbook(f *testing.F) {
	samples, _ := filepath.Glob("../../testdata/sheets/*.xlsx")
	for _, path := range samples {
		content, err := os.ReadFile(path)
		if err != nil {
			f.Fatal(err)
		}
		f.Add(string(content))
	}
	f.Add(tabs(hidden+oldRows, demoRows))
	f.Fuzz(readEverything)
}
