package program

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

func identityOf(text string) string { return fmt.Sprintf("80%02x%x", len(text), text) }

func TestIMS(t *testing.T) {
	c := newCard(t, nil, nil)
	c.passes(rowFor("001010123456789"), Options{IMS: true})
	c.holds(map[string]string{
		"ISIM/EF_DOMAIN": identityOf("ims.mnc001.mcc001.3gppnetwork.org"),
		"ISIM/EF_IMPI":   identityOf("001010123456789@ims.mnc001.mcc001.3gppnetwork.org"),
		"ISIM/EF_IMPU":   identityOf("sip:001010123456789@ims.mnc001.mcc001.3gppnetwork.org"),
		"ISIM/EF_IST":    "000000",
	})
	if warned := c.passes(rowFor("001010000000002"), Options{}).Check.Names(check.Warn); !slices.Equal(warned, []string{"EF_IMPI", "EF_IMPU"}) {
		t.Errorf("the warnings are %v", warned)
	}

	if warned := c.passes(rowFor("001010000000002", "impi=ann@lab"), Options{}).Check.Names(check.Warn); !slices.Equal(warned, []string{"EF_IMPU"}) {
		t.Errorf("the warnings are %v", warned)
	}

	row := rowFor("001010000000002", "ims_domain=lab.example", "impu=tel:+123", "pcscf=192.0.2.1", "smsc=+4912", "name=Ann")
	columns := c.passes(row, Options{IMS: true, Strict: true}).Check.Columns
	c.holds(map[string]string{
		"ISIM/EF_DOMAIN": identityOf("lab.example"),
		"ISIM/EF_IMPI":   identityOf("001010000000002@lab.example"),
		"ISIM/EF_IMPU":   identityOf("tel:+123"),
		"ISIM/EF_P-CSCF": "8005 01 c0000201",
		"ISIM/EF_IST":    "010000",
		"USIM/EF_SMSP":   "ffffffffffffffffffffffff fd ffffffffffffffffffffffff 03919421",
	})
	if want := "columns compared: iccid, imsi, ki, opc; also used: adm, ims_domain, impu, pcscf, smsc; ignored: name"; columns.String() != want {
		t.Error(columns)
	}
}

func TestTheLastSubscribersURIsGo(t *testing.T) {
	const imsi, other = "001010123456789", "001010000000002"
	own, others, number := "sip:"+imsi+"@lab", "sip:"+other+"@lab", "tel:+4912"
	for _, each := range []struct {
		name, row, before, want string
		options                 Options
	}{
		{"a new IMSI", rowFor(other), number, "", Options{IMS: true}},
		{"a new IMSI with an impu", rowFor(other, "impu=sip:ann@lab"), number, "", Options{}},
		{"a new IMSI that keeps the network", rowFor(other), number, "", Options{IMS: true, KeepNetwork: true}},
		{"a new IMSI alone", rowFor(other), number, number, Options{}},
		{"another's URI", rowFor(imsi), others, "", Options{IMS: true}},
		{"its own URI", rowFor(imsi), own, own, Options{IMS: true}},
		{"its own number", rowFor(imsi), number, number, Options{IMS: true}},
		{"a template's", rowFor(other), number, "sip:desk@lab", Options{IMS: true,
			Template: templateOf(t, map[string]string{"MF/ADF_ISIM/EF_IMPU/002.json": `{"uri":"sip:desk@lab"}`})}},
	} {
		// The IMSI in DF_GSM has fallen behind, which makes no new subscriber of the USIM's.
		c := newCard(t, nil, map[string]string{"ISIM/EF_IMPU/2": identityOf(each.before), "DF_GSM/EF_IMSI": "080910100000000070"})
		c.passes(each.row, each.options)
		files := c.files()
		if got := must(codec.FieldIdentity.Get(files[indexOf(files, "ISIM/EF_IMPU")].Records[1])); got != each.want {
			t.Errorf("%s: record 2 has %q, want %q", each.name, got, each.want)
		}
	}
}

func TestASecondRunForIMSKnowsTheSubscriberIsNew(t *testing.T) {
	c := newCard(t, nil, map[string]string{"ISIM/EF_IMPU": identityOf("sip:001010123456789@lab"), "ISIM/EF_IMPU/2": identityOf("tel:+4912")})
	c.passes(rowFor("001010000000002"), Options{})
	c.passes(rowFor("001010000000002"), Options{IMS: true, Strict: true})
	if files := c.files(); must(codec.FieldIdentity.Get(files[indexOf(files, "ISIM/EF_IMPU")].Records[1])) != "" {
		t.Error("the last subscriber's number is still there")
	}
}

