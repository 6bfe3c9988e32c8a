package program

import (
	"encoding/hex"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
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
	c.refuses("MF/ADF_USIM/DF_5GS is deactivated", rowFor("999700000000001"), Options{SUCIKeys: []codec.SUCIKey{{Scheme: codec.NullScheme}}})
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
		{rowFor("001010000000002"), "02", "00f110", false},
		{rowFor("001020000000001"), "02", "00f120", true}, // it may as well be 001-020
	} {
		c := newCard(t, nil, map[string]string{"USIM/EF_EHPLMN": "00f110"})
		report := c.passes(each.row, Options{})
		c.holds(map[string]string{"USIM/EF_AD": "000000" + each.ad, "DF_GSM/EF_AD": "000000" + each.ad, "USIM/EF_EHPLMN": each.home})
		if noticed := strings.Contains(fmt.Sprint(report.Notes), "the MNC is taken"); noticed != each.noticed {
			t.Errorf("%s: the notes are %v", each.row, report.Notes)
		}
	}

	// Each row goes to the card of the row before.
	c := newCard(t, nil, nil)
	for _, each := range []struct{ row, home string }{
		{rowFor("405854000000001", "mnc=85"), "04f558"},
		{rowFor("405854000000001"), "044558"},
		{rowFor("405510000000001"), "04f515"},
		{rowFor("405854000000001", "mnc=854"), "044558"},
		{rowFor("262123000000001", "mnc=123"), "623221"},
		{rowFor("999123000000001", "mnc=123"), "993921"},
		{rowFor("999123000000002"), "993921"},
	} {
		c.passes(each.row, Options{Strict: true})
		c.holds(map[string]string{"USIM/EF_EHPLMN": each.home})
	}

	// Only a test or private MCC leaves the length in doubt when a card moves to another of its networks.
	for _, each := range []struct{ from, to, note string }{
		{"999123000000001", "999700000000002", "3 digits, as in the card's previous network: the home network is 999-700"},
		{"999123000000001", "999123000000002", ""},
		{"310410000000001", "310260000000002", ""},
	} {
		c.passes(rowFor(each.from, "mnc_length=3"), Options{})
		_, note, _ := strings.Cut(fmt.Sprint(c.passes(rowFor(each.to), Options{}).Notes), "the MNC is taken to have ")
		if !strings.HasPrefix(note, each.note) || each.note == "" && note != "" {
			t.Errorf("from %s to %s, the note is %q", each.from, each.to, note)
		}
	}

	blank := newCard(t, nil, map[string]string{"USIM/EF_AD": "ffffffff", "USIM/EF_IMSI": strings.Repeat("ff", 9)})
	blank.passes(rowFor("315010000000001"), Options{})
}

func everything() (string, Options) {
	return rowFor("315010000000001"), Options{IMS: true, SUCIKeys: []codec.SUCIKey{{Scheme: codec.ProfileA, ID: 1, Public: publicKey}}}
}

func TestASecondRunFinishesAfterAPullAtAnyAPDU(t *testing.T) {
	t.Parallel()
	files := newCard(t, newCard(t, nil, used).files(), map[string]string{"ISIM/EF_IMPU/2": identityOf("tel:+4912")}).files()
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

func TestWhatStaysOfThePreviousNetworkIsWarnedOf(t *testing.T) {
	const oldName = "x.MNC001.mcc001.pub.3gppnetwork.org"
	server := fmt.Sprintf("80%02x00%x", 1+len(oldName), oldName)
	keys := "a0020101 a125 800101 8120" + hex.EncodeToString(publicKey)
	files := phoneFiles(t)
	files = withCopy(files, "ISIM/EF_DOMAIN", "USIM/EF_ePDGId")
	files = newCard(t, files, map[string]string{
		"ISIM/EF_DOMAIN": identityOf(oldName), "ISIM/EF_P-CSCF": server, "USIM/EF_ePDGId": server, "USIM/" + subscriber.SUCIKeysOfPhone: keys,
	}).files()
	copied := templateOf(t, copyOf(newCard(t, files, nil)))
	unknown := copyOf(newCard(t, files, nil))
	maps.DeleteFunc(unknown, func(name, _ string) bool { return strings.Contains(name, "EF_IMSI") || strings.Contains(name, "HPLMN") })
	blank := withCopy(phoneFiles(t), "ISIM/EF_DOMAIN", "USIM/EF_ePDGId")
	const moved, all = "999700000000001", "EF_ePDGId EF_SUCI_Calc_Info EF_DOMAIN EF_P-CSCF"
	for _, each := range []struct {
		name, row, want string
		options         Options
		card            *testCard
	}{
		{name: "a move", row: rowFor(moved), want: all},
		{name: "the same network", row: rowFor("001010000000002")},
		{name: "options", row: rowFor(moved), options: Options{IMS: true, SUCIKeys: []codec.SUCIKey{{}}}, want: "EF_ePDGId EF_P-CSCF"},
		{name: "columns", row: rowFor(moved, "pcscf=192.0.2.1", "ims_domain="+oldName), want: "EF_ePDGId EF_SUCI_Calc_Info"},
		{name: "a further record", row: rowFor(moved, "pcscf=192.0.2.1"), want: "EF_P-CSCF",
			card: newCard(t, nil, map[string]string{"ISIM/EF_P-CSCF/2": server})},
		{name: "a template for the job", row: rowFor(moved), want: "EF_DOMAIN EF_P-CSCF", options: Options{Template: templateOf(t, map[string]string{
			"MF/ADF_USIM/EF_ePDGId.json":                `{"address":"epdg.example"}`,
			"MF/ADF_USIM/DF_5GS/EF_SUCI_Calc_Info.json": `{"schemes":[{"scheme":1,"key_index":1}]}`,
		})}},
		{name: "a copy from another network", row: rowFor(moved), options: Options{Template: copied}, want: all,
			card: newCard(t, blank, map[string]string{"USIM/EF_IMSI": "089999070000000020"})},
		{name: "a copy from an unknown network", row: rowFor(moved), options: Options{Template: templateOf(t, unknown)}, want: all,
			card: newCard(t, blank, map[string]string{"USIM/EF_IMSI": "089999070000000020"})},
		{name: "a network with the same name", row: rowFor("001001000000002", "mnc=001"), want: "EF_SUCI_Calc_Info"},
		{name: "a copy from the new network", row: rowFor("001010000000002"), options: Options{Template: copied},
			card: newCard(t, blank, map[string]string{"USIM/EF_IMSI": "089999070000000020"})},
	} {
		c := each.card
		if c == nil {
			c = newCard(t, files, nil)
		}
		each.options.DryRun = true
		notes := fmt.Sprint(c.run(newProgrammer(t, each.row, each.options)).Notes)
		each.options.DryRun = false
		got := strings.Join(c.passes(each.row, each.options).Check.Names(check.Warn), " ")
		if got != each.want || strings.Count(notes, "may not warn of this again") != len(strings.Fields(got)) {
			t.Errorf("%s: the warnings are %q, want %q; a dry run notes %s", each.name, got, each.want, notes)
		}
	}
	report := newCard(t, files, nil).run(newProgrammer(t, rowFor(moved), Options{Strict: true}))
	if report.Result != Fail {
		t.Error(report.Summary())
	}
}
