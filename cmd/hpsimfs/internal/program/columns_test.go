package program

import (
	"encoding/hex"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// everyColumn returns a row with each of a subscriber's values, or with an mnc_length in the place of the mnc.
func everyColumn(t *testing.T, imsi, mnc string) string {
	t.Helper()
	rows := rowFor(imsi, "mcc="+imsi[:3], mnc, "acc=0204", "spn=Lab", "msisdn=+49 176 12345", "smsc=+4912",
		"impi=ann@lab.example", "impu=sip:ann@lab.example", "ims_domain=lab.example", "pcscf=pcscf.lab.example")
	header, _, _ := strings.Cut(rows, "\n")
	for _, v := range subscriber.Values {
		if !slices.Contains(strings.Split(header, ","), string(v.Column)) && v.File != "EF_AD" {
			t.Fatalf("give this test the column %s", v.Column)
		}
	}
	return rows
}

// checks runs check on the card, with the ADM key that shows its key for GSM.
func (c *testCard) checks(rows *sheet.Sheet) (report check.Report) {
	session := must(cardio.Open(c.Context(), c, cardio.Options{}))
	defer session.Close()
	err := session.Do(c.Context(), func(card *cardio.Card) error {
		err := card.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: apdu.ADM1, Secret: must(apdu.ParseADM(demoADM))})
		report = check.Run(card, check.Options{Sheet: rows, AnyApplication: true, Strict: true, CardType: inspect.Emulator})
		return err
	})
	if err != nil {
		c.Fatal(err)
	}
	return report
}

// The card keeps its home network, so that each file which program writes comes from a column.
func TestCheckNoticesAChangeOfEachFileThatProgramWrote(t *testing.T) {
	t.Parallel()
	for _, mnc := range []string{"mnc=010", "mnc_length=3"} {
		c := newCard(t, nil, map[string]string{"USIM/EF_UST": "0000", "USIM/EF_EHPLMN": "000110"})
		before := c.files()
		p := newProgrammer(t, everyColumn(t, "001010000000002", mnc), Options{KeepNetwork: true})
		written := c.run(p).Written
		after := c.files()
		if report := c.checks(p.options.Sheet); report.Result != check.Pass || !slices.Equal(report.Columns.Ignored, []string{"adm"}) {
			t.Fatal(report.Text(false))
		}
		changed := 0
		for i := range after {
			if reflect.DeepEqual(before[i], after[i]) {
				continue
			}
			changed++
			files := slices.Clone(after)
			files[i] = before[i]
			if report := newCard(t, files, nil).checks(p.options.Sheet); report.Result != check.Fail {
				t.Errorf("%s: check passes the card, though %s is as it was before", mnc, files[i].Path)
			}
		}
		if changed != len(written) || changed < 18 {
			t.Errorf("%s: %d files have changed, and these were written: %v", mnc, changed, written)
		}
	}
}

// realCard returns the files of a backup in ../shared/cards, with the demo card's ICCID.
func realCard(t *testing.T, name string) []emulator.File {
	t.Helper()
	script, err := os.ReadFile("../../../../../shared/cards/" + name)
	if err != nil {
		t.Skip("this test needs ../shared/cards, which has data of Osmocom's pySim")
	}
	files := filesIn(script)
	files[indexOf(files, "EF_ICCID")].Data = must(codec.EncodeICCID(emulator.Demo().ICCID))
	return files
}

// withSJS1Keys adds the key files of a sysmoUSIM-SJS1, which its backup lacks. Only ADM1 reads and writes them.
func withSJS1Keys(files []emulator.File) []emulator.File {
	add := func(p codec.Path, fcp, data string) {
		files = slices.DeleteFunc(files, func(f emulator.File) bool { return f.Path == p })
		files = append(files, emulator.File{Path: p, FCP: must(hex.DecodeString(fcp)), Data: must(hex.DecodeString(data))})
	}
	add(dfGSM.Child(0x00FF), "621182024121830200ff8c03031a1a80020010", strings.Repeat("11", 16))
	add(dfGSM.Child(0x00F7), "621182024121830200f78c03031a1a80020011", "00"+strings.Repeat("22", 16))
	add(codec.Sysmousim.Marker, "620d8202782183027fcc8b032f0601", "")
	add(codec.Sysmousim.Marker.Child(0x6F00), "62118202412183026f008c03031a1a80020002", "0101")
	return files
}

