package codec

import (
	"bytes"
	"encoding/hex"
	"encoding/json"
	"flag"
	"fmt"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/internal/ef"
)

// The decoders, as the catalogue's rows have them.
var (
	adCodec      = decoder{ef.AD}
	addressCodec = decoder{ef.Address}
	dirCodec     = decoder{ef.Dir}
	hpustCodec   = decoder{ef.HPUST}
	iccidCodec   = decoder{ef.ICCID}
	imsiCodec    = decoder{ef.IMSI}
	plCodec      = decoder{ef.Languages}
)

func unhex(s string) []byte {
	b, err := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	if err != nil {
		panic(err)
	}
	return b
}

func compact(b []byte) string {
	var out bytes.Buffer
	if err := json.Compact(&out, b); err != nil {
		panic(err)
	}
	return out.String()
}

const (
	byPIN = "a406 830101 950108"
	byADM = "a406 83010a 950108"
)

// samples are checked in both directions. Those that end in ff may be padded further.
var samples = []struct {
	codec           Codec
	content, fields string
}{
	{imsiCodec, "080910101032547698", `"imsi":"001010123456789","mcc":"001","mnc":null,"msin":null,"nai":null`},
	{imsiCodec, "0801101010325476f8", `"imsi":"00101012345678","mcc":"001","mnc":null,"msin":null,"nai":null`},
	{imsiCodec, "0409101010ffffffff", `"imsi":"0010101","mcc":"001","mnc":null,"msin":null,"nai":null`},
	{adCodec, "00000002", `"operation_mode":"normal","specific_facilities":false,"additional_info":"0000","mnc_length":2`},
	{adCodec, "01000802ff", `"operation_mode":"normal","specific_facilities":true,"additional_info":"0008","mnc_length":2`},
	{adCodec, "81000003", `"operation_mode":"type-approval","specific_facilities":true,"additional_info":"0000","mnc_length":3`},
	{adCodec, "00ffff", `"operation_mode":"normal","specific_facilities":false,"additional_info":"ffff","mnc_length":null`},
	{adCodec, "030000", `"operation_mode":"normal-dual-use","specific_facilities":false,"additional_info":"0000","mnc_length":null`},
	{iccidCodec, "989900010000000010f2", `"iccid":"8999001000000000012","luhn_valid":true`},
	{iccidCodec, "98990001000000001043", `"iccid":"89990010000000000134","luhn_valid":false`},
	{plCodec, "656e6465ffff", `"languages":["en","de"]`},
	{dirCodec, "610c 4f07a0000000871002 500141 ff", `"aid":"a0000000871002","label":"A","application":"ADF_USIM"`},
	{dirCodec, "610c 4f05a000000003 50038000e9", `"aid":"a000000003","label":"é","application":"ADF_A000000003"`},
	{arrCodec, "800101" + byPIN + "80011a" + byADM + "ff", `"read":"PIN1","update":"ADM1","activate":"ADM1","deactivate":"ADM1","other":{}`},
	{arrCodec, "800101 a010" + byPIN + byADM + "80011a 9700", `"read":"PIN1 or ADM1","update":"NEV","activate":"NEV","deactivate":"NEV","other":{}`},
	{arrCodec, "800103 af12" + byPIN + "a708" + byADM + "800118 9000", `"read":"PIN1 and not ADM1","update":"PIN1 and not ADM1","activate":"ALW","deactivate":"ALW","other":{}`},
	{hpustCodec, "0501", `"services":[1,3,9],"names":["Serving HMS provisioning","Serving HNB-GW provisioning","Service 9"]`},
	{addressCodec, "8004 00612e62 ff", `"type":"fqdn","address":"a.b"`},
	{addressCodec, "8005 01c0000201", `"type":"ipv4","address":"192.0.2.1"`},
	{addressCodec, "8011 0220010db8000000000000000000000001", `"type":"ipv6","address":"2001:db8::1"`},
}

