package program

import (
	"encoding/hex"
	"errors"
	"fmt"
	"maps"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/codec"
)

// copyOf returns the files that cp takes from a mount of a card.
func copyOf(c *testCard) map[string]string {
	copied := map[string]string{}
	for _, f := range c.files() {
		row := codec.Describe(f.Path)
		name, content := f.Path.String(), f.Data
		if len(f.Records) > 0 {
			name, content = name+"/001", f.Records[0]
		}
		if row.Name == "" || content == nil {
			continue
		}
		copied[name] = string(content)
		if row.Codec != nil {
			copied[name+".json"] = string(row.Codec.JSON(content, codec.Context{}))
		}
	}
	return copied
}

func TestATemplateClonesNoSubscriber(t *testing.T) {
	donor := newCard(t, nil, used)
	donor.passes(rowFor("001010123456789", "msisdn=+4917612345", "spn=Lab"), Options{IMS: true})
	template := templateOf(t, copyOf(donor))

	c := newCard(t, nil, nil)
	c.passes(rowFor("262030000000001"), Options{}) // so its previous home is not the template's
	report := c.passes(rowFor("315010000000001"), Options{Template: template})
	c.holds(map[string]string{
		"USIM/EF_SPN": "00" + hex.EncodeToString([]byte("Lab")), "USIM/EF_AD": "00000003",
		"USIM/EF_MSISDN": "", "ISIM/EF_IMPI": "", "ISIM/EF_IMPU": "", "USIM/EF_Keys": "07", "USIM/DF_5GS/EF_5GAUTHKEYS": "",
		"USIM/EF_EPSLOCI":  "ffffffffffffffffffffffff 130510 0000 01",
		"USIM/EF_PLMNwAcT": "62f2108000 130510c080 000110c080", "USIM/EF_EHPLMN": "130510", "USIM/EF_FPLMN": "62f210 99f907",
	})
	if notes := fmt.Sprint(report.Notes); strings.Count(notes, "belong to its subscriber") != 1 {
		t.Errorf("the notes are %s", notes)
	}
}

func TestAnEditThatACopyCannotPassOnIsWarnedOf(t *testing.T) {
	donor := newCard(t, nil, used)
	donor.passes(rowFor("001010123456789", "msisdn=+4917612345"), Options{})
	files := copyOf(donor)
	const msisdn = "MF/ADF_USIM/EF_MSISDN/001.json"
	for _, want := range []string{"", "EF_MSISDN"} {
		report := newCard(t, nil, nil).passes(rowFor("001010000000002"), Options{Template: templateOf(t, files)})
		if got := strings.Join(report.Check.Names(check.Warn), " "); got != want {
			t.Errorf("the warnings are %q, want %q", got, want)
		}
		files[msisdn] = strings.Replace(files[msisdn], "+4917612345", "+4930111", 1)
	}
}

func TestACopyWithoutItsIMSIIsStillACopy(t *testing.T) {
	donor := newCard(t, nil, nil)
	donor.passes(rowFor("999123000000001", "mnc=123", "spn=Lab"), Options{IMS: true})
	copied := copyOf(newCard(t, donor.files(), map[string]string{"USIM/EF_Keys": used["USIM/EF_Keys"], "USIM/EF_EPSLOCI": used["USIM/EF_EPSLOCI"]}))
	maps.DeleteFunc(copied, func(name, _ string) bool {
		return strings.Contains(name, "EF_IMSI") || strings.Contains(name, "EF_ICCID")
	})
	options := Options{Template: templateOf(t, copied)}
	for imsi, home := range map[string]string{"999123000000002": "993921", "262030000000001": "62f230"} {
		c := newCard(t, nil, nil)
		c.passes(rowFor(imsi), options)
		c.holds(map[string]string{
			"USIM/EF_Keys": "07", "USIM/EF_EPSLOCI": "ffffffffffffffffffffffff" + home + "0000 01", "ISIM/EF_IMPI": "",
			"USIM/EF_SPN": "004c6162", "USIM/EF_PLMNwAcT": home + "c800",
		})
	}
}