func TestAColumnSwitchesItsServiceOn(t *testing.T) {
	for column, ust := range map[string]string{"spn=Lab": "000004", "msisdn=+4912": "000010", "smsc=+4912": "000800", "acc=0001": "000000"} {
		rest := strings.Repeat("00", 14)
		c := newCard(t, nil, map[string]string{"USIM/EF_UST": "000000" + rest})
		c.passes(rowFor("001010123456789", column), Options{Strict: true})
		c.holds(map[string]string{"USIM/EF_UST": ust + rest})
	}
	// The copy in DF_GSM is no reason to offer a file that the USIM lacks.
	files := phoneFiles(t)
	spn := indexOf(files, "USIM/EF_SPN")
	c := newCard(t, slices.Delete(files, spn, spn+1), map[string]string{"USIM/EF_UST": strings.Repeat("00", 17)})
	c.passes(rowFor("001010123456789", "spn=Lab"), Options{})
	c.holds(map[string]string{"USIM/EF_UST": strings.Repeat("00", 17), "DF_GSM/EF_SPN": "004c6162"})
}

func TestSUCIActivatesItsFiles(t *testing.T) {
	files := phoneFiles(t)
	for _, name := range []string{subscriber.SUCIKeysOfPhone, subscriber.RoutingIndicator} {
		files[indexOf(files, "USIM/"+name)].Deactivated = true
	}
	c := newCard(t, files, map[string]string{"USIM/EF_UST": "00000000000000000000000000000011", "USIM/" + subscriber.RoutingIndicator: "21ff"})
	key := codec.SUCIKey{Scheme: codec.ProfileA, ID: 27, Public: publicKey}
	c.passes(rowFor("001010123456789"), Options{SUCIKeys: []codec.SUCIKey{key, {Scheme: codec.NullScheme}}, Strict: true})
	c.holds(map[string]string{
		"USIM/" + subscriber.SUCIKeysOfPhone:  "a004 0101 0000 a125 80011b 8120" + hex.EncodeToString(key.Public),
		"USIM/" + subscriber.RoutingIndicator: "21ff",
		"USIM/EF_UST":                         "00000000000000000000000000000009 00",
	})

	c = newCard(t, nil, nil)
	c.passes(rowFor("001010123456789"), Options{SUCIKeys: []codec.SUCIKey{{Scheme: codec.NullScheme}}})
	c.holds(map[string]string{"USIM/" + subscriber.SUCIKeysOfPhone: "a0020000", "USIM/" + subscriber.RoutingIndicator: "f0ff0000"})
}

func TestWhatCannotBeSetUpIsRefusedFirst(t *testing.T) {
	without := func(name string) *testCard {
		files := phoneFiles(t)
		lacking := files[indexOf(files, name)].Path
		return newCard(t, slices.DeleteFunc(files, func(f emulator.File) bool { return f.Path.Within(lacking) }), nil)
	}
	const imsi = "999700000000001"
	key := codec.SUCIKey{Scheme: codec.ProfileB, Public: slices.Repeat([]byte{2}, 33)}
	without("ISIM/EF_IMPI").refuses("no EF_IMPI, which the set-up of IMS needs", rowFor(imsi), Options{IMS: true})
	without("USIM/DF_5GS").refuses("no EF_SUCI_Calc_Info, which the set-up of SUCI needs", rowFor(imsi), Options{SUCIKeys: []codec.SUCIKey{key}})
	c := newCard(t, nil, nil)
	c.refuses("room for 100", rowFor(imsi), Options{SUCIKeys: []codec.SUCIKey{key, key, key}})
	c.refuses("the impi is not like user@domain", rowFor(imsi, "impi=-"), Options{})
	c.refuses("the pcscf of line 2 does not go into", rowFor(imsi, "pcscf=192.0.2"), Options{})
	c.refuses("character 4 is a no-break space", rowFor(imsi, "spn=Lab\u00a01"), Options{})
	c.refuses("lines 2 and 3 have the same IMSI", rowFor(imsi)+"8999001000000000020,"+imsi+","+rowKeys+",\n", Options{})
}
