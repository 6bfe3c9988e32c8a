package sheet

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
)

// hidden marks the rows of a worksheet that is to be hidden.
const hidden = "<!-- hidden -->"

// workbook packs an .xlsx (ECMA-376 part 1, 18.2 to 18.4) from the XML of its shared strings and of each worksheet's rows.
func workbook(t *testing.T, sharedStrings string, worksheets ...string) string {
	t.Helper()
	parts := map[string]string{"xl/sharedStrings.xml": sharedStrings}
	var list, relations string
	for i, rows := range worksheets {
		state := "visible"
		if strings.HasPrefix(rows, hidden) {
			state = "hidden"
		}
		list += fmt.Sprintf(`<sheet name="Tab %d" r:id="r%[1]d" state="%s"/>`, i+1, state)
		relations += fmt.Sprintf(`<Relationship Id="r%d" Target="worksheets/sheet%[1]d.xml"/>`, i+1)
		parts[fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1)] = "<worksheet><sheetData>" + rows + "</sheetData></worksheet>"
	}
	parts["xl/workbook.xml"] = `<workbook xmlns:r="http://schemas.openxmlformats.org/officeDocument/2006/relationships"><sheets>` + list + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = "<Relationships>" + relations + "</Relationships>"
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for name, content := range parts {
		part, _ := w.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = io.WriteString(part, content)
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// xmlRow makes a row of texts, of numbers after #, and of shared strings after @.
func xmlRow(number int, cells ...string) string {
	row := fmt.Sprintf(`<row r="%d">`, number)
	for i, cell := range cells {
		place := fmt.Sprintf(`<c r="%c%d"`, 'A'+i, number)
		switch {
		case cell == "":
		case cell[0] == '#':
			row += place + "><v>" + cell[1:] + "</v></c>"
		case cell[0] == '@':
			row += place + ` t="s"><v>` + cell[1:] + "</v></c>"
		default:
			row += place + ` t="inlineStr"><is><t>` + fill(cell) + "</t></is></c>"
		}
	}
	return row + "</row>"
}

func TestWorkbooks(t *testing.T) {
	shared := fill(`<sst count="2"><si><t>$ICCID</t></si><si><r><t>K</t></r><r><t>i</t></r></si></sst>`)
	header := xmlRow(1, "Batch 7") + xmlRow(3, "ICCID", "Note", "", "IMSI", "@1", "OPc")
	rows := header + xmlRow(7, "@0", "\"two\nlines", "", "$IMSI", "$K", "$OPC")
	wantDemoCard(t, workbook(t, shared, xmlRow(1, "Read me"), rows))
	wantDemoCard(t, workbook(t, shared, header+xmlRow(4, "#"+iccid, "", "", "$IMSI", "$K", "$OPC")))
	wantDemoCard(t, workbook(t, shared, hidden+header+xmlRow(4, "@0", "", "", "$IMSI", "$OP", "$OP"), rows))
	wantDemoCard(t, workbook(t, shared, header+xmlRow(4, "$ICCID_x000D_", "#", "", "$IMSI", "$K", "$OPC")))

	row, err := demoRow(t, workbook(t, shared, header+xmlRow(9, "@0", "", "", "#2.62010123456789E+14")))
	if err != nil || row.Line != 9 || row.Cells[IMSI] != "262010123456789" {
		t.Errorf("%v has %q: %v", row, row.Cells[IMSI], err)
	}

	for _, c := range []struct{ want, content string }{
		{"line 4: a spreadsheet turned the ICCID", workbook(t, shared, header+xmlRow(4, "#8.999001E+18"))},
		{"line 4: a spreadsheet turned the ICCID", workbook(t, shared, header+xmlRow(4, "#8999001000000000000"))},
		{"lost its leading zeros", workbook(t, shared, xmlRow(1, "imsi")+xmlRow(2, "#1010123456789"))},
		{`"Tab 2" lists cards too`, workbook(t, shared, header, rows)},
		{"line 4: a formula has never", workbook(t, shared, header+xmlRow(4, "#", "", "", "$IMSI"))},
		{"line 4: a formula has never", workbook(t, shared, header+xmlRow(4, "@0", "", "", "$IMSI", "#"))},
		{"changes its font", workbook(t, shared, header+`<row r="4"><c t="inlineStr"><is><r><t>0010101234</t></r><r><t>56789</t></r></is></c></row>`)},
		{"not sound XML", workbook(t, shared, rows+"<<")},
		{"does not exist", workbook(t, shared, header+xmlRow(4, "@-1"))},
		{"row 4 cannot be read", workbook(t, shared, header+xmlRow(4, "@2"))},
		{"count of shared strings", workbook(t, `<sst count="99999999999"/>`, rows)},
		{"limit of 1 MiB", workbook(t, shared, xmlRow(1, strings.Repeat("x", 2<<20)))},
		{"limit of 16 MiB", workbook(t, strings.Repeat(" ", 17<<20), rows)},
	} {
		if _, err := demoRow(t, c.content); err == nil || !strings.Contains(err.Error(), c.want) {
			t.Errorf("want %q, got %v", c.want, err)
		}
	}
}

func TestKeysOnAnotherWorksheet(t *testing.T) {
	cards := xmlRow(1, "ICCID", "IMSI") + xmlRow(2, "$ICCID", "$IMSI")
	keys := xmlRow(1, "ICCID", "Ki", "OPc") + xmlRow(2, "$ICCID", "$K", "$OPC")
	row, err := demoRow(t, workbook(t, "<sst/>", cards, cards, keys))
	if err != nil {
		t.Fatal(err)
	}
	if doubts := fmt.Sprint(row.Doubts()); row.Unread() == nil || !strings.Contains(doubts, `the ki column is on the worksheet "Tab 3"`) {
		t.Error(row.Unread(), doubts)
	}
}

func TestALargeWorkbookIsRefusedUnread(t *testing.T) {
	// Reading this part would fail in another way, since it has no content.
	part := &zip.File{FileHeader: zip.FileHeader{Name: "xl/workbook.xml", UncompressedSize64: 1 << 30}}
	if err := vet([]*zip.File{part}); err == nil || !strings.Contains(err.Error(), "limit of 128 MiB") {
		t.Error(err)
	}
}
