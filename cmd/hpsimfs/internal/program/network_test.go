package program

import (
	"fmt"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/codec/apdu"
)

// used is what a card of 001-01 holds after a phone has had it, and has been turned away by 999-70 and 315-010.
var used = map[string]string{
	"USIM/EF_EHPLMN":             "00f110 00f120",
	"USIM/EF_HPLMNwAcT":          "00f1104000 00f1208000",
	"USIM/EF_PLMNwAcT":           "62f2108000 00f110c080 000110c080",
	"USIM/EF_FPLMN":              "62f210 99f907 130510",
	"DF_GSM/EF_FPLMN":            "99f907",
	"USIM/EF_LOCI":               "11223344 00f110 0102 ff 00",
	"DF_GSM/EF_LOCI":             "11223344 00f110 0102 ff 00",
	"USIM/EF_PSLOCI":             "11223344 556677 00f110 0102 03 00",
	"USIM/EF_EPSLOCI":            "0bf600f110000102c0000003 00f110 0007 00",
	"USIM/EF_Keys":               "01 1111",
	"USIM/EF_KeysPS":             "02 2222",
	"USIM/EF_EPSNSC":             "a034 800101 8120 3333",
	"USIM/DF_5GS/EF_5GS3GPPLOCI": "000bf200f110020040c0000003 00f110 000007 00",
	"USIM/DF_5GS/EF_5GS3GPPNSC":  "a037 800101 8120 4444",
	"USIM/DF_5GS/EF_5GAUTHKEYS":  "8020 5555",
}

func TestANewHomeNetwork(t *testing.T) {
	c := newCard(t, nil, used)
	c.passes(rowFor("999700000000001"), Options{})
	c.holds(map[string]string{
		"USIM/EF_EHPLMN":    "99f907",
		"USIM/EF_HPLMNwAcT": "99f9074000 ffffff0000",
		"USIM/EF_PLMNwAcT":  "62f2108000 99f907c080 000110c080",
		"USIM/EF_FPLMN":     "62f210 ffffff 130510",
		"DF_GSM/EF_FPLMN":   "",
		// TS 31.102 annex E.
		"USIM/EF_LOCI":               "ffffffff 99f907 0000 ff 01",
		"DF_GSM/EF_LOCI":             "ffffffff 99f907 0000 ff 01",
		"USIM/EF_PSLOCI":             "ffffffff ffffff 99f907 0000 ff 01",
		"USIM/EF_EPSLOCI":            "ffffffffffffffffffffffff 99f907 0000 01",
		"USIM/DF_5GS/EF_5GS3GPPLOCI": "ffffffffffffffffffffffffff 99f907 000000 01",
		"USIM/EF_Keys":               "07",
		"USIM/EF_KeysPS":             "07",
		"USIM/EF_EPSNSC":             "",
		"USIM/DF_5GS/EF_5GS3GPPNSC":  "",
		"USIM/DF_5GS/EF_5GAUTHKEYS":  "",
	})
}

func TestWhatStaysAsItIs(t *testing.T) {
	c := newCard(t, nil, used)
	c.passes(rowFor(emulator.Demo().IMSI), Options{})
	c.holds(used)

	report := c.passes(rowFor("999700000000001"), Options{KeepNetwork: true})
	c.holds(used)
	if warned := report.Check.Names(check.Warn); !slices.Equal(warned, []string{"EF_EHPLMN", "EF_FPLMN"}) {
		t.Errorf("the warnings are %v", warned)
	}
	c.refuses("a warning counts as a failure", rowFor("999700000000001"), Options{KeepNetwork: true, Strict: true})
	c.passes(rowFor("999700000000001"), Options{Strict: true}) // which is the cure that they name
}

func TestADeactivatedDFIsNotInTheWay(t *testing.T) {
	files := phoneFiles(t)
	files[indexOf(files, "USIM/DF_5GS")].Deactivated = true
	files[indexOf(files, "DF_GSM")].Deactivated = true
	c := newCard(t, files, nil)
	if warned := c.passes(rowFor("999700000000001"), Options{}).Check.Names(check.Warn); len(warned) != 5 {
		t.Errorf("the warnings are %v, with services 122 and 123 on", warned)
	}
	c.refuses("MF/ADF_USIM/DF_5GS is deactivated", rowFor("999700000000001"), Options{SUCIKeys: []suci.Key{{Scheme: suci.Null}}})
}