// The counts are those of T=0, with each GET RESPONSE, from the reset to the end of the check.
func TestTheAPDUsOfProgrammingRealCards(t *testing.T) {
	t.Parallel()
	const imsi, sja5, sjs1 = "999700000000001", "sysmoisim-sja5", "sysmousim-sjs1"
	cards := map[inspect.CardType][]emulator.File{sja5: realCard(t, "isim-5g-export.script"), sjs1: withSJS1Keys(realCard(t, "usim-export.script"))}
	inUse := map[string]string{}
	for name, content := range used {
		if !cards[sja5][indexOf(cards[sja5], name)].Deactivated {
			inUse[name] = content
		}
	}
	all := everyColumn(t, imsi, "mnc=70")
	_, imsAndSUCI := everything()
	for _, each := range []struct {
		name     string
		cardType inspect.CardType
		rows     string
		options  Options
		contents map[string]string
		most     int
	}{
		{name: "IMSI, keys and a new home network", cardType: sja5, rows: rowFor(imsi), most: 250},
		{name: "every column", cardType: sja5, rows: all, most: 330},
		{name: "every column, IMS and SUCI", cardType: sja5, rows: all, options: imsAndSUCI, most: 330},
		{name: "IMS and SUCI, after use in a phone", cardType: sja5, rows: rowFor(imsi), options: imsAndSUCI, contents: inUse, most: 310},
		{name: "every column", cardType: sjs1, rows: all, most: 250},
	} {
		s := emulator.Demo()
		s.Files, s.Programmable = newCard(t, cards[each.cardType], each.contents).files(), true
		maker, _ := each.cardType.Maker()
		s.ATR = must(hex.DecodeString(maker.Models[0].ATRs[0]))
		chip := must(emulator.New(s))
		c := &testCard{T: t, Transport: cardio.Direct(chip), chip: chip}
		p := newProgrammer(t, each.rows, each.options)
		p.options.CardType = each.cardType
		report := c.run(p)
		t.Logf("%s, %s: %d APDUs", each.cardType, each.name, len(c.sent))
		if report.Result != Pass || report.Keys != KeysWritten || len(report.Check.Names(check.Warn)) > 0 || len(c.sent) > each.most || chip.T1() {
			t.Errorf("want at most %d on T=0: %s %v", each.most, report.Summary(), report.Cause())
		}
	}
}

// refusesRead answers one READ, by its number from 0, with a status word.
type refusesRead struct {
	cardio.Transport

	left int
	sw   apdu.SW
}

func isRead(command []byte) bool {
	return slices.Contains([]apdu.Instruction{apdu.ReadBinary, apdu.ReadRecord}, apdu.Instruction(command[1]))
}

func (r *refusesRead) Transmit(command []byte) ([]byte, error) {
	if !isRead(command) {
		return r.Transport.Transmit(command)
	}
	r.left--
	if r.left == -1 || r.left == -2 { // the second is for a terminal that tries again
		return apdu.Response{SW: r.sw}.Bytes(), nil
	}
	return r.Transport.Transmit(command)
}

func TestAFileThatCannotBeReadIsNeverTakenForBlank(t *testing.T) {
	t.Parallel()
	c := newCard(t, nil, nil)
	c.passes(rowFor("999123000000001", "mnc=123"), Options{IMS: true})
	files := newCard(t, c.files(), map[string]string{"USIM/EF_Keys": "011111", "ISIM/EF_IMPU/2": identityOf("tel:+4912")}).files()
	rows, options := rowFor("999123000000002", "spn=Lab"), Options{IMS: true, Strict: true}
	whole := newCard(t, files, nil)
	whole.run(newProgrammer(t, rows, options))
	whole.holds(map[string]string{"USIM/EF_AD": "00000003"})
	want := whole.files()
	reads := len(slices.DeleteFunc(whole.sent, func(command string) bool { return !isRead(must(hex.DecodeString(command))) }))
	for _, n := range sweep(0, reads) {
		c := newCard(t, files, nil)
		c.Transport = &refusesRead{c.Transport, n, apdu.TechnicalProblem}
		report := c.run(newProgrammer(t, rows, options))
		if report.Result == Pass && !reflect.DeepEqual(c.files(), want) {
			t.Errorf("READ %d: it passes, and the card is another: %v", n, report.Notes)
		}
	}
}
