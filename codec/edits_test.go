package codec

import (
	"bytes"
	"strings"
	"testing"

	"hpsimfs/codec/internal/ef"
)

func TestEdits(t *testing.T) {
	const (
		home      = `{"mcc":"001","mnc":"01","technologies":`
		sja2      = "04" + testK + testOP
		continued = "41 0b81 21436587092143658709 05 02"
	)
	sja5 := sja2 + padding(34)
	for _, c := range []struct {
		codec                 ef.Codec
		content, object, want string
	}{
		// Lists.
		{ef.PLMNs, "62f210 ffffff 62f220", `{"plmns":[]}`, padding(9)},
		{ef.PLMNs, "ffffff a2f2b1", `{"plmns":[{"mcc":"2a2","mnc":"1b"},{"mcc":"001","mnc":"001"}]}`, "a2f2b1 001100"},
		{ef.PLMNs, "ffffff 62f210", `{"plmns":[{"mcc":"262","mnc":"02"}]}`, "ffffff 62f220"},
		{ef.PLMNsWithAcT, "00f1108000", `{"plmns":[]}`, "ffffff0000"},
		{ef.PLMNsWithAcT, "00f1108000 ffffffffff", `{"plmns":[]}`, padding(10)},
		{ef.PLMNsWithAcT, "00f110ffff", `{"plmns":[` + home + `["E-UTRAN"]}]}`, "00f1104303"},
		{ef.PLMNsWithAcT, "00f110ffff", `{"plmns":[{"mcc":"262","mnc":"01","technologies":["gsm"]}]}`, "62f2100080"},
		{ef.PLMNsWithAcT, "00f1108303 ffffff0000", `{"plmns":[{"mcc":"262","mnc":"01","technologies":["utran"]},` + home + `["utran"]}]}`, "62f2108000 00f1108303"},
		{ef.PLMNsWithAcT, "00f110f000", `{"plmns":[` + home + `["e-utran-wb-s1","e-utran-nb-s1","utran"]}]}`, "00f110b000"},
		{ef.PLMNsWithAcT, "00f110708c", `{"plmns":[` + home + `["e-utran","e-utran-wb-s1","gsm","ec-gsm-iot"]}]}`, "00f1106088"},
		{ef.PLMNsWithAcT, "00f1105080", `{"plmns":[` + home + `["e-utran-nb-s1","gsm"]}]}`, "00f1101080"},
		{ef.PLMNsWithAcT, "00f1101000", `{"plmns":[` + home + `["utran"]}]}`, "00f1109000"},
		{ef.ACC, "ffff", `{"classes":[1,10]}`, "0402"},
		{ef.SST, "d1", `{"services":[2]}`, "1d"},
		{ef.SUCICalcInfo, "a002fc01 a10b 800101 8102aabb" + unknownObject + padding(6), `{"keys":[{"id":2,"key":"cc"},{"id":1,"key":"aabb"}]}`,
			"a002fc01 a111 800102 8101cc 800101 8102aabb" + unknownObject},
		{ef.SUCICalcInfo, "a002f101 a106 800101 8101aa", `{"schemes":[{"scheme":0,"key_index":0}],"keys":[]}`, "a0020000" + padding(8)},
		{ef.SUCICalcInfo, padding(10), `{"keys":[{"id":1,"key":"aa"}]}`, "a000 a106 800101 8101aa"},
		{ef.SUCICalcInfo, "a00101", `{"schemes":[]}`, "a000ff"},
		{ef.AllowedCSGLists, "a011 800300f110" + unknownObject + "81060000000002e0", `{"lists":[{"mcc":"001","mnc":"01","csgs":[{"id":24}]}]}`,
			"a011 800300f110" + unknownObject + "8106000000000300"},
		{ef.AllowedCSGLists, "a00d 800300f110 81060000000002e0", `{"lists":[]}`, padding(15)},
		{ef.EPDGID, "80020061 80020062 ffffff", `{"address":"192.0.2.1"}`, "800501c0000201 80020062"},
		{ef.EPDGID, "80020061", `{"type":null,"address":null}`, padding(4)},

		// Numbers.
		{ef.DiallingNumber, continued, `{"name":"B"}`, "42 0b81 21436587092143658709 05 02"},
		{ef.DiallingNumber, continued, `{"number":"+1"}`, "41 0291 f1" + padding(9) + "05 ff"},
		{ef.DiallingNumber, padding(14), `{"number":" +49 30\u00a012"}`, "0491 940321" + padding(9)},
		{ef.IMSI, padding(9), `{"imsi":"001 01 0123456789"}`, "080910101032547698"},
		{ef.ICCID, padding(10), `{"iccid":"8999 0010 0000 0000 012"}`, "989900010000000010f2"},
		{ef.DiallingNumber, continued, `{"number":"1..."}`, "41 0281 f1" + padding(9) + "05 02"},
		{ef.DiallingNumber, continued, `{"name":null,"number":null}`, padding(15)},
		{ef.SMSP, "e1" + padding(12) + "0291f1" + padding(9) + "0000a7", `{"service_centre":null}`, "e3" + padding(24) + "0000a7"},

		// Blank content takes the fewest fields.
		{ef.SPN, padding(3), `{"name":"A"}`, "0041ff"},
		{ef.OPL, padding(8), `{"mcc":"001","mnc":"01","pnn_record":1}`, "00f110 0000 fffe 01"},
		{ef.ECC, padding(5), `{"code":"112"}`, "11f2ff ff 00"},
		{ef.LOCI, padding(11), `{"mcc":"001","mnc":"01"}`, "ffffffff 00f110 ffff ff 01"},
		{ef.PCSCF, "80ffffff", `{"address":"a"}`, "80020061"},
		{ef.PNN, "43028941 ff", `{"full_name":"B"}`, "43028942 ff"},

		// Keys.
		{ef.AuthKey, sja2, `{"opc":"` + testOPc + `"}`, "14" + testK + testOPc},
		{ef.AuthKey, sja2, `{"opc":"` + testOP + `"}`, "14" + testK + testOP},
		{ef.AuthKey, "74" + testK + testOPc, `{"op":"` + testOP + `"}`, "64" + testK + testOP},
		{ef.AuthKey, sja2, `{"algorithm":"xor"}`, "0f" + testK + testOP},
		{ef.AuthKey, padding(33), `{"k":"` + testK + `","op":"` + testOP + `"}`, sja2},
		{ef.AuthKey, padding(33), `{"algorithm":"xor","k":"` + testK + `"}`, "1f" + testK + padding(16)},
		{ef.AuthKey, sja5, `{"algorithm":"tuak","opc":"` + testTOPc + `"}`, "160101" + testTOPc + testK + padding(16)},
		{ef.AuthKey, "560101" + testTOPc + testOP + testOP, `{"k":"` + testK + `"}`, "160101" + testTOPc + testK + padding(16)},
		{ef.AuthKey, "560101" + testTOPc + testOP + testOP, `{"algorithm":"milenage","k":"` + testK + `","op":"` + testOP + `"}`, sja5},
		{ef.AuthKey, "160101" + testTOPc + testK + padding(16), `{"algorithm":"xor"}`, "1f" + testK + padding(50)},
	} {
		// The second write is that of a script which is run again.
		for _, content := range []string{c.content, c.want} {
			got, err := decoder{c.codec}.Apply(unhex(content), []byte(c.object), Context{})
			if err != nil || !bytes.Equal(got, unhex(c.want)) {
				t.Errorf("%s on %s: got %x, %v; want %s", c.object, content, got, err, c.want)
			}
		}
	}
}