func TestWhichTemplateIsACopy(t *testing.T) {
	const imsi, blank = "999700000000001", "\xff\xff\xff\xff\xff"
	for _, each := range []struct {
		name, content string
		want          bool
	}{
		{"MF/EF_ICCID", blank, true},
		{"MF/DF_GSM/EF_6F07", blank, true},
		{"MF/ADF_ISIM/EF_6F07", blank, false},
		{"MF/ADF_USIM/EF_SPN", blank, false},
		{"MF/ADF_USIM/EF_6F08", blank, true},
		{"MF/DF_GSM/EF_Kc", blank, true},
		{"MF/ADF_USIM/EF_EPSNSC/001", blank, true},
		{"MF/ADF_ISIM/EF_GBABP", blank, true},
		{"MF/ADF_USIM/DF_5GS/EF_5GS3GPPLOCI", "\x00\x0b\xf2\x00\xf1", true},
		{"MF/ADF_USIM/EF_LOCI.json", `{"tmsi":"11223344"}`, true},
		{"MF/ADF_USIM/EF_LOCI.json", `{"update_status":"not-updated"}`, false},
		{"MF/ADF_USIM/EF_LOCI", blank, false},
		{"MF/ADF_ISIM/EF_IMPI.json", `{"nai":"262030000000001@lab"}`, true},
		{"MF/ADF_ISIM/EF_IMPI.json", `{"nai":"` + imsi + `@lab"}`, false},
		{"MF/ADF_ISIM/EF_IMPU/002.json", `{"uri":"sip:262030000000001@lab"}`, true},
		{"MF/ADF_ISIM/EF_IMPU/002.json", `{"uri":"sip:desk@lab"}`, false},
	} {
		if got := isCopy(templateOf(t, map[string]string{each.name: each.content}), imsi); got != each.want {
			t.Errorf("%s with %q: got %v", each.name, each.content, got)
		}
	}
}

func TestATemplateGivesNoPrivateKey(t *testing.T) {
	const private = "c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d" // TS 33.501 C.4.3
	options := Options{Template: templateOf(t, map[string]string{
		"MF/ADF_USIM/DF_5GS/EF_SUCI_Calc_Info.json": `{"schemes":[{"scheme":1,"key_index":1}],"keys":[{"id":1,"key":"` + private + `"}]}`,
	})}
	c := newCard(t, nil, nil)
	c.refuses("may be the network's PRIVATE key", rowFor("999700000000001"), options)
	options.SUCIKeys = []codec.SUCIKey{{Scheme: codec.ProfileA, ID: 1, Public: publicKey}}
	c.passes(rowFor("999700000000001"), options)
}

func TestAFileOfTheTemplateThatIsLeftAlone(t *testing.T) {
	files := map[string]string{"MF/ADF_USIM/EF_ePDGId.json": `{"address":"epdg.example"}`, "MF/EF_DIR/001.json": `{"label":"L"}`}
	for _, want := range []string{"EF_ePDGId EF_DIR", ""} {
		report := newCard(t, nil, nil).passes(rowFor("999700000000001"), Options{Template: templateOf(t, files)})
		if got := strings.Join(report.Check.Names(check.Warn), " "); got != want {
			t.Errorf("the warnings are %q, want %q", got, want)
		}
		files["MF/ADF_USIM/EF_IMSI.json"] = `{"imsi":"999700000000002"}` // which makes it a copy
	}
}

func TestATemplateForTheJobWinsOverWhatIsDerived(t *testing.T) {
	for _, linked := range []bool{false, true} {
		c := newCard(t, nil, nil)
		c.linked = linked
		c.passes(rowFor("315010000000001", "spn=Row"), Options{IMS: true, Template: templateOf(t, map[string]string{
			"MF/ADF_USIM/EF_HPLMNwAcT.json": `{"plmns":[{"mcc":"262","mnc":"01","technologies":["utran"]}]}`,
			"MF/ADF_USIM/EF_AD.json":        `{"operation_mode":"type-approval"}`,
			"MF/ADF_USIM/EF_SPN.json":       `{"name":"Template","show_plmn_at_home":true}`,
			"MF/ADF_ISIM/EF_DOMAIN.json":    `{"domain":"a"}`,
		})})
		c.holds(map[string]string{
			"USIM/EF_HPLMNwAcT": "62f2108000", "USIM/EF_EHPLMN": "130510", "USIM/EF_AD": "80000003",
			"USIM/EF_SPN": "01526f77", "ISIM/EF_DOMAIN": "800161", "ISIM/EF_IMPI": identityOf("315010000000001@a"),
		})
	}
	c := newCard(t, nil, nil)
	c.passes(rowFor("999123000000001"), Options{Template: templateOf(t, map[string]string{"MF/DF_GSM/EF_AD.json": `{"mnc_length":3}`})})
	c.holds(map[string]string{"USIM/EF_AD": "00000003", "USIM/EF_EHPLMN": "993921"})
}

