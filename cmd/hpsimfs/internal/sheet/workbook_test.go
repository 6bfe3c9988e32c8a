package sheet

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"html"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"hpsimfs/codec/aka"
)

// hidden marks the rows of a worksheet that is to be hidden.
const hidden = "<!-- hidden -->"

const (
	mainSpace = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
)

// xlsx is the XML in a workbook (ECMA-376 part 1, 18.2 to 18.4, 18.8). A worksheet is its rows, and then any mergeCell.
type xlsx struct {
	strings    string
	format     string // of the cells that have s="1"
	worksheets []string
}

func tabs(worksheets ...string) string {
	return xlsx{strings: fill(`<si><t>$ICCID</t></si><si><r><t>K</t></r><r><t>i</t></r></si>`), worksheets: worksheets}.pack()
}

func (x xlsx) pack() string {
	const relationships = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">%s</Relationships>`
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	add := func(name, format string, args ...any) {
		part, _ := w.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = fmt.Fprintf(part, format, args...)
	}
	var list, targets string
	for i, content := range x.worksheets {
		state := "visible"
		if strings.HasPrefix(content, hidden) {
			state = "hidden"
		}
		list += fmt.Sprintf(`<sheet name="Tab %d" sheetId="%[1]d" r:id="r%[1]d" state="%s"/>`, i+1, state)
		targets += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/sheet%[1]d.xml"/>`, i+1)
		rows, _, _ := strings.Cut(content, "<mergeCell ")
		add(fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1),
			"<worksheet%s><sheetData>%s</sheetData><mergeCells>%s</mergeCells></worksheet>", mainSpace, rows, content[len(rows):])
	}
	add("_rels/.rels", relationships, `<Relationship Id="r1" Target="xl/workbook.xml" Type="`+relations+`/officeDocument"/>`)
	add("xl/_rels/workbook.xml.rels", relationships, targets)
	add("xl/workbook.xml", `<workbook%s xmlns:r="%s"><sheets>%s</sheets></workbook>`, mainSpace, relations, list)
	add("xl/sharedStrings.xml", "<sst%s>%s</sst>", mainSpace, x.strings)
	add("xl/styles.xml", `<styleSheet%s><numFmts><numFmt numFmtId="164" formatCode="%s"/></numFmts>`+
		`<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/></cellXfs></styleSheet>`, mainSpace, html.EscapeString(x.format))
	_ = w.Close()
	return packed.String()
}

func merge(ranges ...string) string {
	return `<mergeCell ref="` + strings.Join(ranges, `"/><mergeCell ref="`) + `"/>`
}

// xmlRow makes a row of texts, of numbers after #, of formulas after =, and of shared strings after @.
func xmlRow(number int, cells ...string) string {
	row := fmt.Sprintf(`<row r="%d">`, number)
	for i, cell := range cells {
		place := fmt.Sprintf(`<c r="%c%d"`, 'A'+i, number)
		switch {
		case cell == "":
		case cell[0] == '#':
			row += place + ` s="1"><v>` + cell[1:] + "</v></c>"
		case cell[0] == '=':
			row += place + "><f>" + cell[1:] + "</f><v/></c>"
		case cell[0] == '@':
			row += place + ` t="s"><v>` + cell[1:] + "</v></c>"
		default:
			row += place + ` t="inlineStr"><is><t>` + fill(cell) + "</t></is></c>"
		}
	}
	return row + "</row>"
}

var (
	headRow  = xmlRow(1, "Batch 7") + xmlRow(3, "ICCID", "Note", "", "IMSI", "@1", "OPc")
	demoRows = headRow + xmlRow(7, "@0", "\"two\nlines", "", "$IMSI", "$K", "$OPC")
	oldRows  = headRow + xmlRow(4, "@0", "", "", "$IMSI", "$OP", "$OP")
	// mergedRows has a card's OPc in the row above it, and below it the rest of its tall row.
	mergedRows = headRow + xmlRow(4, "8999001000000000020", "", "", "", "", "$OPC") + xmlRow(5, "@0", "", "", "$IMSI", "$K", "$OP") +
		xmlRow(6) + merge("F4:F1048576", "A5:A6", "D3:D3")
)