func TestRefusalsNameTheirCause(t *testing.T) {
	const (
		network = `{"mcc":"001","mnc":"01"}`
		sja2    = "04" + testK + testOP
	)
	for _, c := range []struct {
		codec                 ef.Codec
		content, object, want string
	}{
		{ef.PLMNs, padding(3), `{"plmns":[` + network + `,` + network + `]}`, "2 entries, and the card has room for 1 (3 bytes)"},
		{ef.SPDI, padding(9), `{"plmns":[` + network + `,` + network + `]}`, "room for 9: 1 of these 2 entries"},
		{ef.PLMNs, padding(3), `{"plmns":[{"mcc":"001","mnc":"1"}]}`, "plmns: entry 1: mcc must be 3 digits and mnc 2 or 3"},
		{ef.PLMNs, padding(3), `{"plmns":[{"mcc":"fff","mnc":"fff"}]}`, "mcc must be 3 digits"},
		{ef.PLMNs, padding(3), `{"plmns":[{}]}`, "mcc must be 3 digits"},
		{ef.PLMNs, padding(3), `{"plmns":[{"mcc":1}]}`, "plmns[0].mcc must be a string"},
		{ef.PLMNs, padding(3), `{"plmns":null}`, "[] clears it"},
		{ef.PLMNsWithAcT, padding(5), `{"plmns":[` + network + `]}`, "technologies must be a list"},
		{ef.PLMNsWithAcT, padding(5), `{"plmns":[{"mcc":"001","mnc":"01","technologies":["lte"]}]}`, `unknown technology "lte"; there are ng-ran`},
		{ef.PLMNsWithAcT, "00f110ffff", `{"plmns":[{"mcc":"001","mnc":"01","technologies":["ec-gsm-iot"]}]}`, `counts only beside "gsm"`},
		{ef.SST, "ff", `{"services":[5]}`, "room for the services 1 to 4"},
		{ef.ACC, "0001", `{"classes":[16]}`, "0 to 15"},
		{ef.ACC, "0001", `{"classes":[0,10]}`, "class 10 is for emergency calls"},
		{ef.ACC, "0002", `{"classes":[null]}`, "a null among its entries"},
		{ef.SPN, padding(17), `{"name":"12345678901234567"}`, "room for 16: 16 characters of the GSM alphabet, or 7 of any kind"},
		{ef.SPN, padding(17), `{"name":"😀"}`, "emoji"},
		{ef.SPN, padding(17), `{"name":"a\tb"}`, "character 2 is a tab"},
		{ef.SPN, "0041", `{"name":null}`, "cannot be null"},
		{ef.IMPI, padding(4), `{"nai":"a@b"}`, "room for 4: the first 2 of these 3 characters"},
		{ef.IMPI, "800161", `{"nai":null}`, "cannot be null"},
		{ef.PNN, padding(4), `{"full_name":"abc"}`, "needs 6 bytes, and the card has room for 4"},
		{ef.DiallingNumber, padding(14), `{"number":"123456789012345678901"}`, "21 digits, and the card has room for 20"},
		{ef.DiallingNumber, padding(14), `{"number":"+49/30"}`, "not a number to dial"},
		{ef.DiallingNumber, padding(14), `{"number":"1..."}`, "this record has none"},
		{ef.DiallingNumber, padding(4), `{"number":"1"}`, "needs 14 bytes, and the card has room for 4"},
		{ef.RoutingIndicator, "f0ffffff", `{"routing_indicator":"12345"}`, "room for 4 decimal digits"},
		{ef.LOCI, padding(11), `{"lac":"zz"}`, "lac: expected pairs of hex digits"},
		{ef.SUCICalcInfo, "a000", `{"schemes":[{"scheme":1}]}`, "both needed"},
		{ef.SUCICalcInfo, padding(60), `{"schemes":[{"scheme":1,"key_index":27}],"keys":[{"id":27,"key":"` + testTOPc + `"}]}`, "not a key's id"},
		{ef.SUCICalcInfo, padding(60), `{"schemes":[{"scheme":1,"key_index":0}],"keys":[{"id":0,"key":"` + testTOPc + `"}]}`, "not a key's id"},
		{ef.SUCICalcInfo, "a0020201" + padding(60), `{"keys":[{"id":1,"key":"` + testTOPc + `"}]}`, "key 1 has 32 bytes, and its scheme 2 is profile B"},
		{ef.SUCICalcInfo, "a000 a106 800101 8101aa ffff", `{"schemes":[{"scheme":1,"key_index":1}]}`, "profile A, which takes 32"},
		{ef.EPDGID, "80020061 80020062", `{"type":null,"address":null}`, "unless they are []"},
		{ef.AuthKey, sja2, `{"algorithm":"tuak","opc":"` + testTOPc + `"}`, "TUAK needs 67 bytes, as an SJA5 has, and the card has room for 33"},
		{ef.AuthKey, sja2 + padding(34), `{"algorithm":"tuak"}`, "op: the card has room for 64 hex digits"},
		{ef.AuthKey, sja2, `{"opc":"` + testOPc + `","op":"` + testK + `"}`, "give only one"},
		{ef.AuthKey, sja2, `{"op":null}`, "opc or op is needed"},
		{ef.AuthKey, sja2, `{"k":"` + testK + `00"}`, "k: the card has room for 32 hex digits"},
		{ef.AuthKey, sja2, `{"k":"` + testK + `g"}`, "k: expected pairs"},
		{ef.AuthKey, sja2, `{"k":["` + testK + `"]}`, "k must be a string"},
		{ef.AuthKey, sja2, `{"algorithm":"` + testK + `"}`, "the choices are milenage"},
		{ef.AuthKey, sja2, `{"` + testK + `":"k"}`, "unknown field"},
		{ef.AuthKey, sja2, `{"` + testK + `":1,"` + testK + `":1}`, "given twice"},
		{ef.AuthKey, sja2, `{"hex":"14` + testK + testOPc + `x"}`, "hex is derived"},
		{ef.AuthKey, sja2, `{"res_bits":64}`, "only for the algorithm tuak"},
		{ef.AuthKey, padding(33), `{"k":"` + testK + `"}`, "opc or op is needed"},
	} {
		_, err := decoder{c.codec}.Apply(unhex(c.content), []byte(c.object), Context{})
		if err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.object, err, c.want)
			continue
		}
		for _, key := range []string{testK, testOP, testOPc, testTOPc} {
			if strings.Contains(err.Error(), key[:6]) {
				t.Errorf("an error repeats a key: %v", err)
			}
		}
	}
}

