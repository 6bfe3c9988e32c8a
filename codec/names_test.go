package codec

import (
	"cmp"
	"strings"
	"testing"

	"hpsimfs/codec/apdu"
)

func TestParseName(t *testing.T) {
	for _, c := range []struct {
		given, path, listed string
		loose               bool
	}{
		{given: "MF", path: "3f00"},
		{given: "MF/EF_DIR/001.json", path: "3f00/2f00"},
		{given: "MF/ADF_USIM_2/DF_5GS/EF_SUCI_Calc_Info", path: "a0000000871002/5fc0/4f07"},
		{given: "MF/ADF_A000000003/EF_AD", path: "a000000003/6fad"},
		{given: "MF/DF_SYSTEM/EF_ADM1", path: "3f00/a515/6f0a"},
		{given: "MF/ADF_USIM/EF_AF20", path: "a0000000871002/af20"},
		{given: "MF/ADF_USIM/DF_6F07", path: "a0000000871002/6f07"},
		{given: "MF/ADF_USIM/DF_PHONEBOOK/EF_ADN_2/254", path: "a0000000871002/5f3a/0000"},
		{given: "MF/DF_7F20/EF_6f46", path: "3f00/7f20/6f46", listed: "MF/DF_GSM/EF_SPN"},
		{given: "MF/DF_GSM/EF_AaeM", path: "3f00/7f20/6fb6", listed: "MF/DF_GSM/EF_AAeM"},
		{given: "MF/EF_DIR/1", path: "3f00/2f00", listed: "MF/EF_DIR/001", loose: true},
		{given: "MF/EF_PL.JSON", path: "3f00/2f05", listed: "MF/EF_PL.json", loose: true},
		{given: "MF/ADF_isim/EF_IMPU/001", path: "a0000000871004/6f04", listed: "MF/ADF_ISIM/EF_IMPU/001", loose: true},
		{given: "MF/ADF_A0000000871002FF", path: "a0000000871002ff"},
	} {
		if c.listed == "" {
			c.listed = c.given
		}
		name, err := ParseName(c.given)
		path, _ := name.Path.MarshalText()
		if err != nil || string(path) != c.path || name.String() != c.listed || name.Loose != c.loose {
			t.Errorf("%s gives %s, %s, loose %v, %v", c.given, path, name, name.Loose, err)
		}
	}
}

func TestANameThatNoCardHas(t *testing.T) {
	for given, want := range map[string]string{
		"MF/ADF_USIM/EF_SUCI_Calc_Info.json": "no card has EF_SUCI_Calc_Info in MF/ADF_USIM; it is MF/ADF_USIM/DF_5GS/EF_SUCI_Calc_Info",
		"MF/ADF_USIM_2/EF_Routing_Indicator": "it is MF/ADF_USIM_2/DF_5GS/EF_Routing_Indicator",
		"MF/EF_IMSI.json":                    "it is MF/ADF_HPSIM/EF_IMSI or MF/ADF_USIM/EF_IMSI or MF/DF_GSM/EF_IMSI",
		"MF/ADF_USIM/EF_IMPI":                "it is MF/ADF_ISIM/EF_IMPI",
		"MF/DF_5GS":                          "it is MF/ADF_USIM/DF_5GS",
		"MF/ADF_USIM/EF_EMAIL":               "it is MF/ADF_USIM/DF_PHONEBOOK/EF_EMAIL",
		"MF/ADF_HPSIM/EF_imsi":               "EF_imsi is spelled EF_IMSI",
		"MF/ADF_USIM_OLD/EF_IMSI.json":       "ADF_USIM_OLD is not a known name",
		"MF/ADF_USIM_1/EF_IMSI":              "ADF_USIM_1 is not a known name",
		"MF/ADF_USIM/EF_SNP":                 "EF_SNP is not a known name",
		"MF/DF_GSM/ADF_USIM":                 "ADF_USIM is not a known name",
		"MF/EF_3F00":                         "not a known name",
		"MF/ADF.USIM/EF.IMSI":                "no name in a card's tree",
		"MF/EF_DIR/000":                      "no name in a card's tree",
		"MF/EF_DIR/001/001":                  "no name in a card's tree",
		"MF/EF_DIR/EF_PL":                    "no name in a card's tree",
		"MF/":                                "no name in a card's tree",
		"EF_DIR":                             "no name in a card's tree",
	} {
		if _, err := ParseName(given); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", given, err, want)
		}
	}
}

func TestIsFileName(t *testing.T) {
	for name, want := range map[string]bool{"EF_imsi": true, "ef_6f10": true, "EF_ADN_2": true, "DF_SYSTEM": true, "EF_SNP": false, "": false} {
		if IsFileName(name) != want {
			t.Errorf("%q: want %v", name, want)
		}
	}
}

func TestASummaryGivesItsRulesBack(t *testing.T) {
	for summary, want := range map[string]string{
		"read=PIN1 or ADM1 update=not (PIN2 and ADM2) activate=ADM1 deactivate=ALW": "",
		"read=unknown update=ADM1": "read=NEV update=ADM1 activate=NEV deactivate=NEV",
	} {
		rules, err := ParseSummary(summary)
		if got := rules.Summary(apdu.Transparent); err != nil || got != cmp.Or(want, summary) {
			t.Errorf("%s gives %s, %v", summary, got, err)
		}
	}
}

func FuzzParseName(f *testing.F) {
	f.Add("MF/ADF_USIM_2/DF_PHONEBOOK/EF_ADN_2/1.JSON")
	f.Add("MF/DF_A515/EF_6F0A")
	f.Add("MF/ADF_USIM/EF_Routing_indicator")
	f.Fuzz(func(t *testing.T, given string) {
		_, _ = ParseSummary(given)
		name, err := ParseName(given)
		if err != nil {
			_ = err.Error()
			return
		}
		again, err := ParseName(name.String())
		if err != nil || again.Loose || again.String() != name.String() {
			t.Errorf("%q is listed as %s, which gives %s, %v", given, name, again, err)
		}
	})
}