func TestWorkbooks(t *testing.T) {
	for _, content := range []string{
		tabs(xmlRow(1, "Read me"), demoRows),
		tabs(headRow + xmlRow(4, "#"+iccid, "", "", "$IMSI", "$K", "$OPC")),
		tabs(hidden+oldRows, demoRows),
		tabs(xmlRow(1, "Read me"), hidden+demoRows),
		tabs(headRow + xmlRow(4, "$ICCID_x000D_", "=1", "", "$IMSI", "$K", "$OPC")),
		tabs(strings.Replace(demoRows, imsi, "00101</t><r><t>0123456789</t></r><t>00101", 1)),
		tabs(mergedRows),
		tabs(regexp.MustCompile(`<row r="\d+">`).ReplaceAllString(mergedRows, "<row>")),
		tabs(demoRows + xmlRow(8, "", "a second line") + merge("A7:A8", "D7:D8", "E7:E8", "F7:F8")),
		tabs(xmlRow(1, "ICCID", "IMSI", "Ki", "", "OPc") + xmlRow(2, "@0", "$IMSI", "$K", "", "$OPC") + merge("C1:D1", "C2:D2")),
		tabs(xmlRow(1, "", "ICCID", "IMSI")+xmlRow(2, "First", "@0", "$IMSI")+xmlRow(3, "Last", "@0", "$IMSI"), demoRows),
	} {
		wantDemoCard(t, content)
	}
	row, err := demoRow(t, tabs(headRow+xmlRow(9, "@0", "", "", "#2.62010123456789E+14"), xmlRow(1, "ICCID", "The card's number")))
	if err != nil || row.Line != 9 || row.Cells[IMSI] != "262010123456789" || row.Unread() != nil {
		t.Errorf("%v has %q: %v, %v", row, row.Cells[IMSI], err, row.Unread())
	}
}

