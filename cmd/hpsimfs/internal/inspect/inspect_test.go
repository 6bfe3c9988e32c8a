package inspect

import (
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
)

func fromHex(t *testing.T, digits string) []byte {
	t.Helper()
	b, err := hex.DecodeString(digits)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestTypeOf(t *testing.T) {
	const sjs1 = "3b9f96801fc78031a073be21136743200718000001a5"
	for _, c := range []struct {
		name, atr string
		emulated  bool
		want      CardType
		maker     string
	}{
		{name: "a known model", atr: sjs1, want: "sysmousim-sjs1", maker: codec.Sysmousim.Name},
		{name: "an emulated copy of it", atr: sjs1, emulated: true, want: "sysmousim-sjs1", maker: codec.Sysmousim.Name},
		{name: "the demo card in a reader", atr: hex.EncodeToString(emulator.Demo().ATR), want: Emulator, maker: codec.Sysmoisim.Name},
		{name: "an emulated card with another ATR", atr: "3f00", emulated: true, want: Emulator, maker: codec.Sysmoisim.Name},
		{name: "an unknown card", atr: "3f00"},
		{name: "a card in a modem, without an ATR"},
	} {
		got := TypeOf(fromHex(t, c.atr), c.emulated)
		maker, known := got.Maker()
		if got != c.want || known != (c.maker != "") || known && maker.Name != c.maker {
			t.Errorf("%s: got %q, with the maker %q (known: %v)", c.name, got, maker.Name, known)
		}
		if listed := slices.Contains(CardTypes(), string(got)); listed != known {
			t.Errorf("%s: CardTypes lists %q: %v", c.name, got, listed)
		}
	}
}

func TestApplicationsHaveTheMountsNames(t *testing.T) {
	const first, second, isim = "a0000000871002ff0001", "a0000000871002ff0002", "a0000000871004ff0001"
	for _, c := range []struct {
		name          string
		efDIR         []string
		inUse         string
		want, lastDir string
	}{
		{"two kinds", []string{first, isim}, first, "ADF_USIM ADF_ISIM", "MF/ADF_ISIM/"},
		{"two of a kind", []string{first, second}, first, "ADF_USIM ADF_USIM_2", "MF/ADF_USIM_2/"},
		{"the second has the plain name", []string{first, second}, second, "ADF_USIM_2 ADF_USIM", "MF/ADF_USIM/"},
		{"a repeated record", []string{isim, isim}, first, "ADF_ISIM ADF_USIM", "MF/ADF_USIM/"},
		{"a shortened AID", []string{first[:14]}, first, "ADF_USIM", "MF/ADF_USIM/"},
	} {
		m := Mount{Status: cardio.Status{AID: fromHex(t, c.inUse), Application: "ADF_USIM"}}
		for _, aid := range append(c.efDIR, c.inUse) {
			m.list(fromHex(t, aid))
		}
		var names []string
		var fileInLast string
		for _, app := range m.listed {
			names = append(names, app.Name)
			fileInLast = m.name(app.Path.Child(codec.FIDIMSI))
		}
		if got := strings.Join(names, " "); got != c.want || !strings.HasPrefix(fileInLast, c.lastDir) {
			t.Errorf("%s: got %s, and in the last of them %s", c.name, got, fileInLast)
		}
	}
}

// withStatus returns a mount of the card 8901, whose status.json now has some content.
func withStatus(t *testing.T, content string) *Mount {
	t.Helper()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "status.json"), []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return &Mount{dir: dir, Status: cardio.Status{ICCID: "8901"}}
}

func TestStillThere(t *testing.T) {
	for status, want := range map[string]string{
		`{"iccid": "8901", "aid": "a000000087"}`: "",
		`{"iccid": "8902", "aid": "a000000087"}`: "the card was replaced",
		`{"last_error": "it was pulled"}`:        "has no card that it can use: it was pulled",
	} {
		err := withStatus(t, status).StillThere()
		if (err == nil) != (want == "") || err != nil && (cardio.ReasonOf(err) != cardio.NoCard || !strings.Contains(err.Error(), want)) {
			t.Errorf("%s: want %q, got %v", status, want, err)
		}
	}
}

func TestErrnosBecomeReasons(t *testing.T) {
	m := withStatus(t, `{"aid": "a000000087", "last_error": "memory problem"}`)
	for errno, want := range map[unix.Errno]cardio.Reason{
		unix.ENOENT:    cardio.NotFound,
		unix.ENOMEDIUM: cardio.NoCard,
		unix.EACCES:    cardio.PINRequired,
		unix.EIO:       cardio.CardError,
	} {
		if got := cardio.ReasonOf(m.reasonFor("MF/EF_DIR", errno)); got != want {
			t.Errorf("%v: got %v, want %v", errno, got, want)
		}
	}
}
