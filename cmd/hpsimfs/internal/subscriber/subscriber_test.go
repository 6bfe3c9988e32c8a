package subscriber

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// rowOf returns a row with some columns, each given as NAME=VALUE.
func rowOf(t *testing.T, columns string) sheet.Row {
	t.Helper()
	const iccid = "8999001000000000012"
	header, cells := "iccid", iccid
	for column := range strings.FieldsSeq(columns) {
		name, cell, _ := strings.Cut(column, "=")
		header += "," + name
		cells += "," + cell
	}
	path := filepath.Join(t.TempDir(), "sheet.csv")
	if err := os.WriteFile(path, []byte(header+"\n"+cells+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	rows, err := sheet.Open(path, sheet.Options{})
	if err != nil {
		t.Fatal(err)
	}
	row, err := rows.Find(sheet.Key{ICCID: iccid})
	if err != nil {
		t.Fatal(err)
	}
	return row
}

func TestWhatARowGives(t *testing.T) {
	for columns, want := range map[string]string{
		"acc=0x02A0 spn= smsc=+4912":                 "map[acc:02a0 smsc:+4912]",
		"imsi=001010123456789 mnc=1":                 "map[imsi:001010123456789 mnc:2]",
		"imsi=001001123456789 mnc=1":                 "map[imsi:001001123456789 mnc:3]",
		"imsi=999123000000001 mnc=123 mnc_length=no": "map[imsi:999123000000001 mnc:3]",
		"msisdn=+1(555)01-00":                        "map[msisdn:+15550100]",
		"imsi=310012123456789 mnc=12":                "map[imsi:310012123456789 mnc:3]",
		"imsi=001000123456789 mnc=00":                "map[imsi:001000123456789 mnc:2]",
		"imsi=001000123456789 mnc=000":               "map[imsi:001000123456789 mnc:3]",
		"msisdn=*31#12":                              "map[msisdn:*31#12]",
		"msisdn=n/a":                                 "map[]",
		"mnc_length=3 impu=SIP:a@b":                  "map[impu:SIP:a@b mnc_length:3]",
	} {
		s := FromRow(rowOf(t, columns))
		if got := fmt.Sprint(s.Texts); got != want || s.Err() != nil {
			t.Errorf("%s: got %s, %v; want %s", columns, got, s.Err(), want)
		}
	}
}

func TestWhatARowIsRefusedFor(t *testing.T) {
	for columns, want := range map[string]string{
		"imsi= acc=1":                 "line 2 has no imsi",
		"imsi=001010123456789 mnc=7O": "the mnc is not a number of 2 or 3 digits",
		"imsi=001010123456789 mnc=26": "does not hold the mnc 26",
		"imsi=001000123456789 mnc=0":  "the mnc has lost its leading zeros",
		"mnc=01":                      "there is an mnc, but no imsi",
		"mnc_length=4":                "the mnc_length must be 2 or 3",
		"acc=204":                     "the acc is not four hex digits",
		"acc=0401":                    "without it, the acc is 0001",
		"msisdn=4.9176E+11":           "digits are lost",
		"impi=-":                      "the impi is not like user@domain",
		"impu=ann@example.org":        "the impu is not a URI",
		"ims_domain=n/a":              "the ims_domain is not a domain name",
		"spn=#N/A":                    "a formula's error",
	} {
		if err := FromRow(rowOf(t, columns)).Err(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", columns, err, want)
		}
	}
}

func TestTheUsualHomeNetwork(t *testing.T) {
	for start, want := range map[string]string{
		"262011": "262-01", "310410": "310-410", "999123": "999-12", "404850": "404-85",
		"405024": "405-02", "405025": "405-025", "405047": "405-047", "405048": "405-04",
		"405510": "405-51", "405749": "405-74", "405750": "405-750", "405854": "405-854",
	} {
		if got := (Identity{IMSI: start + "000000001"}).Home().String(); got != want {
			t.Errorf("%s: got %s, want %s", start, got, want)
		}
	}
}

func TestTheIMSIInAnIdentity(t *testing.T) {
	for identity, want := range map[string]string{
		"001010000000002@example.org":                         "001010000000002",
		"SIPS:001010000000002@example.org":                    "001010000000002",
		"sip:0010112@ims.mnc001.mcc001.3gppnetwork.org":       "0010112",
		"sip:4917612345678@ims.mnc001.mcc001.3gppnetwork.org": "",
		"sip:+491761234567890@example.org":                    "",
		"sip:3105551234@ims.mnc260.mcc310.3gppnetwork.org":    "",
		"sip:49176123456789@example.org":                      "",
		"tel:+4912":                                           "",
	} {
		if got := IMSIIn(identity); got != want {
			t.Errorf("%s: got %q, want %q", identity, got, want)
		}
	}
}
