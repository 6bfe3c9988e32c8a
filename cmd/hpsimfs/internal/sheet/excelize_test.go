package sheet

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
)

// damagedSamples are the workbooks that were broken on purpose, each with our reason.
var damagedSamples = map[string]string{
	"file_with_no_sheets_in_workbook_xml.xlsx":            "its list of worksheets cannot be read",
	"file_with_sheet_xml_not_matching_content_types.xlsx": `the worksheet "Sheet1" is missing`,
	"one_sheet_with_invalid_xml_characters.xlsx":          "cannot be read beyond row 0",
}

func TestStoredValuesEqualExcelizes(t *testing.T) {
	const shared = "../../../../../shared/"
	for _, pattern := range []string{"../../testdata/sheets/*.xlsx", shared + "sheets/*.xlsx", shared + "workbooks/*/*.xlsx"} {
		t.Run(strings.TrimLeft(pattern, "./"), func(t *testing.T) {
			paths, _ := filepath.Glob(pattern)
			if len(paths) == 0 {
				t.Skip("there is no", pattern)
			}
			for _, path := range paths {
				compareWithExcelize(t, path)
			}
		})
	}
}

func compareWithExcelize(t *testing.T, path string) {
	t.Helper()
	content, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	if reason, isDamaged := damagedSamples[filepath.Base(path)]; isDamaged {
		if _, err := open(t, string(content)); err == nil || !strings.Contains(err.Error(), reason) {
			t.Errorf("%s: %v", path, err)
		}
		return
	}
	ours, err := openWorkbook(bytes.NewReader(content), int64(len(content)), func(_, _ int64) {})
	if err != nil {
		t.Fatal(path, err)
	}
	clear(ours.styles)
	theirs, err := excelize.OpenReader(bytes.NewReader(content), excelize.Options{RawCellValue: true})
	if err != nil {
		t.Fatal(path, err)
	}
	defer theirs.Close()
	if len(ours.tabs) != len(theirs.GetSheetList()) {
		t.Fatalf("%s has %d tabs", path, len(ours.tabs))
	}
	for _, tab := range ours.tabs {
		r := gridReader{workbook: ours, arrayEnd: map[int]int{}}
		if err := ours.read(tab.part, r.visit); err != nil {
			t.Fatal(path, err)
		}
		rows, err := theirs.GetRows(tab.name)
		if err != nil {
			t.Fatal(path, err)
		}
		for y := range max(len(rows), len(r.grid)) {
			ourRow, theirRow := rowAt(r.grid, y), rowAt(rows, y)
			for x := range max(len(ourRow), len(theirRow)) {
				if !sameStored(at(ourRow, x), at(theirRow, x)) {
					t.Errorf("%s, %s, row %d, column %d: %q, and excelize has %q", path, tab.name, y+1, x+1, at(ourRow, x), at(theirRow, x))
				}
			}
		}
	}
}

func rowAt(rows [][]string, y int) []string {
	if y < len(rows) {
		return rows[y]
	}
	return nil
}

// sameStored allows two differences. We write a number out, or cut it to the 15 digits that a spreadsheet
// keeps of a long one. And we mark a formula without a result, for which excelize has an empty text.
func sameStored(ours, theirs string) bool {
	a, ourErr := strconv.ParseFloat(ours, 64)
	b, theirErr := strconv.ParseFloat(theirs, 64)
	isRespelt := ourErr == nil && theirErr == nil && strings.ContainsAny(ours+theirs, ".Ee")
	sameNumber := isRespelt && (a == b || ours == strconv.FormatFloat(b, 'E', 14, 64))
	return ours == theirs || sameNumber || (ours == noResult && theirs == "")
}