func TestAColumnDoesNotHideItsFileInATemplate(t *testing.T) {
	for _, linked := range []bool{false, true} {
		c := newCard(t, nil, nil)
		c.linked = linked
		c.passes(rowFor("001010000000001", "mnc=01"), Options{Template: templateOf(t, map[string]string{"MF/ADF_USIM/EF_AD": "\x80\x00\x01\x02"})})
		c.holds(map[string]string{"USIM/EF_AD": "80000102"})
	}
}

func TestACopyGivesEachCardItsOwnNetwork(t *testing.T) {
	copied := copyOf(newCard(t, nil, nil))
	copied["MF/ADF_USIM/EF_EHPLMN"] = "\x00\xf1\x10\x62\xf2\x30" + string(codec.Blank(6)) // an edit of the raw file
	copied["MF/DF_GSM/EF_AD.json"] = strings.Replace(copied["MF/DF_GSM/EF_AD.json"], `"mnc_length": 2`, `"mnc_length": 3`, 1)
	options := Options{Template: templateOf(t, copied)}
	for _, each := range []struct{ row, ehplmn string }{
		{rowFor("999700000000001"), "99f907"},
		{rowFor("262030000000001"), "00f110 62f230"},
		{rowFor("001010000000001"), "000110"},
		{"iccid,adm\n" + emulator.Demo().ICCID + "," + demoADM, "000110"},
	} {
		c := newCard(t, nil, nil)
		c.passes(each.row, options)
		c.holds(map[string]string{"USIM/EF_EHPLMN": each.ehplmn})
	}
	options.KeepNetwork = true
	c := newCard(t, nil, nil)
	c.passes(rowFor("999700000000001"), options)
	c.holds(map[string]string{"USIM/EF_EHPLMN": "00f110"})
}

func TestAnEditOfOneLinkedFileStays(t *testing.T) {
	const magic, lab, other = "00 4d61676963", "00 4c6162", "00 58"
	for _, edited := range []string{"MF/ADF_USIM/EF_SPN.json", "MF/DF_GSM/EF_SPN.json"} {
		for _, before := range []string{magic, other} {
			copied := copyOf(newCard(t, nil, map[string]string{"USIM/EF_SPN": magic, "DF_GSM/EF_SPN": magic}))
			copied[edited] = strings.Replace(copied[edited], "Magic", "Lab", 1)
			c := newCard(t, nil, map[string]string{"USIM/EF_SPN": before})
			c.linked = true
			c.passes(rowFor("999700000000001"), Options{Template: templateOf(t, copied)})
			c.holds(map[string]string{"USIM/EF_SPN": lab})
		}
	}
}

func TestTwoContentsForOneLinkedFile(t *testing.T) {
	blank := "\x00" + string(codec.Blank(16))
	for name, files := range map[string]map[string]string{
		"two edits": {"MF/ADF_USIM/EF_SPN.json": `{"name":"A"}`, "MF/DF_GSM/EF_SPN.json": `{"name":"B"}`},
		"raw files": {"MF/ADF_USIM/EF_SPN": "\x01" + blank[1:], "MF/DF_GSM/EF_SPN": blank},
	} {
		c := newCard(t, nil, nil)
		c.linked = true
		for range 3 {
			report := c.run(newProgrammer(t, rowFor("999700000000001"), Options{Template: templateOf(t, files)}))
			if !errors.Is(report.Err, restore.ErrTwoContents) || strings.Contains(fmt.Sprint(report.Cause()), "again") {
				t.Errorf("%s: %s %s", name, report.Summary(), report.Cause())
			}
		}
		c.linked = false
		c.passes(rowFor("999700000000001"), Options{Template: templateOf(t, files)})
	}
}
