package program

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// guardedBy returns files of which one is updated only with a key, or else as a further condition says.
func guardedBy(t *testing.T, name string, key apdu.KeyRef, orElse string) []emulator.File {
	t.Helper()
	files := phoneFiles(t)
	f := &files[indexOf(files, name)]
	f.Rules = must(codec.AdministeredRules("ALW", key.String()+orElse))
	adf := &files[slices.IndexFunc(files, func(other emulator.File) bool { return other.Path == f.Path.Root() })]
	adfFCP := must(apdu.ParseFCP(adf.FCP))
	adfFCP.Keys = append(adfFCP.Keys, apdu.KeyStatus{Key: key, Enabled: true})
	adf.FCP = adfFCP.Bytes()

	arr := &files[indexOf(files, "USIM/EF_ARR")]
	arrFCP, fcp := must(apdu.ParseFCP(arr.FCP)), must(apdu.ParseFCP(f.FCP))
	arr.Records = append(arr.Records, slices.Concat(f.Rules, codec.Blank(arrFCP.RecordLength-len(f.Rules))))
	arrFCP.Records++
	arrFCP.Size += arrFCP.RecordLength
	fcp.ARRRecord = arrFCP.Records
	arr.FCP, f.FCP, f.Rules = arrFCP.Bytes(), fcp.Bytes(), nil
	return files
}

func TestTheRowsKeyGoesOnlyWhereItIsNeeded(t *testing.T) {
	const adm3 = apdu.ADM1 + 2
	rows := "iccid,spn,adm\n" + emulator.Demo().ICCID + ",Lab," + demoADM + "\n"
	c := newCard(t, guardedBy(t, "USIM/EF_SPN", adm3, ""), map[string]string{"USIM/EF_UST": "000004"}) // the service is on already
	c.linked = true
	c.refuses("that is ADM3, so the row's ADM key was not sent to ADM1", rows, Options{})
	if sent := c.count(apdu.VerifyPIN); sent != 0 {
		t.Errorf("%d secrets were sent", sent)
	}
	report := c.run(newProgrammer(t, rows, Options{Ring: &keyring.Ring{ADMKey: adm3, ADMChosen: true}}))
	if len(report.Written) == 0 || report.Err != nil {
		t.Error(report.Summary(), report.Cause())
	}

	c = newCard(t, guardedBy(t, "USIM/EF_EHPLMN", adm3, ""), nil)
	c.refuses("EF_EHPLMN cannot be written without its key (that file can be left as it is); that is ADM3, while other files need ADM1",
		rowFor("999700000000001"), Options{})
	if sent := c.count(apdu.VerifyPIN); sent != 0 {
		t.Errorf("%d secrets were sent", sent)
	}
	newCard(t, guardedBy(t, "USIM/EF_SPN", apdu.PIN2, " or ADM1"), nil).passes(rowFor("999700000000001", "spn=Lab", "pin2=9999"), Options{})
}

func TestPIN2(t *testing.T) {
	c := newCard(t, guardedBy(t, "USIM/EF_SPN", apdu.PIN2, ""), nil)
	c.passes(rowFor("999700000000001", "pin2=9999", "pin=0"), Options{}) // it needs neither
	report := c.run(newProgrammer(t, rowFor("999700000000001", "spn=Lab"), Options{}))
	if !strings.Contains(fmt.Sprint(report.Err), "EF_SPN cannot be written without its key") || c.updates() > 0 {
		t.Errorf("%v, after %d updates", report.Err, c.updates())
	}
	c.refuses("the row's PIN2: the card rejected PIN2", rowFor("999700000000001", "spn=Lab", "pin2=9999"), Options{})
	c.passes(rowFor("999700000000001", "spn=Lab", "pin2=1234"), Options{})
}

func TestATrayRemembersOnlyWhatWasSent(t *testing.T) {
	rows := rowFor("999700000000001")
	whole := newCard(t, nil, nil)
	whole.run(newProgrammer(t, rows, Options{}))
	verify := 1 + slices.IndexFunc(whole.sent, func(command string) bool { return strings.HasPrefix(command, "0020000a08") })

	c, p := newCard(t, nil, nil), newProgrammer(t, rows, Options{})
	c.pullAt = verify - 1 // the question for the tries left
	c.run(p)
	c.pullAt = 0
	if report := c.run(p); report.Result != Pass {
		t.Error(report.Cause())
	}

	path := filepath.Join(writeFiles(t, map[string]string{"sheet": strings.Replace(rows, demoADM, "11111111", 1)}), "sheet")
	c, p = newCard(t, nil, nil), newProgrammer(t, rows, Options{})
	p.options.Sheet = must(sheet.Open(path, sheet.Options{Many: true}))
	for _, want := range []int{1, 0} {
		if report := c.run(p); report.Result != Fail || c.count(apdu.VerifyPIN) != want {
			t.Errorf("%d secrets were sent, want %d: %s", c.count(apdu.VerifyPIN), want, report.Cause())
		}
	}
	if err := os.WriteFile(path, []byte(rows), 0o600); err != nil {
		t.Fatal(err)
	}
	if report := c.run(p); report.Result != Pass {
		t.Error(report.Cause())
	}
}
