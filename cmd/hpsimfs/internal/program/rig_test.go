package program

import (
	"bytes"
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// sweep returns the APDUs at which a test puts its fault. With the race detector, which finds
// nothing in one goroutine and takes 25 times as long, it is a sample. CI runs both.
func sweep(first, end int) (apdus []int) {
	step := 1
	if info, _ := debug.ReadBuildInfo(); slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		step = 17
	}
	for n := first; n < end; n += step {
		apdus = append(apdus, n)
	}
	return apdus
}

var dfGSM = codec.MF.Child(0x7F20)

// testCard is a card on a line that counts, and can be cut.
type testCard struct {
	*testing.T
	cardio.Transport

	chip *emulator.Card
	// linked makes each file of DF_GSM one with its namesake in the USIM, as real cards do.
	linked bool
	sent   []string
	// pullAt is the number of the APDU, from 1, during which the card is pulled. The card runs that one if pullsLate.
	pullAt    int
	pullsLate bool
}

func (c *testCard) isPulled() bool { return c.pullAt > 0 && len(c.sent) >= c.pullAt }

func (c *testCard) Connect() (cardio.Connection, error) {
	if c.isPulled() {
		return cardio.Connection{}, cardio.NoCard.Errorf("no card")
	}
	return c.Transport.Connect()
}

func (c *testCard) Transmit(command []byte) ([]byte, error) {
	if c.isPulled() {
		return nil, cardio.NoCard.Errorf("no card")
	}
	c.sent = append(c.sent, hex.EncodeToString(command))
	if c.isPulled() && !c.pullsLate {
		return nil, errors.New("the card was pulled")
	}
	selectsInGSM := len(command) == 9 && apdu.Instruction(command[1]) == apdu.Select && bytes.HasPrefix(command[5:], dfGSM.FromMF())
	if c.linked && selectsInGSM {
		command = slices.Concat(command[:5], apdu.CurrentADF.Bytes(), command[7:])
	}
	response, err := c.Transport.Transmit(command)
	if c.isPulled() {
		return nil, errors.New("the card was pulled")
	}
	return response, err
}

// count returns how many commands of the last run had one of some instructions.
func (c *testCard) count(instructions ...apdu.Instruction) (n int) {
	for _, command := range c.sent {
		raw := must(hex.DecodeString(command))
		if slices.Contains(instructions, apdu.Instruction(raw[1])) && len(raw) > 5 {
			n++
		}
	}
	return n
}

func (c *testCard) updates() int { return c.count(apdu.UpdateBinary, apdu.UpdateRecord) }

// filesIn returns the files of a card file or a backup.
func filesIn(file []byte) []emulator.File {
	files, _ := must(backup.Load(file)).EmulatorFiles()
	return files
}

// phoneFiles returns those of a new card with a USIM and an ISIM, and a DF_GSM with copies of some.
func phoneFiles(t *testing.T) []emulator.File {
	t.Helper()
	s := emulator.Demo()
	s.Programmable = true
	s.Applications = []codec.Kind{codec.USIM, codec.ISIM}
	path := filepath.Join(t.TempDir(), "card.json")
	if err := must(emulator.New(s)).SaveAs(path); err != nil {
		t.Fatal(err)
	}
	files := filesIn(must(os.ReadFile(path)))
	files = append(files, emulator.File{Path: dfGSM, FCP: apdu.FCP{Structure: apdu.DF, FID: dfGSM.FID(), ARR: codec.FIDMFARR, ARRRecord: 1}.Bytes()})
	for _, f := range slices.Clone(files) {
		inGSM := dfGSM.Child(f.Path.FID())
		if name := codec.Describe(inGSM).Name; name != "" && name == codec.Describe(f.Path).Name && codec.KindOf(f.Path.AID()) == codec.USIM {
			f.Path = inGSM
			files = append(files, f)
		}
	}
	return files
}

// newCard returns a card with some files, or with [phoneFiles]. Contents are hex, by a name as [testCard.holds] takes it.
// A name that ends in /2 gives the second record.
func newCard(t *testing.T, files []emulator.File, contents map[string]string) *testCard {
	t.Helper()
	if files == nil {
		files = phoneFiles(t)
	}
	files = slices.Clone(files)
	for name, digits := range contents {
		name, isSecond := strings.CutSuffix(name, "/2")
		f := &files[indexOf(files, name)]
		start := must(hex.DecodeString(strings.ReplaceAll(digits, " ", "")))
		f.Data = slices.Clone(f.Data)
		copy(f.Data, start)
		if len(f.Records) > 0 {
			record := map[bool]int{true: 1}[isSecond]
			f.Records = slices.Clone(f.Records)
			f.Records[record] = slices.Concat(start, f.Records[record][len(start):])
		}
	}
	s := emulator.Demo()
	s.Programmable = true
	s.Files = files
	chip := must(emulator.New(s))
	return &testCard{T: t, Transport: cardio.Direct(chip), chip: chip}
}

