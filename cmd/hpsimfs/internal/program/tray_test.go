package program

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

func TestAnEditedSheetGivesNoIMSITwice(t *testing.T) {
	const header = "iccid,imsi,adm\n"
	path := filepath.Join(writeFiles(t, map[string]string{"sheet": header}), "sheet")
	p := newProgrammer(t, header, Options{})
	p.options.Sheet = must(sheet.Open(path, sheet.Options{Many: true}))
	_, _ = p.options.Sheet.Find(sheet.Key{}) // ends the first pass, which has the file open already
	const first, second = "8999001000000000012", "8999001000000000020"
	cards := map[string]*testCard{}
	for _, iccid := range []string{first, second} {
		s := emulator.Demo()
		s.ICCID = iccid
		chip := must(emulator.New(s))
		cards[iccid] = &testCard{T: t, Transport: cardio.Direct(chip), chip: chip}
	}
	for _, step := range []struct{ iccid, imsi, cause string }{
		{first, "999700000000001", ""},
		{second, "imsi-99970 0000000001", "has gone to the card " + first},
		{first, "999700000000002", ""},
		{second, "999700000000001", ""},
	} {
		if err := os.WriteFile(path, []byte(header+step.iccid+","+step.imsi+","+demoADM), 0o600); err != nil {
			t.Fatal(err)
		}
		c := cards[step.iccid]
		report := c.run(p)
		isRefused := report.Result == Fail && strings.Contains(fmt.Sprint(report.Cause()), step.cause) && c.updates() == 0
		if (step.cause == "" && report.Result != Pass) || (step.cause != "" && !isRefused) {
			t.Errorf("%v: %s", step, report.Summary())
		}
	}
}
