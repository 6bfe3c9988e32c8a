package cli

import (
	"encoding/hex"
	"fmt"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// In this sweep a card gives one kind of command the same wrong answer every time, and does not run the command.

// statusWords has each one that the link knows, and 6D00 for all the others.
var statusWords = strings.Fields(`9000 910b 9200 9300 9804 9862 9f10 6110 6281 6282 6283 6285 6300 63c0 63c2 6400 6581
	6881 6900 6982 6983 6984 6985 6986 6a82 6a83 6a88 6c10 6d00 6f00`)

// Some kinds are variants of another, and get only one status word of each class, to keep the sweep quick.
var (
	variantKinds   = []string{"SELECT of EF_DIR", "SELECT of the MF", "SELECT of the USIM", "SEARCH RECORD", "VERIFY with a secret"}
	fewStatusWords = strings.Fields("9000 6283 6982 6985 6986 6a82 6d00 6f00")
)

var kindsOfCommand = map[string]func(apdu.Command) bool{
	"SELECT of an EF":          selects("6f07"),
	"SELECT of EF_DIR":         selects("2f00"),
	"SELECT of an EF_ARR":      selects("2f06", "6f06"),
	"SELECT of a DF":           selects("a515"),
	"SELECT of the MF":         selects("3f00"),
	"SELECT of an application": func(c apdu.Command) bool { return c.INS == apdu.Select && c.P1 == apdu.SelectByAID },
	"SELECT of the USIM":       selects("8900000002"),
	"READ BINARY":              isOneOf(apdu.ReadBinary),
	"READ RECORD":              isOneOf(apdu.ReadRecord),
	"SEARCH RECORD":            isOneOf(apdu.SearchRecord),
	"UPDATE":                   isOneOf(apdu.UpdateBinary, apdu.UpdateRecord),
	"STATUS":                   isOneOf(apdu.Status),
	"VERIFY":                   isOneOf(apdu.VerifyPIN),
	"VERIFY with a secret":     func(c apdu.Command) bool { return c.INS == apdu.VerifyPIN && len(c.Data) > 0 },
	"AUTHENTICATE":             isOneOf(apdu.Authenticate),
}

func selects(endings ...string) func(apdu.Command) bool {
	return func(c apdu.Command) bool {
		name := hex.EncodeToString(c.Data)
		return c.INS == apdu.Select && slices.ContainsFunc(endings, func(end string) bool { return strings.HasSuffix(name, end) })
	}
}

func isOneOf(instructions ...apdu.Instruction) func(apdu.Command) bool {
	return func(c apdu.Command) bool { return slices.Contains(instructions, c.INS) }
}

// stubbornCard answers each command of one kind with a status word.
type stubbornCard struct {
	*emulator.Card

	kind       func(apdu.Command) bool
	sw         string
	apdus, met int    // all commands, and those of the kind
	overdone   string // a command that was sent more often than it may be
	counts     map[string]int
}

const endless = 10_000

func (c *stubbornCard) Transmit(command []byte) []byte {
	c.apdus++
	if c.apdus > endless {
		panic("the job does not end at " + c.sw)
	}
	if parsed, err := apdu.Parse(command); err != nil || !c.kind(parsed) {
		return c.Card.Transmit(command)
	}
	c.met++
	if c.sw == "" {
		return c.Card.Transmit(command)
	}
	c.counts[string(command)]++
	if c.counts[string(command)] > c.mostSends(command) {
		c.overdone = fmt.Sprintf("%x", command[:4])
	}
	return must(hex.DecodeString(c.sw))
}

// mostSends returns how often the very same command may come.
func (c *stubbornCard) mostSends(command []byte) int {
	parsed := must(apdu.Parse(command))
	accepted := slices.Contains([]string{"9000", "910b", "9200"}, c.sw)
	switch {
	case parsed.INS == apdu.VerifyPIN && len(parsed.Data) > 0 && !accepted:
		return 1
	case isOneOf(apdu.UpdateBinary, apdu.UpdateRecord, apdu.Authenticate)(parsed):
		return 2
	default:
		return endless
	}
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newStubbornCard(kind func(apdu.Command) bool, sw string) *stubbornCard {
	s := emulator.Demo()
	s.Applications = []codec.Kind{codec.HPSIM, codec.USIM}
	s.EnablePIN = true
	s.Programmable = true
	return &stubbornCard{Card: must(emulator.New(s)), kind: kind, sw: sw, counts: map[string]int{}}
}

// ending is how a job ended.
type ending struct {
	status  int
	result  string // what the user came for
	notices string
}

// runOn runs a command line with a card in the place of the emulator.
func runOn(card cardio.Chip, line string) ending {
	args, stdout, stderr := os.Args, os.Stdout, os.Stderr
	defer func() { os.Args, os.Stdout, os.Stderr, connectEmulator = args, stdout, stderr, cardio.Direct }()
	os.Args = strings.Fields("hpsimfs " + line + " --emulator")
	os.Stdout, os.Stderr = must(os.Create("out")), must(os.Create("err"))
	defer os.Stdout.Close()
	defer os.Stderr.Close()
	connectEmulator = func(cardio.Chip) cardio.Transport { return cardio.Direct(card) }
	status := Run()
	return ending{status, string(must(os.ReadFile("out"))), string(must(os.ReadFile("err")))}
}

func exportCard(_ *testing.T, card cardio.Chip) ending {
	e := runOn(card, "export --keys --pin-file pin --adm-file adm card.script")
	script, _ := os.ReadFile("card.script") // an export that fails early saves none
	_ = os.Remove("card.script")
	e.result = string(script)
	return e
}

// listCard asks what a mount asks for `ls -lR`.
func listCard(t *testing.T, card cardio.Chip) (e ending) {
	t.Helper()
	session, err := cardio.Open(t.Context(), cardio.Direct(card), cardio.Options{})
	if err != nil {
		return ending{status: exitRefused, notices: err.Error()}
	}
	defer session.Close()
	for item := range tree.NewView(session, tree.Options{}).Walk(t.Context()) {
		e.result += item.Name + "\n"
		err := session.Do(t.Context(), func(c *cardio.Card) error {
			if item.Err == nil && !item.IsDir() {
				c.Access(item.Path)
			}
			return item.Err
		})
		if err != nil {
			e.status = exitRefused
			e.notices += fmt.Sprintln(item.Name, err)
		}
	}
	return e
}

var sweepJobs = map[string]func(*testing.T, cardio.Chip) ending{
	"export": exportCard,
	"ls":     listCard,
	"info":   func(_ *testing.T, c cardio.Chip) ending { return runOn(c, "info --pin-file pin") },
	"check":  func(_ *testing.T, c cardio.Chip) ending { return runOn(c, "check --pin-file pin --sheet old.csv") },
	// The result of program is what the card holds afterwards.
	"program": func(t *testing.T, c cardio.Chip) ending {
		t.Helper()
		e := runOn(c, "program --sheet new.csv")
		if e.status == 0 {
			e.result = exportCard(t, c.(*stubbornCard).Card).result
		}
		return e
	},
}

func inDirectoryWithInputs(t *testing.T) {
	t.Helper()
	t.Chdir(t.TempDir())
	const header = "iccid,imsi,mnc_length,ki,opc,adm,pin\n"
	demo := emulator.Demo()
	for name, content := range map[string]string{
		"pin": "1234", "adm": "88888888",
		"old.csv": header + fmt.Sprintf("%s,%s,2,%x,%x,88888888,1234\n", demo.ICCID, demo.IMSI, demo.Keys.K, demo.Keys.OPc),
		"new.csv": header + fmt.Sprintf("%s,262010000000001,2,%x,%x,88888888,1234\n", demo.ICCID, demo.Keys.OPc, demo.Keys.K),
	} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func TestTheSameWrongAnswerEveryTime(t *testing.T) {
	inDirectoryWithInputs(t)
	// A large heap makes collections rare, which halves the time. SetGCPercent would not last, since reading a sheet calls it too.
	ballast := make([]byte, 64<<20)
	defer runtime.KeepAlive(ballast)
	for jobName, job := range sweepJobs {
		for kindName, kind := range kindsOfCommand {
			sound := newStubbornCard(kind, "")
			usual := job(t, sound)
			if usual.status != 0 || usual.result == "" {
				t.Fatalf("%s of a sound card: %+v", jobName, usual)
			}
			if sound.met == 0 {
				continue
			}
			answers := statusWords
			if slices.Contains(variantKinds, kindName) {
				answers = fewStatusWords
			}
			for _, sw := range answers {
				card := newStubbornCard(kind, sw)
				got := job(t, card)
				name := fmt.Sprintf("%s, %s to %s", jobName, sw, kindName)
				if card.apdus > 3*sound.apdus {
					t.Errorf("%s: %d APDUs, where %d are usual", name, card.apdus, sound.apdus)
				}
				if card.overdone != "" {
					t.Errorf("%s: %s was sent too often", name, card.overdone)
				}
				saysNotFound := sw == "6a82" && strings.HasPrefix(kindName, "SELECT") // so the card has no such file
				if !saysNotFound && !got.isHonest(usual) {
					t.Errorf("%s: status %d: %s%.300q", name, got.status, got.notices, strings.Join(difference(usual.result, got.result), "\n"))
				}
			}
		}
	}
}

// admissions are the words with which a job of status 0 says that it lacks something.
var admissions = regexp.MustCompile(`not read, because deactivated|\(deactivated\)|\(locked\)|WARN .* not checked`)

// isHonest reports whether a job gave the usual result, or else blamed the card.
func (e ending) isHonest(usual ending) bool {
	if e.status != 0 {
		return e.status != exitUsage && e.result+e.notices != ""
	}
	return e.result == usual.result || admissions.MatchString(e.result+e.notices)
}

func TestAnExportNamesTheFileThatItCannotSelectAndSavesTheRest(t *testing.T) {
	inDirectoryWithInputs(t)
	for fid, c := range map[string]struct{ named, lost string }{
		"7fff6f46": {"MF/ADF_USIM/EF_SPN", "MF/ADF.USIM/EF.SPN"},
		"2f06":     {"MF/EF_ARR", "MF/EF.ARR"},
		"a515":     {"MF/DF_SYSTEM", "MF/DF.SYSTEM"},
		"00000002": {"MF/ADF_USIM", "MF/ADF.USIM"},
		"2f00":     {"MF/EF_DIR", "MF/EF.DIR|MF/ADF.USIM"}, // only EF_DIR tells of the second application
	} {
		var want []string
		lost := regexp.MustCompile(c.lost)
		for _, name := range savedFiles(exportCard(t, newStubbornCard(selects(fid), ""))) {
			if !lost.MatchString(name) {
				want = append(want, name)
			}
		}
		for _, sw := range []string{"6985", "6982", "6986", "6f00"} {
			got := exportCard(t, newStubbornCard(selects(fid), sw))
			if got.status != exitRefused || !strings.Contains(got.notices, c.named) || !slices.Equal(savedFiles(got), want) {
				t.Errorf("%s to %s: status %d, %s%s", sw, c.named, got.status, got.notices, savedFiles(got))
			}
		}
	}
}

// savedFiles returns the files of which a script has the content.
func savedFiles(export ending) (names []string) {
	for section := range strings.SplitSeq(export.result, "# directory: ") {
		if strings.Contains(section, "\nupdate_") {
			names = append(names, strings.Fields(section)[0])
		}
	}
	return names
}

// difference returns the lines that only one of two texts has.
func difference(usual, got string) (lines []string) {
	only := func(mark, a, b string) {
		for line := range strings.Lines(a) {
			if !strings.Contains(b, line) {
				lines = append(lines, mark+strings.TrimSpace(line))
			}
		}
	}
	only("+", got, usual)
	only("-", usual, got)
	return lines
}

func TestAnAnswerOfOneByteIsNamed(t *testing.T) {
	inDirectoryWithInputs(t)
	got := runOn(newStubbornCard(isOneOf(apdu.ReadBinary), "90"), "info --pin-file pin")
	if got.status == 0 || !strings.Contains(got.notices, "answered READ BINARY with no valid response (length 1)") {
		t.Errorf("status %d: %s", got.status, got.notices)
	}
}