func TestAShortLocationFileIsErased(t *testing.T) {
	files := phoneFiles(t)
	f := &files[indexOf(files, "USIM/EF_EPSLOCI")]
	fcp := must(apdu.ParseFCP(f.FCP))
	fcp.Size = 12
	f.FCP, f.Data = fcp.Bytes(), make([]byte, fcp.Size)
	c := newCard(t, files, nil)
	c.passes(rowFor("999700000000001"), Options{})
	c.holds(map[string]string{"USIM/EF_EPSLOCI": ""})
}

func TestTheLengthOfTheMNC(t *testing.T) {
	for _, each := range []struct {
		row, ad, home string
		noticed       bool
	}{
		{rowFor("315010000000001"), "03", "130510", true},
		{rowFor("262010000000001"), "02", "62f210", true},
		{rowFor("315010000000001", "mnc_length=2"), "02", "13f510", false},
		{rowFor("999123000000001", "mnc=123", "mnc_length=2"), "03", "993921", false},
		{rowFor("001020000000001"), "02", "00f120", false},
	} {
		c := newCard(t, nil, map[string]string{"USIM/EF_EHPLMN": "00f110"})
		report := c.passes(each.row, Options{})
		c.holds(map[string]string{"USIM/EF_AD": "000000" + each.ad, "DF_GSM/EF_AD": "000000" + each.ad, "USIM/EF_EHPLMN": each.home})
		if noticed := strings.Contains(fmt.Sprint(report.Notes), "the MNC is taken"); noticed != each.noticed {
			t.Errorf("%s: the notes are %v", each.row, report.Notes)
		}
	}
	newCard(t, nil, nil).refuses("mnc_length is 2 or 3", rowFor("315010000000001", "mnc_length=4"), Options{})

	blank := newCard(t, nil, map[string]string{"USIM/EF_AD": "ffffffff", "USIM/EF_IMSI": strings.Repeat("ff", 9)})
	blank.passes(rowFor("315010000000001"), Options{})
}

func everything() (string, Options) {
	return rowFor("315010000000001"), Options{IMS: true, SUCIKeys: []suci.Key{{Scheme: suci.ProfileA, ID: 1, Public: slices.Repeat([]byte{9}, 32)}}}
}

func TestASecondRunFinishesAfterAPullAtAnyAPDU(t *testing.T) {
	t.Parallel()
	files := newCard(t, nil, used).files()
	rows, options := everything()
	whole := newCard(t, files, nil)
	whole.run(newProgrammer(t, rows, options))
	want := whole.files()
	// A pull before the first write leaves nothing to finish.
	first := slices.IndexFunc(whole.sent, func(command string) bool { return command[2:4] == "d6" })
	for _, n := range sweep(first, len(whole.sent)-1) {
		c := newCard(t, files, nil)
		c.pullAt, c.pullsLate = n, true
		if report := c.run(newProgrammer(t, rows, options)); !strings.Contains(fmt.Sprint(report.Cause()), "run program on it again") {
			t.Errorf("pulled at APDU %d: %s %s", n, report.Summary(), report.Cause())
		}
		c.pullAt = 0
		if report := c.run(newProgrammer(t, rows, options)); report.Result != Pass || !reflect.DeepEqual(c.files(), want) {
			t.Fatalf("after a pull at APDU %d the card is another: %s %s", n, report.Summary(), report.Cause())
		}
	}
}

func TestTheAPDUsOfASysmoISIM(t *testing.T) {
	script, err := os.ReadFile("../../../../../shared/cards/isim-5g-export.script")
	if err != nil {
		t.Skip("this test needs ../shared/cards, which has data of Osmocom's pySim")
	}
	files := filesIn(script)
	inUse := map[string]string{}
	for name, content := range used {
		if !files[indexOf(files, name)].Deactivated {
			inUse[name] = content
		}
	}
	rows, options := everything()
	rows = strings.Replace(rows, emulator.Demo().ICCID, "8949440000001155314", 1)
	for name, contents := range map[string]map[string]string{"new": nil, "used": inUse} {
		c := newCard(t, files, contents)
		report := c.run(newProgrammer(t, rows, options))
		t.Logf("%s: %d APDUs", name, len(c.sent))
		if report.Result != Pass || len(report.Check.Names(check.Warn)) > 0 || len(c.sent) > 300 {
			t.Errorf("%s: %d APDUs: %s %s", name, len(c.sent), report.Summary(), report.Cause())
		}
	}
}
