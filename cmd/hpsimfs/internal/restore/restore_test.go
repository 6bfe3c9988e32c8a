package restore

import (
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// testCard has an HPSIM and two USIMs.
type testCard struct {
	cardio.Chip

	updates int
	// fail is the start of a content, in hex, in whose place the card gives a memory failure.
	fail string
}

func newCard() *testCard {
	s := emulator.Demo()
	s.Programmable = true
	s.Applications = []codec.Kind{codec.HPSIM, codec.USIM, codec.USIM}
	return &testCard{Chip: must(emulator.New(s))}
}

func (c *testCard) Transmit(command []byte) []byte {
	if ins := apdu.Instruction(command[1]); ins == apdu.UpdateBinary || ins == apdu.UpdateRecord {
		c.updates++
	}
	response := c.Chip.Transmit(command)
	if c.fail != "" && strings.HasPrefix(hex.EncodeToString(response), c.fail) {
		return []byte{0x65, 0x81}
	}
	return response
}

func (c *testCard) view(t *testing.T, options tree.Options) (_ tree.View, end func()) {
	t.Helper()
	session := must(cardio.Open(t.Context(), cardio.Direct(c), cardio.Options{}))
	return tree.NewView(session, options), session.Close
}

// restore returns the names of the files written, the notices, and the error.
func (c *testCard) restore(t *testing.T, source backup.Card, options Options, adm string) string {
	t.Helper()
	view, end := c.view(t, tree.Options{})
	defer end()
	ring := (&keyring.Ring{ADMKey: apdu.ADM1}).ForCard()
	if adm != "" {
		ring.ADM.Value = new(must(apdu.ParseADM(adm)))
	}
	plan, err := Compare(t.Context(), view, source, ring, options)
	if err != nil {
		return err.Error()
	}
	var told []string
	err = view.Do(t.Context(), plan.Settle)
	if _, refusal := plan.Refusal(); err == nil && refusal != nil {
		return refusal.Error()
	}
	if err == nil {
		err = plan.Apply(t.Context(), view, func(change Change) { told = append(told, "wrote "+change.String()) })
	}
	for _, notice := range append(plan.Notices(), err) {
		if notice != nil {
			told = append(told, notice.Error())
		}
	}
	return strings.Join(told, "\n")
}

func (c *testCard) export(t *testing.T) backup.Card {
	t.Helper()
	view, end := c.view(t, tree.Options{ReadAhead: true})
	defer end()
	return must(backup.Read(t.Context(), view, nil, backup.Card{}))
}

func (c *testCard) content(t *testing.T, name string) (digits string) {
	t.Helper()
	view, end := c.view(t, tree.Options{})
	defer end()
	err := view.Do(t.Context(), func(card *cardio.Card) error {
		digits = fmt.Sprintf("%x", must(must(tree.Resolve(card, name)).Content(card)))
		return nil
	})
	return must(digits, err)
}

func script(lines string) backup.Card {
	return must(backup.LoadSource([]byte(strings.ReplaceAll(lines, "; ", "\n"))))
}

func directory(t *testing.T, name, content string) backup.Card {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, name)
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o700), os.WriteFile(path, []byte(content), 0o600)); err != nil {
		t.Fatal(err)
	}
	return must(backup.LoadDirectory(dir, false))
}

const (
	demoADM   = "88888888"
	otherCard = "select EF.ICCID; update_binary 98990901000000000002"
	newMode   = "select ADF.HPSIM/EF.AD; update_binary 80"
)

func TestWhatIsWritten(t *testing.T) {
	secondUSIM := "a0000000871002ffffffff8900000003"
	for _, c := range []struct {
		source     backup.Card
		file, want string
	}{
		{script("select ADF.HPSIM/EF.AD; update_binary 80000003"), "MF/ADF_HPSIM/EF_AD", "80000003"},
		{script(newMode), "MF/ADF_HPSIM/EF_AD", "80000002"},
		{script("select ADF.USIM/EF.ACC; update_binary 0102"), "MF/ADF_USIM/EF_ACC", "0102"},
		{script("select " + secondUSIM + "/6f78; update_binary 0102"), "MF/ADF_USIM_2/EF_ACC", "0102"},
		{directory(t, "MF/ADF_USIM_2/EF_6F78", "\x01\x02"), "MF/ADF_USIM_2/EF_ACC", "0102"},
		{directory(t, "MF/ADF_HPSIM/EF_AD.json", `{"mnc_length": 3}`), "MF/ADF_HPSIM/EF_AD", "00000003"},
	} {
		card := newCard()
		told := card.restore(t, c.source, Options{}, demoADM)
		if got := card.content(t, c.file); got != c.want || card.updates != 1 || !strings.HasPrefix(told, "wrote ") {
			t.Errorf("%s is %s after %d updates: %s", c.file, got, card.updates, told)
		}
		if told := card.restore(t, c.source, Options{}, ""); told != "" || card.updates != 1 {
			t.Errorf("%s, the second time: %s", c.file, told)
		}
	}
}

