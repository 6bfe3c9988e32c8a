package codec

import (
	"strings"
	"testing"
)

func TestPhonebookFiles(t *testing.T) {
	for name, c := range map[string]struct{ records, want string }{
		"every kind": {
			"a81a c0034f3a01 c1034f3202 c3024f54 c5024f09 c6024f52 c9024f21 a90c c4024f11 ca024f50 cc024f60" +
				"aa10 c2024f4a c7024f4b c8024f53 cb024f4f ffff",
			"ADN=4f3a IAP=4f32 SNE=4f54 PBC=4f09 GRP=4f52 UID=4f21 ANR=4f11 EMAIL=4f50 PURI=4f60 EXT1=4f4a AAS=4f4b GAS=4f53 CCP1=4f4f",
		},
		"several of a kind": {
			"a80c c0024f3a c4024f11 c4024f13 aa04 c2024f4a, ffffffff, a808 c0024f3b c4024f12 aa04 c2024f4a",
			"ADN=4f3a ANR=4f11 ANR_2=4f13 EXT1=4f4a ADN_2=4f3b ANR_3=4f12",
		},
		"one file as two kinds": {"a808 c0024f3a c3024f3a", "ADN=4f3a"},
		"long length":           {"a88104 c0024f3a", "ADN=4f3a"},
		"reserved and fixed":    {"a820 c0023f00 c0027fff c002ffff c0025f3a c0024f30 c0024f22 c0026f06 c0024f3a", "ADN=4f3a"},
		"unknown tags":          {"a808 cd024f70 c0024f3a ab04 c0024f3b", "ADN=4f3a"},
		"wrong lengths":         {"a80f c0014f c000 c0044f3b0101 c0024f3a", "ADN=4f3a"},
		"cut short":             {"a81e c0034f3a01 c1034f, a881, a8, , a804 c0024f3b", "ADN=4f3a ADN_2=4f3b"},
		"blank":                 {"ffffffff, 00000000", ""},
	} {
		var pbr [][]byte
		for _, record := range strings.Split(c.records, ",") {
			pbr = append(pbr, unhex(record))
		}
		var got []string
		for _, row := range PhonebookFiles(pbr) {
			got = append(got, strings.TrimPrefix(row.Name, "EF_")+"="+row.FID.String())
			if row.Traceable {
				t.Errorf("%s: a trace would show %s", name, row.Name)
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s: got %v, want %s", name, got, c.want)
		}
	}
}

func TestIsPhonebook(t *testing.T) {
	for name, p := range listedPaths() {
		if IsPhonebook(p) != strings.HasSuffix(name, "/DF_PHONEBOOK") {
			t.Errorf("%s: got %v", name, IsPhonebook(p))
		}
	}
	if IsPhonebook(ADF(ISIM.Prefix()).Child(0x5F3A)) {
		t.Error("an ISIM has no phone book")
	}
}