// pathOf reads names such as USIM/DF_5GS/EF_5GAUTHKEYS, ISIM/EF_IMPI and DF_GSM/EF_IMSI.
func pathOf(name string) codec.Path {
	root, rest, _ := strings.Cut(name, "/")
	if aid, err := codec.ParseApplication(root); err == nil {
		return subscriber.Below(codec.ADF(aid), rest)
	}
	return subscriber.Below(codec.MF, name)
}

func indexOf(files []emulator.File, name string) int {
	return slices.IndexFunc(files, func(f emulator.File) bool { return f.Path.String() == pathOf(name).String() })
}

// withCopy adds a file that is like another.
func withCopy(files []emulator.File, model, name string) []emulator.File {
	f := files[indexOf(files, model)]
	root, rest, _ := strings.Cut(name, "/")
	f.Path = subscriber.Below(files[indexOf(files, root+"/EF_ARR")].Path.Root(), rest)
	fcp := must(apdu.ParseFCP(f.FCP))
	fcp.FID = f.Path.FID()
	f.FCP = fcp.Bytes()
	return append(files, f)
}

// files returns what the card holds, from its card file and not through the terminal.
func (c *testCard) files() []emulator.File {
	path := filepath.Join(c.TempDir(), "card.json")
	if err := c.chip.SaveAs(path); err != nil {
		c.Fatal(err)
	}
	return filesIn(must(os.ReadFile(path)))
}

// holds checks files, or their first records, against hex. What the hex leaves out at the end is FF.
func (c *testCard) holds(contents map[string]string) {
	c.Helper()
	files := c.files()
	for name, digits := range contents {
		f := files[indexOf(files, name)]
		found := f.Data
		if len(f.Records) > 0 {
			found = f.Records[0]
		}
		want := strings.ReplaceAll(digits, " ", "")
		if want += strings.Repeat("f", max(0, 2*len(found)-len(want))); found.String() != want {
			c.Errorf("%s is %s, want %s", name, found, want)
		}
	}
}

const (
	rowKeys = "000102030405060708090a0b0c0d0e0f,ffeeddccbbaa99887766554433221100"
	demoADM = "88888888"
)

// rowFor returns a sheet for the demo card's ICCID, with new keys, and with further columns given as NAME=VALUE.
func rowFor(imsi string, columns ...string) string {
	header, row := "iccid,imsi,ki,opc,adm", fmt.Sprintf("%s,%s,%s,%s", emulator.Demo().ICCID, imsi, rowKeys, demoADM)
	for _, column := range columns {
		name, value, _ := strings.Cut(column, "=")
		header += "," + name
		row += "," + value
	}
	return header + "\n" + row + "\n"
}

func writeFiles(t *testing.T, files map[string]string) (dir string) {
	t.Helper()
	dir = t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func templateOf(t *testing.T, files map[string]string) backup.Card {
	t.Helper()
	return must(backup.LoadDirectory(writeFiles(t, files), false))
}

func newProgrammer(t *testing.T, rows string, options Options) *Programmer {
	t.Helper()
	options.Sheet = must(sheet.Open(filepath.Join(writeFiles(t, map[string]string{"sheet": rows}), "sheet"), sheet.Options{Many: true}))
	options.CardType = "sysmoisim-sja5"
	if options.Ring == nil {
		options.Ring = &keyring.Ring{ADMKey: apdu.ADM1}
	}
	return New(options)
}

func (c *testCard) run(p *Programmer) Report {
	c.sent = nil
	session, err := cardio.Open(context.Background(), c, cardio.Options{})
	if err != nil {
		return Unreachable(err)
	}
	defer session.Close()
	return p.Program(context.Background(), session)
}

// passes programs the card, and then again, which must write nothing.
func (c *testCard) passes(rows string, options Options) Report {
	c.Helper()
	report := c.run(newProgrammer(c.T, rows, options))
	if report.Result != Pass {
		c.Fatal(report.Summary(), report.Cause(), report.Notes)
	}
	if again := c.run(newProgrammer(c.T, rows, options)); again.Result != Pass || c.updates() > 0 {
		c.Errorf("the second run sent %d updates: %s %v %s", c.updates(), again.Summary(), again.Written, again.Cause())
	}
	return report
}

// refuses wants a failure with a cause, and without a write.
func (c *testCard) refuses(cause, rows string, options Options) {
	c.Helper()
	report := c.run(newProgrammer(c.T, rows, options))
	if report.Result != Fail || !strings.Contains(fmt.Sprint(report.Cause()), cause) || c.updates() > 0 {
		c.Errorf("got %s: %q, after %d updates; want %q", report.Result, report.Cause(), c.updates(), cause)
	}
}

// publicKey is the home network's key of profile A in TS 33.501 C.4.3.
var publicKey = must(hex.DecodeString("5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650"))
