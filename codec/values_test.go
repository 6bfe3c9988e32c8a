package codec_test

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"hpsimfs/codec"
)

func bytesOf(t *testing.T, digits string) []byte {
	t.Helper()
	b, err := hex.DecodeString(strings.ReplaceAll(digits, " ", ""))
	if err != nil {
		t.Fatal(err)
	}
	return b
}

func TestServices(t *testing.T) {
	table := codec.Services{0x81, 0x00}
	for service, want := range map[int]bool{-1: false, 0: false, 1: true, 2: false, 8: true, 9: false, 17: false} {
		if table.Has(service) != want {
			t.Errorf("service %d: want %v", service, want)
		}
	}
	if table.Set(8, false) != nil || table.Set(10, true) != nil || table.Set(17, false) != nil || hex.EncodeToString(table) != "0102" {
		t.Errorf("the table is %x", table)
	}
	if table.Set(17, true) == nil || table.Set(0, true) == nil {
		t.Error("a service past the table's end was switched on")
	}
}

func TestAPLMNInBothDirections(t *testing.T) {
	for digits, network := range map[string]codec.PLMN{"00f110": {MCC: "001", MNC: "01"}, "130014": {MCC: "310", MNC: "410"}, "ffffff": {}} {
		if got := codec.DecodePLMN(bytesOf(t, digits)); got != network || hex.EncodeToString(network.Bytes()) != digits {
			t.Errorf("%s is read as %s, and %s is written as %x", digits, got, network, network.Bytes())
		}
	}
}

func TestAPLMNListEditsItsContent(t *testing.T) {
	content := bytesOf(t, "00f1104000 ffff000000 62f2108000 13")
	list := codec.DecodePLMNsWithAcT(content)
	if got := fmt.Sprint(list.All()); got != "[001-01 262-01]" {
		t.Error(got)
	}
	list.Set(0, codec.PLMN{MCC: "999", MNC: "70"})
	list.Set(1, codec.PLMN{})
	if got := hex.EncodeToString(content); got != "99f9074000ffff000000ffffff000013" {
		t.Error(got)
	}
}

func TestSUCIKeys(t *testing.T) {
	public := strings.Repeat("09", 32)
	keys := []codec.SUCIKey{{Scheme: codec.ProfileA, ID: 27, Public: bytesOf(t, public)}, {Scheme: codec.NullScheme}}
	content, err := codec.SetSUCIKeys(codec.Blank(46), keys)
	if want := "a00401010000a12580011b8120" + public + "ff"; err != nil || hex.EncodeToString(content) != want {
		t.Errorf("got %x, %v", content, err)
	}
	if _, err := codec.SetSUCIKeys(codec.Blank(100), []codec.SUCIKey{{Scheme: codec.ProfileB, Public: keys[0].Public}}); err == nil {
		t.Error("profile B took a key of 32 bytes")
	}
	for digits, want := range map[string]string{
		hex.EncodeToString(content):    "[profile A with key 27 null scheme] <nil>",
		"ffff":                         "[] <nil>",
		"a002 011b":                    "[profile A without its key] scheme 1 has the key_index 27",
		"a002 0101 a106 800101 8101aa": "[profile A with key 1] key 1 has 1 bytes",
		"a001 01":                      "[] the last protection scheme has no key index",
	} {
		keys, _, err := codec.DecodeSUCIKeys(bytesOf(t, digits))
		if got := fmt.Sprint(keys, err); !strings.HasPrefix(got, want) {
			t.Errorf("%s: got %s, want %s", digits, got, want)
		}
	}
}

func TestAFieldLeavesTheOthersAlone(t *testing.T) {
	for _, each := range []struct {
		field               codec.Field
		before, value, want string
	}{
		{codec.FieldProviderName, "03 4d61 ffff", "Lab", "03 4c6162 ff"},
		{codec.FieldNumber, "41 ffffffffffffffffffffffffffff", "+4912", "41 03919421ffffffffffffffffffff"},
		{codec.FieldIdentity, "1234ffffff", "a@b", "8003614062"},
		{codec.FieldAddress, "8004 00612e62 ff", "192.0.2.1", "8005 01 c0000201"},
		{codec.FieldMNCLength, "80000112", "3", "80000113"},
		{codec.FieldRoutingIndicator, "ffff1234", "0", "f0ff1234"},
	} {
		content, err := each.field.Set(bytesOf(t, each.before), each.value)
		value, _ := each.field.Get(content)
		if err != nil || string(content) != string(bytesOf(t, each.want)) || value != each.value {
			t.Errorf("%s: got %x, which reads as %q, %v", each.value, content, value, err)
		}
	}
}

func TestAnInvisibleCharacterIsNamed(t *testing.T) {
	for name, want := range map[string]string{
		"Köln\u00a0Lab": "character 5 is a no-break space (U+00A0)",
		"\u200bLab":     "character 1 is a control or invisible character (U+200B)",
		"K\xf6ln":       "not UTF-8",
	} {
		if _, err := codec.FieldProviderName.Set(codec.Blank(17), name); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", name, err, want)
		}
	}
}

func FuzzDecodeSUCIKeys(f *testing.F) {
	f.Add([]byte("\xa0\x02\x0c\x01\xa1\x06\x80\x01\x01\x81\x01\xaa"))
	f.Fuzz(func(t *testing.T, content []byte) {
		keys, _, err := codec.DecodeSUCIKeys(content)
		for _, key := range keys {
			if err == nil && key.Scheme == codec.ProfileA && len(key.Public) != 32 {
				t.Errorf("%x has a usable %s of %d bytes", content, key, len(key.Public))
			}
		}
	})
}
