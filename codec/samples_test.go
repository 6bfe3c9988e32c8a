package codec

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"hpsimfs/codec/internal/ef"
)

// sample is a content and some of its fields, both worked out from the file's clause.
type sample struct {
	codec ef.Codec
	// content is hex. An x is a nibble that no field covers, and a ? is unknownObject.
	content string
	fields  string
	// reserved has further bits that no field covers, from the first byte on.
	reserved string
}

// unknownObject has a private tag, which no file's clause defines.
const unknownObject = "de02beef"

// plain returns the content as it is written to a blank file.
func (s sample) plain() []byte {
	return unhex(strings.NewReplacer("x", "f", "?", "").Replace(s.content))
}

const (
	testK    = "465b5ce8b199b49faa5f0a2ee238a6bc"
	testOPc  = "cd63cb71954a9f4e48a5994e37a02baf"
	testOP   = "cdc202d5123e20f62b6d676ac72cb318"
	testTOPc = "bd04d9530e87513c5d837ac2ad954623a8e2330c115305a73eb45d1f40cccbff"
)

func padding(n int) string { return strings.Repeat("ff", n) }

// fileSamples has the decoders' plain cases. The property test starts from them.
var fileSamples = []sample{
	{ef.UST, "0108 00", `"services":[1,12],"names":["Local Phone Book","Short Message Service Parameters (SMSP)"]`, ""},
	{ef.UST, "ff", `"services":[1,2,3,4,5,6,7,8]`, ""},
	{ef.EST, "05", `"services":[1,3],"names":["Fixed Dialling Numbers (FDN)","APN Control List (ACL)"]`, ""},
	{ef.IST, "110000", `"services":[1,5]`, ""},
	{ef.SST, "c303", `"services":[1,4,5],"allocated_only":[]`, ""},
	{ef.ACC, "8002", `"classes":[1,15]`, ""},
	{ef.HPPLMN, "05xx", `"time_interval":5`, ""},
	{ef.UMPC, "3c0502xxxx", `"max_power_consumption_ma":60,"operator_timeout_s":5,"increased_idle_current":false,"supports_suspension":true`, "8000fc"},
	{ef.UMPC, "0aff01", `"max_power_consumption_ma":10,"increased_idle_current":true`, ""},
	{ef.ISIMAD, "810001xx", `"operation_mode":"type-approval","specific_facilities":true,"additional_info":"0001"`, ""},
	{ef.ISIMAD, "000000", `"operation_mode":"normal"`, ""},
	{ef.PLMNs, "00f110 130014 ffffff xx", `"plmns":[{"mcc":"001","mnc":"01"},{"mcc":"310","mnc":"410"}]`, ""},
	{ef.PLMNsWithAcT, "62f210 c880 00f110 5088 ffffffffff", `"plmns":[{"mcc":"262","mnc":"01","technologies":["ng-ran","e-utran","utran","gsm"]},
		{"mcc":"001","mnc":"01","technologies":["e-utran","e-utran-nb-s1","gsm","ec-gsm-iot"]}]`, ""},
	{ef.PLMNsWithAcT, "62f220 7470", `"plmns":[{"mcc":"262","mnc":"02","technologies":["satellite-ng-ran","e-utran","e-utran-wb-s1","e-utran-nb-s1",
		"gsm-compact","cdma2000-hrpd","cdma2000-1xrtt"]}]`, ""},
	{ef.SPDI, "a308 8006 62f210 130014 ?" + padding(6), `"plmns":[{"mcc":"262","mnc":"01"},{"mcc":"310","mnc":"410"}]`, ""},
	{ef.SPN, "01 4c61620011 1b65 7e" + padding(8), `"name":"Lab@_€ü","show_plmn_at_home":true,"hide_name_when_roaming":false`, "fc"},
	{ef.SPN, "02 8103089cc2c1" + padding(10), `"name":"Мтс","show_plmn_at_home":false,"hide_name_when_roaming":true`, ""},
	{ef.SPN, "00 804e2d56fd" + padding(11), `"name":"中国"`, ""},
	{ef.SPN, "00 8205053280d12d3180" + padding(7), `"name":"Բփ-1Բ"`, ""},
	{ef.PNN, "430a82e8329bfd4697d9ec37 4503826834 ?" + padding(8), `"full_name":"hellohello","short_name":"hh"`, ""},
	{ef.PNN, "4305904e2d56fd" + padding(12), `"full_name":"中国","short_name":null`, ""},
	{ef.PNN, "43088731d98c56b3dd1a", `"full_name":"1234567"`, ""},
	{ef.OPL, "62f2dd 0000 fffe 01 xx", `"mcc":"262","mnc":"dd","lac_start":"0000","lac_end":"fffe","pnn_record":1`, ""},
	{ef.OPL, "130014 0010 0020 00", `"mcc":"310","mnc":"410","lac_start":"0010","lac_end":"0020","pnn_record":0`, ""},
	{ef.OPL5G, "00f110 000001 00ffff 02", `"mcc":"001","mnc":"01","tac_start":"000001","tac_end":"00ffff","pnn_record":2`, ""},
	{ef.DiallingNumber, "426f62ffffff 0691 9403214365ffffffffff xx ff", `"name":"Bob","number":"+4930123456","extension_record":null`, ""},
	{ef.DiallingNumber, "ffffffffffff 0581 1a00cbfdffffffffffff xx ff", `"name":"","number":"*100#p?"`, ""},
	{ef.BarredNumber, "41ff 0381 9000ffffffffffffffff xx ff xx", `"name":"A","number":"0900"`, ""},
	{ef.BarredNumber, "4243 0291 f1ffffffffffffffffff xx ff xx", `"name":"BC","number":"+1"`, ""},
	{ef.SMSP, "534d53ff fd" + strings.Repeat("xx", 12) + "0791 947101670000ffffffff xxxxxx", `"name":"SMS","service_centre":"+491710760000"`, "00000000fd"},
	{ef.SMSP, "41ffffff" + padding(28), `"name":"A","service_centre":null`, ""},
	{ef.ECC, "11f2ff 534f53ff 06", `"code":"112","name":"SOS","categories":["ambulance","fire-brigade"]`, "0000000000000080"},
	{ef.ECC, "19f1ff 00", `"code":"911","name":"","categories":[]`, ""},
	{ef.GSMECC, "11f2ff 214365 ffffff", `"codes":["112","123456"]`, ""},
	{ef.LOCI, "01020304 62f210 0a0b xx 02", `"tmsi":"01020304","mcc":"262","mnc":"01","lac":"0a0b","update_status":"plmn-not-allowed"`, "00000000000000000000f8"},
	{ef.LOCI, "ffffffff ffffff 0000 ff 01", `"tmsi":"ffffffff","mcc":null,"mnc":null,"update_status":"not-updated"`, ""},
	{ef.PSLOCI, "c1020304 050607 00f110 0809 0a 03", `"p_tmsi":"c1020304","p_tmsi_signature":"050607","mcc":"001","lac":"0809","rac":"0a",
		"update_status":"routing-area-not-allowed"`, strings.Repeat("00", 13) + "f8"},
	{ef.EPSLOCI, "0bf600f110000102c0000003 00f110 0007 00", `"guti":"0bf600f110000102c0000003","mnc":"01","tac":"0007","update_status":"updated"`,
		strings.Repeat("00", 17) + "f8"},
	{ef.FiveGSLOCI, "000bf200f110020040c0000003 00f110 000007 02", `"guti":"000bf200f110020040c0000003","tac":"000007","update_status":"roaming-not-allowed"`,
		strings.Repeat("00", 19) + "f8"},
	{ef.SUCICalcInfo, "a004 0c01 0000 a10e 80011b 8102aabb 80011e 8102ccdd ?" + padding(8),
		`"schemes":[{"scheme":12,"key_index":1},{"scheme":0,"key_index":0}],"keys":[{"id":27,"key":"aabb"},{"id":30,"key":"ccdd"}]`, ""},
	{ef.SUCICalcInfo, "a002 0000" + padding(20), `"schemes":[{"scheme":0,"key_index":0}],"keys":[]`, ""},
	{ef.RoutingIndicator, "21f3 xxxx", `"routing_indicator":"123"`, ""},
	{ef.IMPI, "8003614062 ?" + padding(4), `"nai":"a@b"`, ""},
	{ef.Domain, "8004c3bc2e62 ?" + padding(4), `"domain":"ü.b"`, ""},
	{ef.IMPU, "800674656c3a2b31 ?" + padding(4), `"uri":"tel:+1"`, ""},
	{ef.PCSCF, "800400612e62 ?" + padding(4), `"type":"fqdn","address":"a.b"`, ""},
	{ef.PCSCF, "800501c0000201", `"type":"ipv4","address":"192.0.2.1"`, ""},
	{ef.EPDGID, "800400612e62 800501c0000201 ?" + padding(4), `"type":"fqdn","address":"a.b","further_addresses":["192.0.2.1"]`, ""},
	{ef.HNBName, "8007 810400486f6d65 ?" + padding(4), `"name":"Home"`, ""},
	{ef.HNBName, "8003 800041", `"name":"A"`, ""},
	{ef.CSGType, "8906 8103004c6162 ?" + padding(4), `"text":"Lab"`, ""},
	{ef.AllowedCSGLists, "a015 800300f110 81060102 0000003f 81060000 ffffffff ?" + padding(4),
		`"lists":[{"mcc":"001","mnc":"01","csgs":[{"id":1,"type_record":1,"name_record":2},{"id":134217727,"type_record":0,"name_record":0}]}]`, ""},
	{ef.OperatorCSGLists, "a010 800300f110 81060000 000002ff 820101 ?" + padding(4),
		`"lists":[{"mcc":"001","mnc":"01","csgs":[{"id":23,"type_record":0,"name_record":0}],"display_indicator":1}]`, ""},
	{ef.AuthKey, "14" + testK + testOPc, `"algorithm":"milenage","k":"` + testK + `","opc":"` + testOPc + `","op":null,"res_bits":null`, "e0"},
	{ef.AuthKey, "0f" + testK + testOP + strings.Repeat("xx", 34), `"algorithm":"xor","opc":null,"op":"` + testOP + `"`, "e0"},
	{ef.AuthKey, "16 01 01" + testTOPc + testK + padding(16), `"algorithm":"tuak","k":"` + testK + `","opc":"` + testTOPc + `",
		"res_bits":64,"mac_bits":64,"ck_ik_bits":128,"keccak_iterations":1`, "a080"},
	{ef.AuthKey, "46 53 02" + testTOPc + testK + testOP, `"k":"` + testK + testOP + `","op":"` + testTOPc + `",
		"res_bits":256,"mac_bits":256,"ck_ik_bits":256,"keccak_iterations":2`, "a080"},
	{ef.AuthKey2G, "13" + testK + testOPc, `"algorithm":"comp128v3","k":"` + testK + `"`, "e0"},
	{ef.SQN, "d5 03 000200000000 000000000100 000000000000 000000000041 000000000022", `"ind_bits":5,"check_sqn":true,"check_age_limit":false,
		"check_max_delta":true,"skip_next_check":true,"autn_concealed":true,"auts_concealed":true,"keep_amf_for_mac_s":false,
		"max_delta":8589934592,"age_limit":256,"slots":[{"ind":1,"sqn":65},{"ind":2,"sqn":34}]`, "00f8"},
}

