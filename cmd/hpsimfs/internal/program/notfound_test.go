package program

import (
	"bytes"
	"reflect"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// deniesOnce answers one APDU, by its number from 0, with "not found".
type deniesOnce struct {
	cardio.Transport

	at int
}

func (d *deniesOnce) Transmit(command []byte) ([]byte, error) {
	d.at--
	if d.at == -1 {
		return apdu.Response{SW: apdu.FileNotFound}.Bytes(), nil
	}
	return d.Transport.Transmit(command)
}

// mustBeFound matches the SELECT of an application, and that of each file that the tests below depend on.
func mustBeFound(command string) bool {
	return strings.HasPrefix(command[2:], "a404") || slices.ContainsFunc([]string{
		"3f00", "2f00", "2fe2", "2f06", "a515", "a5156f20", "af20", "7fff6f06", "7fff6fad", "7fff6f04",
		"7f10", "7f106f06", "7f20", "7f206f07", "7fff6fe3", // EF_UST promises the last, EF_EPSLOCI
	}, func(name string) bool { return strings.HasSuffix(command, name) })
}

func TestOneFalseNotFoundLeavesNothingOfTheLastSubscriber(t *testing.T) {
	t.Parallel()
	files, rows := phoneFiles(t), rowFor("262420000000017", "spn=Lab", "msisdn=+4930123")
	whole := newCard(t, files, nil)
	whole.run(newProgrammer(t, rows, Options{}))
	want := whole.files()
	for _, n := range sweep(0, len(whole.sent)) {
		command := whole.sent[n]
		c := newCard(t, files, nil)
		c.Transport = &deniesOnce{c.Transport, n}
		report := c.run(newProgrammer(t, rows, Options{}))
		if report.Result == Pass && !reflect.DeepEqual(c.files(), want) {
			t.Errorf("APDU %d, %s: it passes, and the card is another", n, command)
		}
		if report.Result != Pass && mustBeFound(command) {
			t.Errorf("APDU %d, %s: %s", n, command, report.Cause())
		}
	}
}

// Only the SELECT of an optional file is believed at once.
func TestOneFalseNotFoundLeavesAnExportWhole(t *testing.T) {
	t.Parallel()
	files := slices.DeleteFunc(phoneFiles(t), func(f emulator.File) bool { return f.Path.Depth() > 1 && f.Path.Root() != codec.MF })
	telecom, rules := emulator.File{Path: pathOf("DF_TELECOM")}, files[indexOf(files, "USIM/EF_ARR")]
	rules.Path = pathOf("DF_TELECOM/EF_ARR")
	telecom.FCP = apdu.FCP{Structure: apdu.DF, FID: telecom.Path.FID(), ARR: codec.FIDMFARR, ARRRecord: 1}.Bytes()
	files = append(files, telecom, rules)
	export := func(c *testCard) []byte {
		session, err := cardio.Open(t.Context(), c, cardio.Options{})
		if err != nil {
			return nil
		}
		defer session.Close()
		adm := cardio.Presentation{INS: apdu.VerifyPIN, Key: apdu.ADM1, Secret: must(apdu.ParseADM(demoADM))}
		if session.Do(t.Context(), func(c *cardio.Card) error { return c.Present(adm) }) != nil {
			return nil
		}
		script, _ := must(backup.Read(t.Context(), tree.NewView(session, tree.Options{Keys: true, ReadAhead: true}), nil, backup.Card{})).Script()
		return script
	}
	whole := newCard(t, files, nil)
	want := export(whole)
	for _, n := range sweep(0, len(whole.sent)) {
		command := whole.sent[n]
		if command[2:4] == "a4" && !mustBeFound(command) {
			continue
		}
		c := newCard(t, files, nil)
		c.Transport = &deniesOnce{c.Transport, n}
		if got := export(c); !bytes.Equal(got, want) && (got != nil || command[2:4] != "20") { // a VERIFY may fail aloud
			t.Errorf("APDU %d, %s: the export has %d bytes of %d", n, command, len(got), len(want))
		}
	}
}