func TestFaultsOfWorkbooks(t *testing.T) {
	farRows := strings.Repeat(`<row><c r="XFD1"><v>1</v></c></row>`, 1100)
	longText := "<si><t>" + strings.Repeat("x", 1<<19) + "</t></si>"
	for _, c := range []struct{ want, content string }{
		{"line 4: a spreadsheet turned the ICCID", tabs(headRow + xmlRow(4, "#8.999001E+18"))},
		{"line 4: a spreadsheet turned the ICCID", tabs(headRow + xmlRow(4, "#8999001000000000000"))},
		{"lost its leading zeros", tabs(xmlRow(1, "imsi") + xmlRow(2, "#1010123456789"))},
		{`"Tab 2" lists cards too`, tabs(headRow+xmlRow(4, "8999001000000000020"), demoRows)},
		{`the hidden "Tab 2" lists cards too`, tabs(headRow, hidden+demoRows)},
		{"line 4: a formula has never", tabs(headRow + xmlRow(4, "=1", "", "", "$IMSI"))},
		{"line 4: in the column ki, a formula has never", tabs(headRow + xmlRow(4, "@0", "", "", "$IMSI", "=1"))},
		{"cannot be read beyond row 7", tabs(demoRows + "<<")},
		{"cannot be read beyond row 7", tabs(demoRows + xmlRow(5))},
		{"cannot be read beyond row", tabs(demoRows + xmlRow(1<<20+1))},
		{"cannot be read beyond row 3", tabs(headRow + `<row><c r="B4"/><c r="A4"/></row>`)},
		{"cannot be read beyond row 3", tabs(headRow + xmlRow(4, "@x"))},
		{"cannot be read beyond row 4", tabs(headRow + `<row r="4"><c r="A9"/></row>` + merge("A4:A5"))},
		{"cannot be read beyond row 3", tabs(headRow + xmlRow(4, "@-1"))},
		{"cannot be read beyond row 3", tabs(headRow + xmlRow(4, "@2"))},
		{"shared strings cannot be read", xlsx{strings: "<si>", worksheets: []string{demoRows}}.pack()},
		{"limit of 1 MiB", tabs(xmlRow(1, strings.Repeat("x", 2<<20)))},
		{"limit of 256 MiB", tabs(demoRows + merge("A1:XFD1048576"))},
		{"limit of 256 MiB", tabs(farRows)},
		{"limit of 256 MiB", xlsx{strings: longText, worksheets: []string{"<row>" + strings.Repeat(`<c t="s"><v>0</v></c>`, 600) + "</row>"}}.pack()},
	} {
		if _, err := demoRow(t, c.content); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
}

func TestACellMeansWhatIsShown(t *testing.T) {
	for _, c := range []struct{ format, stored, want string }{
		{"00000000", "123456", "00123456"},
		{"0000", "0", "0000"},
		{"0000", "123456", "123456"},
		{`0000\-0000`, "123456", "00123456"},
		{`000\.00\.000`, "123456", "00123456"},
		{"00,000,000.00", "123456", "00123456"},
		{"[Red]00000000_ ;\\-0", "123456", "00123456"},
		{"[$-407]00000000", "123456", "00123456"},
		{"[<100000000]00000000;0", "123456", "00123456"},
		{"000000000000000", "1.010123456789E+12", imsi},
		{`"8999001"000000000000`, "12", iccid},
		{`\+0`, "491701234567", "+491701234567"},
		{"#,##0", "1234", "1234"},
		{`"00"General`, "123456", "00123456"},
		{`"Net "0`, "1", "Net 1"},
		{"[<1000000]00000000;General", "123456", "00123456"},
		{"[<1000000]00000000;General", "1234567", "1234567"},
		{`[=0]"off";00000000`, "123456", "00123456"},
		{"[>=10000]00000000;[<>0]0000;0", "471", "0471"},
		{"00;-0;0000;@", "0", "0000"},
		{"[DBNum3]00000000", "123456", "00123456"},
		{`"PIN1: "0000`, "471", "0471"},
		{"#,##0,", "123456", "123456"},
		{"[$+49]0", "1701234", "+491701234"},
		{"[$0049-407]0", "1701234", "00491701234"},
		{`"+49 (0)"0`, "1701234", "+49 1701234"},
		{"0000000,", "123456", "123456"},
		{"[Color 10]0000", "471", "0471"},
		{"001010000000000", "7", "001010000000007"},
		{`"00"@`, "0", "0"},
		{"0", "1234.5", "1234.5"},
		{"0.00E+00", "262010123456789", "262010123456789"},
		{"General", "262010123456789", "262010123456789"},
		{"yyyymmdd", "1", "1"},
		{"0%", "1234", "1234"},
		{";;;", "1234", "1234"},
		{`"****"`, "1234", "1234"},
		{"0000000000000000000", "8.999001E+18", "8.99900100000000E+18"},
		{`"00"@`, "<is><t>1234</t></is>", "001234"},
		{`;;;"secret"`, "<is><t>1234</t></is>", "1234"},
	} {
		cell := `<c s="1"><v>` + c.stored + "</v></c>"
		if c.stored[0] == '<' {
			cell = `<c s="1" t="inlineStr">` + c.stored + "</c>"
		}
		rows := xmlRow(1, "ICCID", "SPN") + strings.Replace(xmlRow(2, "$ICCID"), "</row>", cell+"</row>", 1)
		row, err := demoRow(t, xlsx{format: c.format, worksheets: []string{rows}}.pack())
		if err != nil || row.Cells[SPN] != c.want {
			t.Errorf("%s in %s: %q, %v", c.stored, c.format, row.Cells[SPN], err)
		}
	}
}

func TestKeysOnAnotherWorksheet(t *testing.T) {
	cards := xmlRow(1, "ICCID", "IMSI") + xmlRow(2, "$ICCID", "$IMSI")
	keys := xmlRow(1, "ICCID", "Ki", "OPc") + xmlRow(2, "$ICCID", "$K", "$OPC")
	row, err := demoRow(t, tabs(cards, cards, keys))
	if err != nil {
		t.Fatal(err)
	}
	if doubts := fmt.Sprint(row.Doubts()); row.Unread() == nil || !strings.Contains(doubts, `the ki column is on the worksheet "Tab 3"`) {
		t.Error(row.Unread(), doubts)
	}
}

func TestAChosenWorksheetIsReadAgainWhenItChanges(t *testing.T) {
	path := filepath.Join(t.TempDir(), "book.xlsx")
	save := func(content string) {
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	save(tabs(demoRows, hidden+oldRows))
	if _, err := Open(path, Options{Worksheet: "Cards"}); err == nil || !strings.Contains(err.Error(), `only ["Tab 1" "Tab 2"]`) {
		t.Error(err)
	}
	s, err := Open(path, Options{Worksheet: "tab 2", Many: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{op, k} {
		row, err := s.Find(Key{ICCID: iccid})
		if err != nil || row.Cells[K] != want || row.Unread() != nil {
			t.Errorf("want %s: %v, %v, %v", want, row.Cells, err, row.Unread())
		}
		save(tabs(oldRows, demoRows))
	}
}

func TestALargeWorkbookIsRefusedUnread(t *testing.T) {
	// Reading this part would fail in another way, since it has no content.
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	_, _ = w.CreateRaw(&zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: 1 << 30})
	_ = w.Close()
	if _, err := demoRow(t, packed.String()); err == nil || !strings.Contains(err.Error(), "limit of 256 MiB") {
		t.Error(err)
	}
}

// repack replaces texts in the names and the contents of a workbook's parts.
func repack(t *testing.T, content string, oldAndNew ...string) string {
	t.Helper()
	replace := strings.NewReplacer(oldAndNew...).Replace
	r, err := zip.NewReader(strings.NewReader(content), int64(len(content)))
	if err != nil {
		t.Fatal(err)
	}
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for _, part := range r.File {
		xml, _ := fs.ReadFile(r, part.Name)
		copied, _ := w.CreateHeader(&zip.FileHeader{Name: replace(part.Name)})
		_, _ = io.WriteString(copied, replace(string(xml)))
	}
	_ = w.Close()
	return packed.String()
}

func TestPartsAreFoundByTheirRelationships(t *testing.T) {
	const related = `<Relationship Id="s" Target="/Texts.xml" Type="` + relations + `/sharedStrings"/><Relationship Id="r1" Target="work`
	for _, changes := range [][]string{
		{"workbook.xml", "book2.xml"},
		{"xl/workbook.xml", "main.xml", "xl/_rels/workbook.xml", "_rels/main.xml", `"worksheets/`, `"xl/worksheets/`},
		{"xl/sharedStrings.xml", "texts.xml", `<Relationship Id="r1" Target="work`, related},
		{`"worksheets/`, `"../xl/Worksheets/`},
		{"xl/worksheets/", `xl\worksheets\`},
		{"_rels/.rels", "unused"},
		{"</sheets>", `<sheet name="Module1" state="veryHidden" r:id=""/></sheets>`},
		{"<c ", `<c xmlns:t="t" xmlns:r="r" `},
		{"Tab 1", "A name of far more than thirty-one characters: [2]?"},
		{"<worksheet ", `<?xml version="1.0" encoding="ISO-8859-1"?><worksheet `, "Batch", "B\xE4tch"},
	} {
		wantDemoCard(t, repack(t, tabs(demoRows), changes...))
	}
}

func TestFaultsOfTheArchive(t *testing.T) {
	book := tabs(demoRows, xmlRow(1, "Notes"))
	for _, c := range []struct{ want, content string }{
		{"no .xlsx", repack(t, book, "workbook", "document")},
		{"cannot be read beyond row 0", repack(t, book, "<worksheet ", strings.Repeat(`<?xml version="1.0" encoding="latin1"?>`, 2)+"<worksheet ")},
		{"no .xlsx", repack(t, book, "workbook.xml", "workbook.bin", "<workbook", "\x83\x01")},
		{`"Tab 2" is missing`, repack(t, book, `"worksheets/sheet2`, `"worksheets/sheet1`)},
		{"cannot be read beyond row 7", strings.Replace(book, k, op, 1)}, // only the checksum tells
		{"cannot be read beyond row 7", repack(t, book, "</sheetData>", "</sheetDate>")},
		{"cannot be read beyond row 7", repack(t, book, "</worksheet>", "")},
		{"cannot be read beyond row 7", tabs(demoRows + strings.Repeat("<a>", 1000) + strings.Repeat("</a>", 1000))},
	} {
		if _, err := demoRow(t, c.content); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
}

func TestResultsOfFormulas(t *testing.T) {
	const array = `<c r="B2"><f t="array" ref="B2:B3">X</f><v>0</v></c>`
	for _, c := range []struct{ onLoad, above, cell, want string }{
		{"1", "", `<c><f>X</f><v>0</v></c>`, noResult},
		{"true", "", `<c t="str"><f>X</f><v></v></c>`, noResult},
		{`0" calcMode="manual" calcOnSave="0`, "", `<c><f>X</f><v>0</v></c>`, noResult},
		{`0" calcMode="manual`, "", `<c><f>X</f><v>0</v></c>`, "0"},
		{"1", "", `<c t="str"><f>X</f><v>0</v></c>`, noResult},
		{"1", array, `<c><v>0</v></c>`, noResult},
		{"0", "", `<c t="str"><f>X</f></c>`, noResult},
		{"1", "", `<c><v>0</v></c>`, "0"},
		{"1", "", `<c><f>X</f><v>7</v></c>`, "7"},
		{"1", "", `<c t="str"><f>X</f><v>Net_x0020_1</v></c>`, "Net 1"},
		{"0", "", `<c><f>X</f><v>0</v></c>`, "0"},
		{"0", array, `<c><v>0</v></c>`, "0"},
		{"0", "", `<c t="str"><f>X</f><v></v></c>`, ""},
	} {
		rows := xmlRow(1, "ICCID", "SPN") + strings.Replace(xmlRow(2, "8999001000000000020"), "</row>", c.above+"</row>", 1) +
			strings.Replace(xmlRow(3, "$ICCID"), "</row>", c.cell+"</row>", 1)
		row, err := demoRow(t, repack(t, tabs(rows), "</sheets>", `</sheets><calcPr fullCalcOnLoad="`+c.onLoad+`"/>`))
		if err != nil {
			t.Fatal(err)
		}
		got, err := row.Text(SPN)
		if errors.Is(err, errNoResult) {
			got, err = noResult, nil
		}
		if err != nil || got != c.want {
			t.Errorf("%+v: %q, %v", c, got, err)
		}
	}
}

func TestAnUncalculatedFormulaHarmsOnlyThoseWhoAskForIt(t *testing.T) {
	s := openWith(t, tabs(xmlRow(1, "ICCID", "IMSI", "Ki", "ADM")+xmlRow(2, "$ICCID", "=1", "=1", "=1")), Options{})
	for row, err := range s.Rows() {
		if err != nil {
			t.Fatal(err)
		}
		_, imsiErr := row.IMSI()
		_, _, keysErr := row.Keys(aka.Keys{})
		_, admErr := row.ADM()
		if row.HasICCID(iccid) && errors.Is(imsiErr, errNoResult) && errors.Is(keysErr, errNoResult) && errors.Is(admErr, errNoResult) {
			return
		}
		t.Error(imsiErr, keysErr, admErr)
	}
	t.Error("no row is as expected")
}
