package check

import (
	"cmp"
	"encoding/hex"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// changes make a new card with a USIM and an ISIM into another. A name is like USIM/EF_SPN, or ISIM/EF_IMPU/2 for a
// record after the first. Its value is the fields of the file's JSON, or hex, or one of the errors in [failures].
type changes map[string]string

var failures = map[string]error{
	"absent":      cardio.NotFound.Errorf("the card lacks it"),
	"deactivated": cardio.Deactivated.Errorf("it is deactivated"),
	"locked":      cardio.PINRequired.Errorf("it needs a key"),
	"broken":      cardio.CardError.Errorf("SW 6f00"),
	"busy":        cardio.CardError.Errorf("%w", apdu.ToolkitBusy),
	"restarts":    cardio.CardError.Errorf("the card restarts again and again"),
	"lost":        cardio.NoCard.Errorf("the card has gone"),
}

// changedCard shows a card with some changes.
type changedCard struct {
	*cardio.Card

	changes changes
	shape   func(name string, fcp *apdu.FCP) // may be nil
}

func nameOf(p codec.Path) string {
	return strings.TrimPrefix(strings.TrimPrefix(p.String(), "MF/"), "ADF_")
}

func (c changedCard) change(p codec.Path, record int) string {
	name := nameOf(p)
	if record > 1 {
		name += fmt.Sprint("/", record)
	}
	return c.changes[name]
}

// FCP gives a file that the card lacks the shape of EF_SUCI_Calc_Info, if the changes have it.
func (c changedCard) FCP(p codec.Path) (apdu.FCP, error) {
	fcp, err := c.Card.FCP(p)
	if c.shape != nil {
		c.shape(nameOf(p), &fcp)
	}
	switch change := c.change(p, 0); {
	case change == "absent", change == "deactivated":
		return apdu.FCP{}, failures[change]
	case change != "" && err != nil:
		return apdu.FCP{Structure: apdu.Transparent, Size: 100}, nil
	default:
		return fcp, err
	}
}

// Rules takes a change under a name such as "USIM/EF_IMSI rules": the conditions for reading and updating.
func (c changedCard) Rules(p codec.Path) (codec.Rules, error) {
	read, update, changed := strings.Cut(c.changes[nameOf(p)+" rules"], ", ")
	if !changed {
		return c.Card.Rules(p)
	}
	return codec.ParseRules(must(codec.AdministeredRules(read, update)))
}

func (c changedCard) Read(p codec.Path, record int) ([]byte, error) {
	content, err := c.Card.Read(p, record)
	change := c.change(p, record)
	if err != nil && change != "" {
		content = codec.Blank(100)
	}
	switch {
	case change == "":
		return content, err
	case failures[change] != nil:
		return nil, failures[change]
	case change[0] == '"':
		return must(codec.Describe(p).Codec.Apply(content, []byte("{"+change+"}"), codec.Context{})), nil
	default:
		start := must(hex.DecodeString(strings.ReplaceAll(change, " ", "")))
		return slices.Concat(start, content[len(start):]), nil
	}
}

func (c changedCard) AuthenticateIn(adf codec.Path, challenge aka.Challenge) (aka.Answer, error) {
	switch change := c.change(adf, 0); change {
	case "":
		return c.Card.AuthenticateIn(adf, challenge)
	case "other keys":
		return aka.Answer{}, cardio.MACFailure.Errorf("the card refused the challenge")
	default:
		return aka.Answer{}, failures[change]
	}
}

// Authenticate takes a change under the name "challenge".
func (c changedCard) Authenticate(challenge aka.Challenge) (aka.Answer, error) {
	switch change := c.changes["challenge"]; change {
	case "":
		return c.Card.Authenticate(challenge)
	case "other RES":
		return aka.Answer{Result: aka.Result{RES: make([]byte, 8)}}, nil
	default:
		return aka.Answer{}, failures[change]
	}
}

// sheetOf returns a sheet for the demo card, with columns given as NAME=VALUE and parted by semicolons.
func sheetOf(t *testing.T, columns string) *sheet.Sheet {
	t.Helper()
	demo := emulator.Demo()
	columns = strings.Replace(columns, "KEYS", fmt.Sprintf("ki=%x;opc=%x", demo.Keys.K, demo.Keys.OPc), 1)
	header, row := "iccid", demo.ICCID
	for column := range strings.SplitSeq(columns, ";") {
		name, cell, _ := strings.Cut(column, "=")
		header += "," + name
		row += "," + cell
	}
	path := filepath.Join(t.TempDir(), "sheet.csv")
	if err := os.WriteFile(path, []byte(header+"\n"+row+"\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return must(sheet.Open(path, sheet.Options{}))
}

// scenario is a card and a row, with the lines of the report that should not pass.
type scenario struct {
	name     string
	card     changes
	shape    func(name string, fcp *apdu.FCP)
	row      string
	cardType inspect.CardType
	// want has the names of the warnings in their order. Another outcome stands before its name, as in fail:IMSI.
	want string
	// says and hides are texts that the report has, and that it has not.
	says, hides string
}

func run(t *testing.T, scenarios []scenario) {
	t.Helper()
	settings := emulator.Demo()
	settings.Programmable = true
	settings.Applications = []codec.Kind{codec.USIM, codec.ISIM}
	session := must(cardio.Open(t.Context(), cardio.Direct(must(emulator.New(settings))), cardio.Options{}))
	defer session.Close()
	for _, s := range scenarios {
		options := Options{AnyApplication: true, Strict: true, CardType: s.cardType}
		if s.row != "" {
			options.Sheet = sheetOf(t, s.row)
		}
		var report Report
		_ = session.Do(t.Context(), func(card *cardio.Card) error {
			report = Run(changedCard{card, s.card, s.shape}, options)
			return nil
		})
		var got []string
		for _, l := range report.Lines {
			if l.Outcome != Pass {
				got = append(got, strings.TrimPrefix(string(l.Outcome)+":"+l.Name, "warn:"))
			}
		}
		text := report.Text(false)
		if strings.Join(got, " ") != s.want || !strings.Contains(text, s.says) || s.hides != "" && strings.Contains(text, s.hides) {
			lines := slices.DeleteFunc(strings.Split(text, "\n"), func(line string) bool { return strings.HasPrefix(line, "PASS") })
			t.Errorf("%s: got %q, want %q and %q:\n%s", cmp.Or(s.name, s.row), got, s.want, s.says, strings.Join(lines, "\n"))
		}
	}
}

func services(numbers string) string { return `"services":[` + numbers + `]` }

func TestTheRequirementsOfTheStandard(t *testing.T) {
	of := func(file string, edit func(*apdu.FCP)) func(string, *apdu.FCP) {
		return func(name string, fcp *apdu.FCP) {
			if name == file {
				edit(fcp)
			}
		}
	}
	run(t, []scenario{
		{name: "an SFI", shape: of("USIM/EF_IMSI", func(f *apdu.FCP) { f.SFI = 8 }), want: "fail:ADF_USIM/EF_IMSI SFI", says: "expected 07, found 08"},
		{name: "a size", shape: of("USIM/EF_AD", func(f *apdu.FCP) { f.Size = 3 }), want: "fail:ADF_USIM/EF_AD size", says: "4 bytes or more, found 3"},
		{name: "a size in the MF", shape: of("EF_ICCID", func(f *apdu.FCP) { f.Size = 11 }), want: "EF_ICCID size"},
		{name: "a structure", shape: of("USIM/EF_ARR", func(f *apdu.FCP) { f.Structure = apdu.Cyclic }), want: "fail:ADF_USIM/EF_ARR structure"},
		{name: "a deactivated file", shape: of("EF_PL", func(f *apdu.FCP) { f.Deactivated = true }), want: "fail:EF_PL present"},
		{name: "no PIN", shape: of("USIM", func(f *apdu.FCP) { f.Keys = nil }), want: "fail:key references"},
		{name: "a missing file", card: changes{"USIM/EF_ARR": "absent"}, want: "fail:ADF_USIM/EF_ARR present", says: "the file 6f06, found none"},
		{name: "an open IMSI", card: changes{"USIM/EF_IMSI rules": "ALW, ADM1"}, want: "fail:ADF_USIM/EF_IMSI access conditions", says: "found read=ALW"},
		{name: "an IMSI for the user to change", card: changes{"USIM/EF_IMSI rules": "PIN1, PIN2"}, want: "fail:ADF_USIM/EF_IMSI access conditions"},
		{name: "other keys that get in", card: changes{"USIM/EF_IMSI rules": "PIN1 or ADM1, ADM2"}},
		{name: "a rule in the MF", card: changes{"EF_PL rules": "ALW, ADM1"}, want: "EF_PL access conditions"},
		{name: "a blank IMSI", card: changes{"USIM/EF_IMSI": "ffffffffffffffffff"}, want: "fail:IMSI", says: "expected an IMSI"},
		{name: "the draft's EF_AD", card: changes{"USIM/EF_AD": "030000ff"}, want: "fail:operation mode fail:MNC length"},
		{name: "no record in EF_DIR", card: changes{"EF_DIR": "ffffffff"}, want: "fail:application in EF_DIR", says: "found no record"},
	})
}

func TestTheMistakesOfASheet(t *testing.T) {
	// The demo card has the keys of MILENAGE test set 1 (TS 35.208).
	const k, op, opc = "465b5ce8b199b49faa5f0a2ee238a6bc", "cdc202d5123e20f62b6d676ac72cb318", "cd63cb71954a9f4e48a5994e37a02baf"
	run(t, []scenario{
		{row: "ki=" + k + ";op=" + op, says: "proved by AUTS"},
		{row: "ki=" + k + ";opc=" + op, want: "fail:keys", says: "opc column is the card's OP", hides: op},
		{row: "ki=" + k + ";op=" + opc, want: "fail:keys", says: "op column is the card's OPc", hides: opc},
		{row: "ki=" + opc + ";opc=" + k, want: "fail:keys", says: "K and OPc swapped", hides: k},
		{row: "ki=" + op + ";opc=" + opc, want: "fail:keys", says: "is not the cause"},
		{row: "ki=" + k, want: "not-checked:keys", says: "no opc or op"},
		{row: "ki=;opc=" + opc, want: "not-checked:keys", says: "line 2 has no ki or k"},
		{row: "imsi=", want: "not-checked:IMSI"},
		{row: "imsi=1010123456789", want: "fail:IMSI", says: "has lost its leading zeros"},
		{row: "imsi=" + k, want: "fail:IMSI", hides: k},
		{row: "mcc=1;mnc=1", want: "MCC MNC", says: "lost the leading zeros"},
		{row: "mnc=01", card: changes{"USIM/EF_IMSI": `"imsi":"001001000000001"`, "USIM/EF_AD": `"mnc_length":3`, "USIM/EF_UST": services("")},
			want: "fail:MNC", says: "expected 01, found 001"},
		{row: "subscriber=262010", want: "not-checked:columns"},
	})
}

func TestOnlyAnAnswerToAChallengeJudgesTheKeys(t *testing.T) {
	const neither = "not-checked:keys not-checked:wrong MAC refused"
	run(t, []scenario{
		{row: "KEYS", card: changes{"challenge": "broken"}, want: neither, says: "SW 6f00"},
		{row: "KEYS", card: changes{"challenge": "busy"}, want: neither, says: "ignored: ki, opc"},
		{row: "KEYS", card: changes{"challenge": "restarts"}, want: neither},
		{row: "KEYS", card: changes{"challenge": "other RES"}, want: "fail:keys fail:wrong MAC refused", says: "RES, CK or IK differ"},
		{row: "KEYS", card: changes{"ISIM": "broken"}, want: "keys", says: "not checked: MF/ADF_ISIM", hides: "does not answer"},
	})
}

func TestARowIsComparedWithTheCard(t *testing.T) {
	on := services("12,19,21")
	run(t, []scenario{
		{row: "spn=Lab", card: changes{"USIM/EF_UST": on, "USIM/EF_SPN": `"name":"Lab"`}, says: "columns compared: iccid, spn;"},
		{row: "spn=Lab", card: changes{"USIM/EF_UST": on, "USIM/EF_SPN": `"name":"lab"`}, want: "EF_SPN", says: `expected Lab, found lab; in MF/ADF_USIM/EF_SPN`},
		{row: "spn=Lab", card: changes{"USIM/EF_SPN": `"name":"Lab"`}, want: "EF_SPN", says: "service 19 is off"},
		{row: "spn=Lab", card: changes{"USIM/EF_UST": on, "USIM/EF_SPN": `"name":"Lab"`, "DF_GSM/EF_SPN": "00"}, want: "EF_SPN", says: `nothing; in MF/DF_GSM/EF_SPN`},
		{row: "spn=Lab", card: changes{"USIM/EF_UST": "absent", "USIM/EF_SPN": `"name":"Lab"`}},
		{row: "KEYS;spn=A name that is far too long", want: "EF_SPN", says: "does not go into", hides: "service 19"},
		{row: "KEYS;spn=Lab", card: changes{"USIM/EF_SPN": "broken", "DF_GSM/EF_SPN": `"name":"Lab"`}, want: "EF_SPN", says: "ignored: spn"},
		{row: "msisdn=+4912", card: changes{"USIM/EF_UST": services("12,19"), "USIM/EF_MSISDN": `"number":"+4912"`}, want: "EF_MSISDN", says: "service 21"},
		{row: "smsc=+4912", card: changes{"USIM/EF_UST": services("19,21"), "USIM/EF_SMSP": `"service_centre":"+4912"`}, want: "EF_SMSP", says: "service 12"},
		{row: "KEYS;spn=Lab", card: changes{"USIM/EF_SPN": "absent"}, says: "ignored: spn"},
		{row: "KEYS;spn=Lab", card: changes{"USIM/EF_SPN": "deactivated"}, want: "EF_SPN", says: "ignored: spn"},
		{row: "KEYS;spn=", says: "ignored: spn"},
		{row: "spn=Lab", card: changes{"USIM/EF_SPN": "absent"}, want: "not-checked:columns"},
		{row: "acc=0001"},
		{row: "acc=020A", want: "EF_ACC", says: `expected 020a, found 0001`},
		{row: "KEYS;acc=1", want: "EF_ACC", says: "not four hex digits"},
		{row: "msisdn=+49 176 12345", card: changes{"USIM/EF_UST": on, "USIM/EF_MSISDN": `"number":"+4917612345"`}},
		{row: "msisdn=4917612345", card: changes{"USIM/EF_UST": on, "USIM/EF_MSISDN": `"number":"+4917612345"`}, want: "EF_MSISDN"},
		{row: "smsc=+4912", want: "EF_SMSP"},
		{row: "impi=a@b;impu=sip:a@b;ims_domain=b", want: "EF_IMPI EF_DOMAIN EF_IMPU"},
		{row: "impi=a@b", card: changes{"ISIM/EF_IMPI": "12"}, want: "EF_IMPI", says: "does not decode"},
		{row: "pcscf=2001:DB8:0::1", card: changes{"ISIM/EF_P-CSCF": `"address":"2001:db8::1"`, "ISIM/EF_IST": services("1")}},
		{row: "pcscf=a.b", card: changes{"ISIM/EF_P-CSCF": `"address":"a.b"`}, want: "EF_P-CSCF", says: "service 1 is off"},
		{row: "pcscf=a.b", card: changes{"ISIM/EF_P-CSCF": `"address":"a.b"`, "ISIM/EF_IST": "absent"}, want: "EF_P-CSCF"},
		{row: "imsi=001010123456789", card: changes{"DF_GSM/EF_IMSI": `"imsi":"001010000000002"`}, want: "EF_IMSI"},
		{row: "imsi=001010000000002", want: "fail:IMSI"},
		{row: "imsi=001010123456789;mnc=01", card: changes{"DF_GSM/EF_AD": "00000003"}, want: "EF_AD"},
		{row: "imsi=001010123456789;mnc=;mnc_length=2", says: "length of the MNC"},
		{row: "imsi=001010123456789;mnc=", want: "MNC", says: "is empty"},
		{row: "mnc_length=3", want: "fail:length of the MNC", says: "expected 3, found 2"},
		{row: "imsi=001010123456789;mnc=7O", want: "fail:MNC", says: "the MNC is not a number of 2 or 3 digits"},
		{row: "KEYS", card: changes{"ISIM": "other keys"}, want: "keys", says: "MF/ADF_ISIM does not answer"},
		{row: "KEYS", card: changes{"DF_A515/EF_6F20": "0411"}, cardType: inspect.Emulator, want: "keys", says: "key for GSM"},
		// Shifted columns put a secret anywhere.
		{row: "msisdn=88888888", card: changes{"USIM/EF_UST": on}, want: "EF_MSISDN", hides: "88888888"},
		{row: "ims_domain=00112233-44556677-8899aabb-ccddeeff", want: "EF_DOMAIN", hides: "00112233"},
		{row: "ims_domain=00112233445566778899aabbccddeeff", want: "EF_DOMAIN", hides: "00112233"},
		{row: "spn=A1B2C3D4", card: changes{"USIM/EF_UST": on}, want: "EF_SPN", hides: "A1B2C3D4"},
	})
}

func TestTheHomeNetwork(t *testing.T) {
	of := func(imsi, length string) changes {
		return changes{"USIM/EF_IMSI": `"imsi":"` + imsi + `"`, "USIM/EF_AD": `"mnc_length":` + length, "USIM/EF_UST": services("")}
	}
	run(t, []scenario{
		{name: "a new card"},
		{name: "a long MNC", card: of("262123000000001", "3"), want: "EF_AD", says: "if 262-12 is meant"},
		{name: "a short MNC", card: of("310410000000001", "2"), want: "EF_AD"},
		{row: "imsi=262123000000001", card: of("262123000000001", "3"), want: "EF_AD"},
		{row: "imsi=262123000000001;mnc=123", card: of("262123000000001", "3")},
		{row: "mnc_length=3", card: of("262123000000001", "3")},
		{name: "a private network", card: of("999123000000001", "3")},
		{name: "a test network", card: of("001001000000001", "3")},
		{name: "India", card: of("405854000000001", "2")},
		{name: "lists of another", card: changes{"USIM/EF_EHPLMN": "62f210", "USIM/EF_FPLMN": "62f210 00f110"}, want: "EF_EHPLMN EF_FPLMN"},
		{name: "a list out of use", card: changes{"USIM/EF_EHPLMN": "62f210", "USIM/EF_UST": services("")}},
		{name: "files that services need", want: "EF_EHPLMN EF_EPSNSC EF_5GAUTHKEYS",
			card: changes{"USIM/EF_EHPLMN": "deactivated", "USIM/EF_EPSNSC": "absent", "USIM/DF_5GS/EF_5GAUTHKEYS": "deactivated"}},
	})
}

func TestSUCIAndIMS(t *testing.T) {
	const (
		file = "EF_SUCI_Calc_Info"
		// The keys are those of TS 33.501 C.4.3.
		public  = "a0020101 a125 800107 8120 5a8d38864820197c3394b92613b20b91633cbd897119273bf8e4a6f4eec0a650"
		private = "a0020101 a125 800107 8120 c53c22208b61860b06c62e5406a7b330c2b577aa5558981510d128247d38bd1d"
	)
	card := func(on, ofPhone, ofCard string) changes {
		return changes{"USIM/EF_UST": services(on), "USIM/" + subscriber.RoutingIndicator: "f0",
			"USIM/" + subscriber.SUCIKeysOfPhone: ofPhone, "USIM/" + subscriber.SUCIKeysOfCard: ofCard}
	}
	run(t, []scenario{
		{name: "nothing set up", card: changes{"USIM/EF_UST": services("124")}, want: "EF_Routing_Indicator " + file},
		{name: "a public key", card: card("124", public, "")},
		{name: "the null scheme", card: card("124", "a0020000", "")},
		{name: "an operator's scheme alone", card: card("124", "a0020c00", ""), want: file},
		{name: "an id for an index", card: card("124", "a002011b", ""), want: file, says: "not a key's id"},
		{name: "a short key", card: card("124", "a0020101 a106 800101 8101aa", ""), want: file, says: "takes 32"},
		{name: "a private key", card: card("124", private, ""), want: file, says: "PRIVATE", hides: "c53c22"},
		{name: "a private key out of use", card: card("", private, ""), want: file},
		{name: "a private key that no scheme names", card: card("124", "a0020000"+strings.TrimPrefix(private, "a0020101"), ""), want: file, says: "PRIVATE"},
		{name: "a public key that no scheme names", card: card("124", "a0020000"+strings.TrimPrefix(public, "a0020101"), "")},
		{name: "no point of P-256", card: card("124", "a0020201 a126 800107 8121 05", ""), want: file, says: "no point"},
		{name: "by the card", card: card("124,125", "locked", public), cardType: "sysmoisim-sja5"},
		{name: "by the card, with a private key", card: card("124,125", "", private), want: file},
		{name: "by the card, with its own scheme", card: card("124,125", "", "a0020c00")},
		{name: "by the card, with no scheme", card: card("124,125", public, "a000"), want: file, says: "in DF_SAIP no usable scheme"},
		{name: "by the card, which hides its keys", card: card("124,125", "", "locked"), cardType: "sysmoisim-sja5", says: "NOT checked"},
		{name: "by an SJA2", card: card("124,125", "", public), cardType: "sysmoisim-sja2", want: file, says: "cannot conceal"},
		{name: "by a known card without keys", card: card("124,125", "", ""), cardType: inspect.Emulator, want: file},
		{name: "by an unknown card", card: card("124,125", "", "")},
		{name: "a number for an IMPI", card: changes{"ISIM/EF_IMPI": `"nai":"4917612345678@ims.mnc001.mcc001.3gppnetwork.org"`}},
		{name: "its own IMPU", card: changes{"ISIM/EF_IMPU/2": `"uri":"sip:001010123456789@lab"`}},
		{name: "another's identities", want: "EF_IMPI EF_IMPU",
			card: changes{"ISIM/EF_IMPI": `"nai":"001010000000002@lab"`, "ISIM/EF_IMPU/2": `"uri":"sip:001010000000002@lab"`}},
	})
}

func TestAFileThatCannotBeReadIsTold(t *testing.T) {
	byCard := changes{"USIM/EF_UST": services("124,125"), "USIM/" + subscriber.RoutingIndicator: "f0", "USIM/" + subscriber.SUCIKeysOfCard: "broken"}
	run(t, []scenario{
		{name: "EF_DIR", card: changes{"EF_DIR": "broken"}, want: "fail:application in EF_DIR", says: "SW 6f00", hides: "no record"},
		{name: "EF_AD", card: changes{"USIM/EF_AD": "broken", "USIM/EF_EHPLMN": "000110"}, want: "fail:operation mode fail:MNC length EF_AD"},
		{name: "EF_UST", card: changes{"USIM/EF_UST": "broken"}, want: "EF_UST"},
		{name: "EF_FPLMN", card: changes{"USIM/EF_FPLMN": "broken"}, want: "EF_FPLMN"},
		{name: "EF_IMPU", card: changes{"ISIM/EF_IMPU/2": "broken"}, want: "EF_IMPU"},
		{name: "DF_SAIP", card: byCard, want: "EF_SUCI_Calc_Info", says: "not checked"},
		{row: "KEYS;acc=0001", card: changes{"USIM/EF_ACC": "broken"}, want: "EF_ACC", says: "ignored: acc"},
		{row: "KEYS;acc=0001", card: changes{"USIM/EF_ACC": "locked"}, want: "EF_ACC"},
		{row: "KEYS;acc=0001", card: changes{"USIM/EF_ACC": "lost"}, want: "not-checked:EF_ACC"},
		{row: "KEYS;acc=0001", card: changes{"USIM/EF_ACC": "locked", "USIM/EF_IMSI": "locked"}, want: "not-checked:IMSI not-checked:EF_ACC"},
		{row: "KEYS", card: changes{"ISIM": "locked"}, want: "keys", says: "not checked"},
		{row: "KEYS", card: changes{"DF_A515/EF_6F20": "broken"}, cardType: inspect.Emulator, want: "keys"},
	})
}
