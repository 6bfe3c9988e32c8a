package emulator

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"hpsimfs/codec/aka"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func writeTemp(t *testing.T, content []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "card.json")
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// The sample was saved by a card that had lost a PIN try, used test set 1, and had EF_PL deactivated.
func TestVersion1OpensWhole(t *testing.T) {
	sample := must(os.ReadFile("testdata/v1.json"))
	c := must(Open(writeTemp(t, sample)))
	defer c.Close()
	if !bytes.Equal(c.image.bytes(), sample) {
		t.Error("the file would be saved differently")
	}
	play(t, c, `
		0020000100 > 63c2
		0020000108 34373131ffffffff > 9000
		00a4000c022f05 > 6283
		00a4040d05a000000087 > 9000
		00b0870009 > 080910101032547698 9000
		`+set1+` > 6110`)
}

func TestTheFileIsLockedAndSavedBeforeTheAnswer(t *testing.T) {
	path := filepath.Join(t.TempDir(), "card.json")
	link := path + ".link"
	if err := errors.Join(newCard(t, nil).SaveAs(path), os.Symlink(path, link)); err != nil {
		t.Fatal(err)
	}
	err := newCard(t, nil).SaveAs(link)
	if err == nil || !strings.Contains(err.Error(), "never overwritten") {
		t.Errorf("SaveAs over a file: %v", err)
	}
	c := must(Open(link))
	play(t, c, selectHPSIM+set1+" > 612c")
	if _, fresh, err := ReadKeys(path); err != nil || fresh != 0xff9bb4d0b620 {
		t.Errorf("the next fresh SQN on disk is %x, %v", fresh, err)
	}
	_, err = Open(path)
	if !errors.Is(err, ErrInUse) {
		t.Errorf("a second Open after a replacement: %v", err)
	}
	if mode := must(os.Lstat(path)).Mode(); mode != 0o600 || len(must(os.ReadDir(filepath.Dir(path)))) != 2 {
		t.Errorf("mode %v, files %v", mode, must(os.ReadDir(filepath.Dir(path))))
	}
	if err := errors.Join(c.Close(), must(Open(path)).Close()); err != nil {
		t.Error(err)
	}
}

func TestAFailedSaveChangesNothingAndTellsNothing(t *testing.T) {
	path := writeTemp(t, newCard(t, withPIN).image.bytes())
	c := must(Open(path))
	defer c.Close()
	play(t, c, verifyADM+"0020000108"+pin1234+" > 9000")
	if err := os.Mkdir(c.store.temporary(), 0o700); err != nil {
		t.Fatal(err)
	}
	play(t, c, selectHPSIM+set1+` > 6581
		0020000108`+pin0000+` > 6581
		0020000108`+pin1234+` > 6581
		0020000100 > 63c3
		00d6830301 03 > 6581
		00b0830004 > 00000002 9000`)
	if err := os.Remove(c.store.temporary()); err != nil {
		t.Fatal(err)
	}
	got := challenge(c, 0, aka.AMF{})
	if got != "auts 0" {
		t.Error(got)
	}
}

func TestAFailedSyncOfTheDirectoryLeavesCardAndFileAlike(t *testing.T) {
	before := newCard(t, nil).image.bytes()
	path := writeTemp(t, before)
	c := must(Open(path))
	defer c.Close()
	if err := c.store.dir.Close(); err != nil {
		t.Fatal(err)
	}
	play(t, c, `
		00d6850002 6465 > 6581
		00b0850002 > 656e 9000`)
	if !bytes.Equal(must(os.ReadFile(path)), before) {
		t.Error("the file has what the card refused")
	}
}

func TestDamagedFilesAreNamedAndLeftAlone(t *testing.T) {
	sound := string(newCard(t, nil).image.bytes())
	for want, content := range map[string]string{
		"format version 3":      strings.Replace(sound, `"version": 2`, `"version": 3, "new": 1`, 1),
		"unread_records names":  strings.Replace(sound, `"records":`, `"unread_records": [9], "records":`, 1),
		"unfinished":            sound[:len(sound)/2],
		`lacks "format"`:        `{"files": {}}`,
		"32 numbers":            strings.Replace(sound, "[\n        0,", "[", 1),
		"32 hex digits":         strings.Replace(sound, `"465b5c`, `"`, 1),
		"applications[0].k: ":   strings.Replace(sound, `"465b5c`, `"465b5cx`, 1),
		"keys[0].name: not the": strings.Replace(sound, `"PIN1"`, `"PIN0"`, 1),
		"files[0].path: ":       strings.Replace(sound, `"path": "3f00"`, `"path": "MF"`, 1),
		"the FCP says 4":        strings.Replace(sound, `"00000002"`, `"0000"`, 1),
		"tries must be 0 to 3":  strings.Replace(sound, `"tries": 3`, `"tries": 99`, 1),
		`unknown field "kk"`:    strings.Replace(sound, `"k":`, `"kk":`, 1),
		"limit of 8 MiB":        sound + strings.Repeat(" ", 8<<20),
	} {
		path := writeTemp(t, []byte(content))
		_, err := Open(path)
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "e8b199") || string(must(os.ReadFile(path))) != content {
			t.Errorf("want %s, got %v", want, err)
		}
	}
}

func FuzzCardFile(f *testing.F) {
	f.Add(newCard(f, nil).image.bytes())
	f.Add(must(os.ReadFile("testdata/v1.json")))
	f.Add(must(os.ReadFile("testdata/v2.json")))
	f.Add(must(os.ReadFile("testdata/v2-key-files.json")))
	f.Fuzz(func(t *testing.T, b []byte) {
		c, err := parseCard(b)
		if err != nil {
			return
		}
		defer c.Close()
		for _, command := range []string{"00a4040407a000000087100a", "00b0870009", "00b2013400", "0020000108" + pin1234, "80f2010000", set1} {
			c.Transmit(unhex(command))
		}
		if _, err := parseCard(c.image.bytes()); err != nil {
			t.Errorf("what opened once does not open again: %v", err)
		}
	})
}

func TestACardFileIsRefusedAlikeWhenOpenedAndWhenParsed(t *testing.T) {
	sound := string(newCard(t, nil).image.bytes())
	const left = "is damaged, and was left as it is: "
	const newer = "has format version 3, and this hpsimfs reads up to version 2; use a newer hpsimfs"
	const makers = "key_files must be sysmoisim or sysmousim"
	for _, test := range []struct{ old, edited, opened, parsed string }{
		{`"version": 2`, `"version": 3`, newer, newer},
		{`"version": 2`, `"version": 2` + strings.Repeat(" ", maxImageSize), "is over the limit of 8 MiB", "is over the limit of 8 MiB"},
		{`"k":`, `"kk":`, left + `unknown field "kk"`, `is damaged: unknown field "kk"`},
		{`"k":`, `"key_files": "x", "k":`, left + makers, "is damaged: " + makers},
		{`"keys": [`, `"keys": [null,`, left + "a list holds null", "is damaged: a list holds null"},
	} {
		content := []byte(strings.Replace(sound, test.old, test.edited, 1))
		path := writeTemp(t, content)
		if _, err := Open(path); err == nil || err.Error() != "the card file "+path+" "+test.opened {
			t.Errorf("Open: %v; want %s", err, test.opened)
		}
		if _, err := ParseSnapshot(content); err == nil || err.Error() != "the card file "+test.parsed {
			t.Errorf("ParseSnapshot: %v; want %s", err, test.parsed)
		}
	}
}