// hasFields checks that a content decodes to some fields, which are JSON without its braces.
func hasFields(t *testing.T, c Codec, content []byte, fields string) {
	t.Helper()
	var want object
	if err := json.Unmarshal([]byte("{"+fields+"}"), &want); err != nil {
		t.Fatalf("%s: %v", fields, err)
	}
	got := objectOf(c, content)
	if _, expectsError := want["error"]; !expectsError && got["error"] != nil {
		t.Errorf("%x: %v", content, got["error"])
	}
	for name, value := range want {
		if shown, ok := got[name]; !ok || !reflect.DeepEqual(shown, value) {
			t.Errorf("%x: %s is %v, want %v", content, name, shown, value)
		}
	}
}

func TestFilesInBothDirections(t *testing.T) {
	for _, s := range fileSamples {
		c, content := decoder{s.codec}, s.plain()
		hasFields(t, c, content, s.fields)
		written, err := objectOf(c, content).writable(c).applyTo(c, Blank(len(content)))
		if err != nil || !bytes.Equal(written, content) {
			t.Errorf("%x is written as %x, %v", content, written, err)
		}
	}
}

func TestWhatCardsHoldIsShownAsItIs(t *testing.T) {
	for _, s := range []struct {
		codec           ef.Codec
		content, fields string
	}{
		{ef.PLMNs, "ffffffffffff", `"plmns":[]`},
		{ef.PLMNs, "ffffff 000000 a2f2b1", `"plmns":[{"mcc":"000","mnc":"000"},{"mcc":"2a2","mnc":"1b"}]`},
		{ef.PLMNsWithAcT, "ffffff0000 00f110100c", `"plmns":[{"mcc":"001","mnc":"01","technologies":[]}]`},
		{ef.SPDI, "a308 8006 ffffff 62f210", `"plmns":[{"mcc":"262","mnc":"01"}]`},
		{ef.SPDI, "ffff", `"plmns":[]`},
		{ef.SUCICalcInfo, "ffff", `"schemes":[],"keys":[]`},
		{ef.SUCICalcInfo, "a000a100", `"schemes":[],"keys":[]`},
		{ef.SUCICalcInfo, "a00101", `"schemes":null,"error":"the last protection scheme has no key index"`},
		{ef.AllowedCSGLists, "ffff", `"lists":[]`},
		{ef.GSMECC, "ffffff", `"codes":[]`},
		{ef.ECC, "ffffffff", `"code":null,"categories":[]`},
		{ef.SST, "ff", `"services":[1,2,3,4]`},
		{ef.SST, "39", `"services":[3],"allocated_only":[1]`},
		{ef.HPUST, "ff", `"services":null`},
		{ef.Languages, "ffff", `"languages":null`},
		{ef.SPN, "00 410000", `"name":"A@@"`},
		{ef.SPN, "00 41ff42", `"name":"A"`},
		{ef.SPN, "00 41e90a1b", `"name":"A\ufffd\ufffd\ufffd"`},
		{ef.SPN, "00 81 05 13 53 95 a6 41 ff ff", `"name":"S\u0995\u09a6A\ufffd"`},
		{ef.SPN, "00 82 05 0530 2d 82 d3 2d 31", `"name":"-\u0532\u0583-1"`},
		{ef.SPN, "00 81 05 08 9c", `"name":"М\ufffd"`},
		{ef.Dir, "610f 4f05a000000003 5006 8103089cc2c1", `"label":"Мтс"`},
		{ef.Dir, "610c 4f05a000000003 5003 405f5b", `"label":"@_["`},
		{ef.PNN, "43088731d98c56b3dd00", `"full_name":"1234567"`},
		{ef.PNN, "43088031d98c56b3dd1a 8003800041", `"full_name":"1234567","additional_information":"A"`},
		{ef.DiallingNumber, "0b81 21436587092143658709 ff 02", `"number":"12345678901234567890...","extension_record":2`},
		{ef.DiallingNumber, "0000 00000000000000000000 00 00", `"number":null,"extension_record":null`},
		{ef.DiallingNumber, "0381 21f3", `"number":null,"error":"this file's coding needs 14 bytes, and the card has room for 4"`},
		{ef.SMSP, "ff" + padding(12) + "0291f1" + padding(12), `"service_centre":null`},
		{ef.PCSCF, "80ffffff", `"address":null`},
		{ef.PCSCF, "8000ffff", `"address":null`},
		{ef.PCSCF, "00000000", `"address":null`},
		{ef.PCSCF, "8005 00613a3530", `"type":"fqdn","address":"a:50"`},
		{ef.IMPI, "800161 6f7267ff", `"nai":"a"`},
		{ef.IMPI, "810161", `"nai":null,"error":"expected tag 80, found 81"`},
		{ef.CSGType, "8004 01612f62 8102 0207", `"text":null,"icon_uri":"a/b","icon_record":7`},
		{ef.LOCI, "0000000000000000000007", `"update_status":"reserved-7"`},
	} {
		hasFields(t, decoder{s.codec}, unhex(s.content), s.fields)
	}
}
