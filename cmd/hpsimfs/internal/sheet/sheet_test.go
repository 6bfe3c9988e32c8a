package sheet

import (
	"fmt"
	"strings"
	"testing"
)

const iccid = "8999001000000000012"

func find(content string) string {
	t, err := newTable(strings.NewReader(content), nil, nil)
	var row Row
	if err == nil {
		t.close = func() {}
		row, err = (&Sheet{next: t}).Find(Key{ICCID: iccid, IMSI: "001010123456789"})
	}
	if err != nil {
		return err.Error()
	}
	return fmt.Sprint(row.Cells)
}

func utf16le(s string) string {
	return "\xFF\xFE" + strings.Join(strings.Split(s, ""), "\x00") + "\x00"
}

func TestSheetsAsPeopleSaveThem(t *testing.T) {
	const clean = "name,iccid,imsi,ki\nx,8999001000000000020,1,2\ny," + iccid + ",00101,ab\n"
	for _, content := range []string{
		clean, "\xEF\xBB\xBF" + clean, utf16le(strings.ReplaceAll(clean, ",", "\t")), strings.TrimSpace(clean),
		strings.ReplaceAll(clean, "\n", "\r\n"), strings.ReplaceAll(clean, "\n", "\r"), strings.ReplaceAll(clean, ",", ", "),
		"sep=;\n" + strings.ReplaceAll(clean, ",", ";"), strings.ReplaceAll(clean, "y", "M\xFCller"),
		"Batch 7, \"ICCID\" list;;\n,,,\n\nICCID\n" + strings.ReplaceAll(clean, "\ny", "\n\n,,,\ny"),
		"# ICC-ID|IMSI |K|note\n" + iccid + "F|'00101|ab|\"two\nlines\"\n",
		"K;Iccid;IMSI;a,b,c,d,e\nab;=\"" + iccid + "\";\xA000101\n",
		"iccid;imsi;ki\n8.999.001.000.000.000.012;00101,0;ab\n",
		"iccid,imsi,ki\n89990010 00000 00001,00101,ab,,\n",
	} {
		if got := find(content); !strings.HasPrefix(got, "map[iccid:") || !strings.HasSuffix(got, " imsi:00101 ki:ab]") {
			t.Errorf("%q: %s", content, got)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for content, want := range map[string]string{
		"iccid\n8.999E+18\n":                             "line 2: a spreadsheet turned the ICCID into 8.999E+18",
		"iccid;imsi\n8,999E+18;1\n":                      "turned the ICCID into 8,999E+18",
		"iccid\n9E+18\n":                                 "turned the ICCID",
		"iccid\n8999001000000000000\n":                   "turned the ICCID",
		"iccid\n8.949E+18\n":                             "no row",
		"title\niccid\n" + iccid + "\n\n" + iccid + "\n": "lines 3 and 5 are duplicate rows",
		"iccid,k,ki\n":                                   "two columns for ki",
		"name,iccid\n" + "a," + iccid + ",b\n":           "more cells than the header",
		"name,ki\n1,2\n":                                 "iccid column",
		"":                                               "iccid column",
		"iccid,a\n1,\"" + strings.Repeat("1,2\n", 20000): "a quote is never closed",
		strings.Repeat("x", 1<<20):                       "over the limit",
	} {
		if got := find(content); !strings.Contains(got, want) {
			t.Errorf("%.50q: %s", content, got)
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add("t\r\nICCID;imsi\r\n\"" + iccid + "\";1\r\n8,9E+18;2")
	f.Add(utf16le("iccid\tk\n" + iccid + "\t1"))
	f.Fuzz(func(t *testing.T, content string) {
		if got := find(content); strings.HasPrefix(got, "map[") && !strings.Contains(got, "iccid:"+iccid[:18]) {
			t.Error(got)
		}
	})
}