// TestAnEditedCopyOfTheKeysIsSavedTwice covers the stale op that such a copy has beside its new opc.
func TestAnEditedCopyOfTheKeysIsSavedTwice(t *testing.T) {
	c, content := decoder{ef.AuthKey}, unhex("04"+testK+testOP)
	edited := objectOf(c, content)
	edited["opc"] = testOPc
	for range 2 {
		var err error
		content, err = edited.applyTo(c, content)
		if err != nil || !bytes.Equal(content, unhex("14"+testK+testOPc)) {
			t.Fatalf("got %x, %v", content, err)
		}
	}
}

func TestSchemesAndKeysMayComeInTwoWrites(t *testing.T) {
	c, content := decoder{ef.SUCICalcInfo}, Blank(60)
	for _, write := range []struct {
		object string
		noted  bool
	}{
		{`{"schemes":[{"scheme":1,"key_index":1}]}`, true},
		{`{"keys":[{"id":27,"key":"` + testTOPc + `"}]}`, false},
	} {
		var note string
		var err error
		content, err = c.Apply(content, []byte(write.object), Context{Note: func(n string) { note = n }})
		if err != nil || strings.Contains(note, "keys has 0 entries") != write.noted {
			t.Fatalf("%s: got %v, and the note %q", write.object, err, note)
		}
	}
	if want := unhex("a0020101 a125 80011b 8120" + testTOPc + padding(17)); !bytes.Equal(content, want) {
		t.Errorf("got %x, want %x", content, want)
	}
}
