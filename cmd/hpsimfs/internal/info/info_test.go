package info

import (
	"encoding/hex"
	"errors"
	"iter"
	"maps"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// fakeCard has a USIM and an ISIM. Its files go by their names below MF/ADF_.
type fakeCard struct {
	inspect.Card

	contents map[string]string // in hex; after "record ", the one record of a linear fixed file
	refusals map[string]cardio.Reason
}

func nameOf(p codec.Path) string { return strings.TrimPrefix(p.String(), "MF/ADF_") }

func (c fakeCard) Directory() iter.Seq2[cardio.Application, error] {
	return func(yield func(cardio.Application, error) bool) {
		for _, kind := range []codec.Kind{codec.USIM, codec.ISIM} {
			if !yield(cardio.Application{Name: "ADF_" + string(kind), Path: codec.ADF(kind.Prefix())}, nil) {
				return
			}
		}
	}
}

func (c fakeCard) FCP(p codec.Path) (apdu.FCP, error) {
	content, found := c.contents[nameOf(p)]
	switch reason := c.refusals[nameOf(p)]; {
	case p.IsADF() && reason != "":
		return apdu.FCP{}, reason
	case p.IsADF():
		return apdu.FCP{Structure: apdu.DF, AID: p.AID()}, nil
	case !found:
		return apdu.FCP{}, cardio.NotFound
	case strings.HasPrefix(content, "record "):
		return apdu.FCP{Structure: apdu.LinearFixed, Records: 1}, nil
	default:
		return apdu.FCP{Structure: apdu.Transparent}, nil
	}
}

func (c fakeCard) Read(p codec.Path, _ int) ([]byte, error) {
	if reason, refused := c.refusals[nameOf(p)]; refused {
		return nil, reason
	}
	return hex.DecodeString(strings.TrimPrefix(c.contents[nameOf(p)], "record "))
}

// newCard returns a card with the IMSI 001010123456789, and with some files added or replaced.
func newCard(contents map[string]string, refusals map[string]cardio.Reason) fakeCard {
	all := map[string]string{"USIM/EF_IMSI": "080910101032547698", "USIM/EF_AD": "00000002", "USIM/EF_UST": "00"}
	maps.Copy(all, contents)
	return fakeCard{contents: all, refusals: refusals}
}

// hasLine reports whether a report has a line, whatever its spacing.
func hasLine(r Report, want string) bool {
	for line := range strings.Lines(r.Text()) {
		if strings.Join(strings.Fields(line), " ") == want {
			return true
		}
	}
	return false
}

func TestWhatIsSaidOfEachFile(t *testing.T) {
	type files = map[string]string
	type refusals = map[string]cardio.Reason
	// The tables of services are as in TS 31.102 4.2.8: service 1 is the lowest bit of the first byte.
	service71 := strings.Repeat("00", 8) + "40"
	service124, services124And125 := strings.Repeat("00", 15)+"08", strings.Repeat("00", 15)+"18"
	for _, each := range []struct {
		want     string
		files    files
		refusals refusals
		isFault  bool
	}{
		{want: "IMSI 001010123456789"},
		{want: "Home 001-01"},
		{want: "Home 001-010", files: files{"USIM/EF_AD": "00000003"}},
		{want: "MNC (EF_AD does not give its length)", files: files{"USIM/EF_AD": "000000"}},
		{want: "MNC (EF_AD does not give its length)", refusals: refusals{"USIM/EF_AD": cardio.PINRequired}},
		{want: "MNC (the card failed to give it)", refusals: refusals{"USIM/EF_AD": cardio.CardError}, isFault: true},
		{want: "IMSI (blank)", files: files{"USIM/EF_IMSI": "ffffffffffffffffff"}},
		{want: "IMSI (it does not decode)", files: files{"USIM/EF_IMSI": "080a10101032547698"}},
		{want: "IMSI (absent)", files: files{"USIM/EF_IMSI": "record 080910101032547698"}},
		{want: "IMSI (locked)", refusals: refusals{"USIM/EF_IMSI": cardio.PINRequired}},
		{want: "IMSI (locked)", refusals: refusals{"USIM/EF_IMSI": cardio.Blocked}},
		{want: "IMSI (deactivated)", refusals: refusals{"USIM/EF_IMSI": cardio.Deactivated}},
		{want: "IMSI (the card failed to give it)", refusals: refusals{"USIM/EF_IMSI": cardio.CardError}, isFault: true},
		{want: "AID (the application cannot be selected)", refusals: refusals{"USIM": cardio.NotFound}},
		{want: "AID (the application cannot be selected)", refusals: refusals{"USIM": cardio.CardError}, isFault: true},
		{want: "SPN (absent)"},
		{want: "SPN Lab", files: files{"USIM/EF_SPN": "004c6162" + strings.Repeat("ff", 13)}},
		{want: "EHPLMN (not in use)", files: files{"USIM/EF_EHPLMN": "62f210"}},
		{want: "EHPLMN 262-01, 315-010", files: files{"USIM/EF_UST": service71, "USIM/EF_EHPLMN": "62f210130510ffffff"}},
		{want: "EHPLMN (blank)", files: files{"USIM/EF_UST": service71, "USIM/EF_EHPLMN": "ffffff"}},
		{want: "SUCI off"},
		{want: "SUCI (locked)", refusals: refusals{"USIM/EF_UST": cardio.PINRequired}},
		{want: "SUCI by the card", files: files{"USIM/EF_UST": services124And125}},
		{want: "SUCI by the phone: no scheme (absent)", files: files{"USIM/EF_UST": service124}},
		{want: "SUCI by the phone: null scheme", files: files{"USIM/EF_UST": service124, "USIM/DF_5GS/EF_SUCI_Calc_Info": "a0020000"}},
		{want: "IMPI a@b", files: files{"ISIM/EF_IMPI": "8003614062ff"}},
		{want: "IMPI (blank)", files: files{"ISIM/EF_IMPI": "ffffff"}},
		{want: "IMPU sip:a@b", files: files{"ISIM/EF_IMPU": "record 80077369703a614062ff"}},
		{want: "IMPU (absent)", files: files{"ISIM/EF_IMPU": "80077369703a614062ff"}},
	} {
		report, err := Gather(newCard(each.files, each.refusals), cardio.Status{})
		if err != nil || !hasLine(report, each.want) || len(report.Faults) > 0 != each.isFault {
			t.Errorf("want %q, and got %v, the faults %v and\n%s", each.want, err, report.Faults, report.Text())
		}
	}
}

func TestAnISIMShowsNoIMSI(t *testing.T) {
	if report, _ := Gather(newCard(nil, nil), cardio.Status{}); strings.Count(report.Text(), "IMSI") != 1 {
		t.Error(report.Text())
	}
}

func TestACardThatWentAwayHasNoReport(t *testing.T) {
	for _, reason := range []cardio.Reason{cardio.NoCard, cardio.Interrupted} {
		_, err := Gather(newCard(nil, map[string]cardio.Reason{"USIM/EF_UST": reason}), cardio.Status{})
		if !errors.Is(err, reason) {
			t.Errorf("%s: got %v", reason, err)
		}
	}
}

func TestWhatIsSaidOfTheStatus(t *testing.T) {
	sja5, _ := hex.DecodeString("3b9f96801f878031e073fe211b674a357530350251cc")
	for want, status := range map[string]cardio.Status{
		"Card type emulator":                 {},
		"Card type (not known)":              {Reader: "Twin", ATR: []byte{0x3B, 0}},
		"Card type sysmoisim-sja5":           {Reader: "Twin", ATR: sja5},
		"ATR (a modem does not tell it)":     {Reader: "/dev/ttyUSB2"},
		"ADF_USIM, which answers challenges": {Application: "ADF_USIM"},

		"PIN disabled; tries left: 3":        {PIN: cardio.KeyState{Tries: 3}},
		"PIN enabled, verified":              {PIN: cardio.KeyState{Enabled: true, Verified: true, Tries: -1}},
		"PIN enabled, not verified; blocked": {PIN: cardio.KeyState{Enabled: true}},
		"ADM1 absent":                        {ADM: cardio.KeyState{Tries: -1}},

		"ADM1 enabled, not verified; the card does not tell its tries": {ADM: cardio.KeyState{Enabled: true, Tries: -1}},
	} {
		if report, err := Gather(newCard(nil, nil), status); err != nil || !hasLine(report, want) {
			t.Errorf("want %q, and got %v and\n%s", want, err, report.Text())
		}
	}
}

func TestJSONHasNullForWhatIsNotKnown(t *testing.T) {
	card := newCard(nil, map[string]cardio.Reason{"USIM/EF_IMSI": cardio.PINRequired})
	report, _ := Gather(card, cardio.Status{PIN: cardio.KeyState{Enabled: true, Tries: 3}, ADM: cardio.KeyState{Tries: -1}})
	got := strings.Join(strings.Fields(string(text.JSON(report))), "")
	for _, want := range []string{
		`"reader":null`,
		`"pin":{"enabled":true,"verified":false,"tries":3},"adm":{"enabled":false,"verified":false,"tries":null}`,
		`{"name":"ADF_USIM","aid":"a0000000871002","imsi":null,"mcc":null,"mnc":null,"spn":null,"home_network":null,`,
	} {
		if !strings.Contains(got, want) {
			t.Errorf("%s lacks %s", got, want)
		}
	}
}
