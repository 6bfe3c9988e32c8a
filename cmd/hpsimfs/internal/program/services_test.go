package program

import (
	"encoding/hex"
	"fmt"
	"slices"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/suci"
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
	if warned := c.passes(rowFor("001010000000002"), Options{}).Check.Names(check.Warn); !slices.Equal(warned, []string{"EF_IMPI"}) {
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

func TestSUCIActivatesItsFiles(t *testing.T) {
	files := phoneFiles(t)
	for _, name := range []string{suci.PhonesFile, suci.RoutingFile} {
		files[indexOf(files, "USIM/"+name)].Deactivated = true
	}
	c := newCard(t, files, map[string]string{"USIM/EF_UST": "00000000000000000000000000000011", "USIM/" + suci.RoutingFile: "21ff"})
	key := suci.Key{Scheme: suci.ProfileA, ID: 27, Public: slices.Repeat([]byte{9}, 32)}
	c.passes(rowFor("001010123456789"), Options{SUCIKeys: []suci.Key{key, {Scheme: suci.Null}}, Strict: true})
	c.holds(map[string]string{
		"USIM/" + suci.PhonesFile:  "a004 0101 0000 a125 80011b 8120" + hex.EncodeToString(key.Public),
		"USIM/" + suci.RoutingFile: "21ff",
		"USIM/EF_UST":              "00000000000000000000000000000009 00",
	})

	c = newCard(t, nil, nil)
	c.passes(rowFor("001010123456789"), Options{SUCIKeys: []suci.Key{{Scheme: suci.Null}}})
	c.holds(map[string]string{"USIM/" + suci.PhonesFile: "a0020000", "USIM/" + suci.RoutingFile: "f0ff0000"})
}

func TestWhatCannotBeSetUpIsRefusedFirst(t *testing.T) {
	without := func(name string) *testCard {
		files := phoneFiles(t)
		lacking := files[indexOf(files, name)].Path
		return newCard(t, slices.DeleteFunc(files, func(f emulator.File) bool { return f.Path.Within(lacking) }), nil)
	}
	const imsi = "999700000000001"
	key := suci.Key{Scheme: suci.ProfileB, Public: slices.Repeat([]byte{2}, 33)}
	without("ISIM/EF_IMPI").refuses("no EF_IMPI, which the set-up of IMS needs", rowFor(imsi), Options{IMS: true})
	without("USIM/DF_5GS").refuses("no EF_SUCI_Calc_Info, which the set-up of SUCI needs", rowFor(imsi), Options{SUCIKeys: []suci.Key{key}})
	c := newCard(t, nil, nil)
	c.refuses("room for 100", rowFor(imsi), Options{SUCIKeys: []suci.Key{key, key, key}})
	c.refuses("starts with sip: or tel:", rowFor(imsi, "impu=ann@example.org"), Options{})
	c.refuses("the impi is like user@domain", rowFor(imsi, "impi=-"), Options{})
	c.refuses("the ims_domain is a domain name", rowFor(imsi, "ims_domain=n/a"), Options{})
	c.refuses("the pcscf of line 2 does not go into", rowFor(imsi, "pcscf=192.0.2"), Options{})
	c.refuses("class 10", rowFor(imsi, "acc=0400"), Options{})
	c.refuses("lines 2 and 3 have the same IMSI", rowFor(imsi)+"8999001000000000020,"+imsi+","+rowKeys+",\n", Options{})
}