func TestSamplesInBothDirections(t *testing.T) {
	for _, s := range samples {
		content := unhex(s.content)
		decoded := s.codec.JSON(content, Context{})
		want := fmt.Sprintf(`{%s,"hex":"%x"}`, s.fields, content)
		if compact(decoded) != want || !bytes.HasSuffix(decoded, []byte("\"\n}\n")) {
			t.Errorf("got %s, want %s", decoded, want)
		}
		encoded, err := s.codec.Apply(Blank(len(content)), decoded, Context{})
		if err != nil || !bytes.Equal(encoded, content) {
			t.Errorf("%s encodes as %x, %v", s.fields, encoded, err)
		}
	}
}

func TestOddContentStillReads(t *testing.T) {
	for _, c := range []struct {
		codec         Codec
		content, want string
	}{
		{imsiCodec, "ffffffffffffffffff", `{"imsi":null,"mcc":null,"mnc":null,"msin":null,"nai":null,"hex":"ffffffffffffffffff"}`},
		{imsiCodec, "0809101010325476a8", `"imsi":null,"mcc":null,"mnc":null,"msin":null,"nai":null,"hex":"0809101010325476a8","error":"the IMSI is not`},
		{imsiCodec, "080110101032547698", `"error":"the parity bit`},
		{imsiCodec, "040910101032547698", `"error":"the bytes after`},
		{adCodec, "ffffffff", `"mnc_length":null,"hex":"ffffffff"}`},
		{adCodec, "00000005", `"error":"the MNC length 5 is reserved"`},
		{iccidCodec, "98a9000100000000f1ff", `"iccid":"899a0010000000001","luhn_valid":false`},
		{dirCodec, "610e 4f05a000000003 50052f2e1b5b0a", "\"label\":\"/.\ufffd[\ufffd\""},
		{arrCodec, "8401d4" + byADM + "800164 9e0100", `"other":{"delete":"unknown","ins-d4":"ADM1","terminate":"unknown","write":"unknown"}`},
		{arrCodec, "800101 a014a012a010a00ea00ca00aa008a006a004a0029000", `"error":"conditions are nested`},
		{addressCodec, "8004 00611b62", `"address":null`},
	} {
		if got := compact(c.codec.JSON(unhex(c.content), Context{})); !strings.Contains(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

func TestMNCComesFromAD(t *testing.T) {
	for ad, want := range map[string]string{
		"01000102":   `"mnc":"01","msin":"0123456789","nai":"0001010123456789@nai.epc.mnc001.mcc001.3gppnetwork.org"`,
		"01000803ff": `"mnc":"010","msin":"123456789","nai":"0001010123456789@nai.epc.mnc010.mcc001.3gppnetwork.org"`,
		"00ffff":     `"mnc":null`, "ffffffff": `"mnc":null`,
	} {
		got := compact(imsiCodec.JSON(unhex("080910101032547698"), Context{AD: func() []byte { return unhex(ad) }}))
		if !strings.Contains(got, want) {
			t.Errorf("EF_AD %s: %s", ad, got)
		}
	}
}

func TestApply(t *testing.T) {
	const imsi = "080910101032547698"
	for _, c := range []struct {
		codec                 Codec
		content, object, want string
	}{
		{adCodec, "010008f2aa", `{"mnc_length":3}`, "010008f3aa"},
		{adCodec, "010008f2aa", `{"Specific_Facilities":false,"hex":"stale"}`, "000008f2aa"},
		{adCodec, "ffffffff", `{"mnc_length":3}`, "00000003"},
		{adCodec, "55000002", `{"mnc_length":3}`, "needs its operation_mode"},
		{iccidCodec, "989900010000000010f2", `{"iccid":"898600A1b2F345678901"}`, "9868001a2b3f54769810"},
		{iccidCodec, "9868001a2b3f54769810", `{"iccid":"8999001000000000012F"}`, "989900010000000010f2"},
		{iccidCodec, "989900010000000010f2", `{"iccid":"ffffffffffffffffffff"}`, "18 to 20 digits"},
		{iccidCodec, "989900010000000010f2", `{"iccid":"899900100g000000012"}`, "18 to 20 digits"},
		{dirCodec, "610a 4f05a000000003 500141 ffff", "{\"label\":\"\xe9\"}", "Windows code page; save it as UTF-8"},
		{dirCodec, "610a 4f05a000000003 500141 ffff", `{"label":"\ud83d"}`, "broken character"},
		{imsiCodec, imsi, "001010123456789", "must be an object"},
		{adCodec, "00ffff", `{"mnc_length":2}`, "no room"},
		{adCodec, "00000002", `{"mnc_length":null}`, "2 or 3"},
		{imsiCodec, imsi, "\xEF\xBB\xBF{}\r\n", imsi},
		{imsiCodec, imsi, `{"mcc":"262"}`, "mcc is derived"},
		{imsiCodec, imsi, `{"imsi":"001010123456789","hex":"00"}`, "hex is derived"},
		{imsiCodec, imsi, `{"imsi":1010123456789}`, "imsi must be a string"},
		{imsiCodec, imsi, `{"imsi":null}`, "6 to 15 digits"},
		{imsiCodec, imsi, `{"imsi":"262010","IMSI":"262011"}`, "given twice"},
		{imsiCodec, imsi, `{"imsy":"1"}`, `unknown field "imsy"`},
		{imsiCodec, imsi, `["imsi"]`, "must be an object"},
		{plCodec, "656effff", `{"languages":["de","fr","it"]}`, "room for 4"},
		{plCodec, "656effff", `{"languages":[]}`, "ffffffff"},
		{dirCodec, "610d 4f05a000000003 500141 7301aa ff", `{"label":"BC"}`, "610e4f05a000000003500242437301aa"},
		{arrCodec, "8401d4 9000 800103 9000 ffffffffff", `{"update":"nev"}`, "8401d4900080010190008001029700"},
		{arrCodec, "800103 9000", `{"update":"PIN1 or"}`, "update: a condition must be"},
		{addressCodec, "8004 00612e62 ff", `{"address":"192.0.2.1"}`, "800501c0000201"},
		{addressCodec, "8004 00612e62 ff", `{"address":"192.0.2.300"}`, "the address is not"},
		{addressCodec, "8004 00612e62 ff", `{"type":"ipv4"}`, "does not match"},
		{addressCodec, "8004 00612e62 ff", `{"type":null,"address":null}`, "ffffffffffffff"},
		{hpustCodec, "00", `{"services":[9]}`, "1 to 8"},
	} {
		edited, err := c.codec.Apply(unhex(c.content), []byte(c.object), Context{})
		wrongContent := err == nil && hex.EncodeToString(edited) != c.want
		wrongError := err != nil && !strings.Contains(err.Error(), c.want)
		if wrongContent || wrongError {
			t.Errorf("%s: got %x, %v; want %s", c.object, edited, err, c.want)
		}
	}
}

func TestCompactRules(t *testing.T) {
	rules, err := InlineRules(apdu.FCP{Compact: unhex("1b ff 1a 11 00")})
	if got := rules.Summary(apdu.Transparent); err != nil || got != "read=ALW update=PIN1 activate=NEV deactivate=ADM1" {
		t.Errorf("%s, %v", got, err)
	}
}

func TestCatalogueHasNothingTwice(t *testing.T) {
	for df, files := range catalogue {
		seen := map[string]bool{}
		for _, f := range files {
			if seen[f.Name] || seen[f.FID.String()] {
				t.Errorf("%s has %s twice", df, f.Name)
			}
			seen[f.Name] = true
			seen[f.FID.String()] = true
		}
	}
}

func TestAnyIMSISurvives(t *testing.T) {
	if err := flag.Set("rapid.seed", "31104"); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		imsi := rapid.StringMatching(`[0-9]{6,15}`).Draw(t, "imsi")
		encoded, _ := EncodeIMSI(imsi)
		if decoded, err := DecodeIMSI(encoded); decoded != imsi || len(encoded) != 9 {
			t.Fatalf("%x reads as %s, %v", encoded, decoded, err)
		}
	})
}