func TestWhatIsNotWritten(t *testing.T) {
	for _, c := range []struct {
		lines, fail, want string
		options           Options
		withoutADM        bool
	}{
		{lines: "select ADF.ISIM/EF.IMPI; update_binary 00", want: "the card lacks them: MF/ADF_ISIM/EF_IMPI"},
		{lines: "select a0000000871002ee/6f78; update_binary 0102", want: "the card lacks them: MF/ADF_A0000000871002EE/EF_ACC"},
		{lines: newMode + "; select ADF.USIM/4f0a; update_binary 21", want: "selects MF/ADF_USIM/EF_4F0A by its identifier"},
		{lines: "select ADF.USIM/EF.USIM_AUTH_KEY; update_binary 14", want: "they hold keys"},
		{lines: "select ADF.USIM/af20; update_binary 14", want: "they hold keys"},
		{lines: otherCard, want: "the source is of the card 89999010000000000020, and this is the card 8999001000000000012"},
		{lines: otherCard, options: Options{AnyCard: true}, want: "an ICCID is never written"},
		{lines: "select EF.DIR; update_record 1 00", want: "can lock you out of the card: MF/EF_DIR"},
		{lines: newMode, options: Options{IsPersonal: func(codec.Path) bool { return true }}, want: "belong to its subscriber"},
		{lines: "select EF.PL; update_binary 6465; " + newMode, withoutADM: true, want: "EF_AD cannot be written without its key"},
		{lines: newMode + "; select EF.IMSI; update_binary 00", want: "not the length of an IMSI"},
		{lines: newMode + "0000020000", want: "has 6 bytes in the source, and 4 on the card"},
		{lines: newMode + "; select EF.IMSI; update_record 1 00", want: "has the structure transparent on the card"},
		{lines: newMode + "; select /ADF.USIM/EF.MSISDN; update_binary 00", want: "has the structure linear-fixed on the card"},
		{lines: newMode + "; select /ADF.USIM/EF.MSISDN; update_record 200 00", want: "has a record 200 in the source"},

		// A file that could not be read is neither blank, nor absent, nor known to differ.
		{lines: "select EF.PL; update_binary 6465; " + newMode, fail: "000000029000", want: "6581"},
		{lines: otherCard, fail: "989900", want: "so this may not be the source's card"},
		{lines: "select ADF.HPSIM/EF.ARR; update_record 2 00", fail: "8001", want: "they could not be read"},
	} {
		card, adm := newCard(), demoADM
		card.fail = c.fail
		if c.withoutADM {
			adm = ""
		}
		if told := card.restore(t, script(c.lines), c.options, adm); !strings.Contains(told, c.want) || card.updates > 0 {
			t.Errorf("%s: %d updates, and %q", c.lines, card.updates, told)
		}
	}
}

func TestAPrivateKeyIsWrittenOnlyByAnUnsafeRestore(t *testing.T) {
	const keys = "a1258001078120c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d" // TS 33.501 C.4.3
	s := emulator.Demo()
	s.Applications = []codec.Kind{codec.USIM, codec.ISIM} // which gives the USIM its files for 5G
	for _, schemes := range []string{"a0020101", "a0020000", "a0020001"} {
		card := &testCard{Chip: must(emulator.New(s))}
		source := script("select ADF.USIM/DF.5GS/EF.SUCI_Calc_Info; update_binary " + schemes + keys)
		told := card.restore(t, source, Options{}, demoADM)
		if !strings.Contains(told, "PRIVATE key") || strings.Contains(told, "c53c22") || card.updates > 0 {
			t.Errorf("%s: %d updates, and %q", schemes, card.updates, told)
		}
		if told := card.restore(t, source, Options{UnsafeWrites: true}, demoADM); card.updates != 1 {
			t.Errorf("%s, with unsafe writes: %q", schemes, told)
		}
	}
}

func TestABackupComesBackWithItsAddedLines(t *testing.T) {
	card := newCard()
	saved, _ := card.export(t).Script()
	card.restore(t, script(newMode+"; select /ADF_USIM_2/EF.ACC; update_binary 0102"), Options{}, demoADM)
	source := must(backup.LoadSource(append(saved, "select MF/ADF.USIM/EF.ACC\nupdate_binary 0304\n"...)))
	told := card.restore(t, source, Options{}, demoADM)
	if want := "wrote MF/ADF_HPSIM/EF_AD\nwrote MF/ADF_USIM/EF_ACC\nwrote MF/ADF_USIM_2/EF_ACC"; told != want {
		t.Errorf("got %s", told)
	}
	if ad, acc := card.content(t, "MF/ADF_HPSIM/EF_AD"), card.content(t, "MF/ADF_USIM/EF_ACC"); ad != "00000002" || acc != "0304" {
		t.Errorf("EF_AD is %s, and EF_ACC %s", ad, acc)
	}
}

func TestOneProblemForEachKey(t *testing.T) {
	lacking := func(key apdu.KeyRef) error {
		return cardio.Lack{Need: cardio.NeedKey, Key: key}.Mark(errors.New(key.String()))
	}
	plan := Plan{Problems: []error{lacking(apdu.ADM1), lacking(apdu.PIN2), lacking(apdu.ADM1), cardio.BadRequest.Errorf("source")}}
	others, chief := plan.Refusal()
	first, _ := errors.AsType[*KeyError](others[0])
	if chief.Error() != "source (problems in all: 3)" || fmt.Sprint(others) != "[ADM1 PIN2]" || first.Files != 2 {
		t.Errorf("got %v, and %v", chief, others)
	}
}

// An export has both of two linked files, and the line that its user adds counts for both.
func TestAnAddedLineOutweighsTheCopyOfALinkedFile(t *testing.T) {
	saved, _ := newCard().export(t).Script()
	source := must(backup.LoadSource(append(saved, "select MF/ADF.USIM/EF.AD\nupdate_binary 80\n"...)))
	var goals []*goal
	for _, f := range source.Named("EF_AD") {
		goals = append(goals, must(newGoal(f.Records[0], []byte{0, 0, 0, 2}, f.Name.Row.Codec, codec.Context{})))
	}
	if copied, edited := goals[0], goals[1]; !edited.outweighs(copied) || copied.outweighs(edited) {
		t.Errorf("the goals are %+v and %+v", copied, edited)
	}
}
