package sheet

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/thedatashed/xlsxreader"

	"hpsimfs/codec/text"
)

// The first bytes of a ZIP archive (xlsx, ods) and of a compound file (xls, or an xlsx with a password).
const (
	zipMagic      = "PK\x03\x04"
	compoundMagic = "\xD0\xCF\x11\xE0"
)

// The size of a worksheet in Excel.
const (
	maxWorksheetRows    = 1 << 20
	maxWorksheetColumns = 1 << 14
)

const saveAsCSV = "save it as CSV, with the ICCID and IMSI columns as text"

var errOtherWorkbook = errors.New("this is a workbook that is no .xlsx, or that has a password; " + saveAsCSV)

// noResult is the text of a cell whose formula has no stored result, as libraries write them.
const noResult = "#FORMULA"

var errNoResult = errors.New("a formula has never been calculated; open the workbook in a spreadsheet program, and save it")

func damagedWorkbook(cause error) error {
	return fmt.Errorf("the workbook is damaged (%w); save it again", cause)
}

// openWorkbook reads the first worksheet that has a header. Hidden ones come last.
func openWorkbook(path string, choices Choices) (*table, error) {
	book, err := unpack(path)
	if err != nil {
		return nil, err
	}
	var first *table
	var firstName string
	failure := errNoHeader
	for _, name := range book.Sheets {
		t, err := openWorksheet(book, name, choices)
		if errors.Is(err, errNoHeader) {
			continue
		}
		if first != nil {
			if err == nil {
				first.seeElsewhere(t.header, name)
				t.close()
			}
			first.unread = fmt.Errorf("only the worksheet %q is read, but %q lists cards too; save the one that you mean as a file of its own", firstName, name)
			continue
		}
		if err != nil {
			failure = fmt.Errorf("worksheet %q: %w", name, err)
			break
		}
		first = t
		firstName = name
	}
	if first == nil {
		_ = book.Close()
		return nil, failure
	}
	closeWorksheet := first.close
	first.close = func() {
		closeWorksheet()
		_ = book.Close()
	}
	return first, nil
}

// seeElsewhere records the columns of a worksheet that is not read.
func (h *header) seeElsewhere(other *header, name string) {
	if h.elsewhere == nil {
		h.elsewhere = map[Column]string{}
	}
	for _, column := range []Column{IMSI, K, OPc} {
		if other.has(column) {
			h.elsewhere[column] = name
		}
	}
}

// visibleFirst returns the names of the worksheets, since xlsxreader does not tell which are hidden (ECMA-376 part 1, 18.2.19).
func visibleFirst(archive *zip.ReadCloser) ([]string, error) {
	part, err := archive.Open("xl/workbook.xml")
	if err != nil {
		return nil, err
	}
	defer part.Close()
	var list struct {
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
		} `xml:"sheets>sheet"`
	}
	if err := xml.NewDecoder(part).Decode(&list); err != nil {
		return nil, err
	}
	var visible, hidden []string
	for _, s := range list.Sheets {
		if s.State == "hidden" || s.State == "veryHidden" {
			hidden = append(hidden, s.Name)
		} else {
			visible = append(visible, s.Name)
		}
	}
	return slices.Concat(visible, hidden), nil
}

func unpack(path string) (*xlsxreader.XlsxFileCloser, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, errors.New("a workbook must be a regular file")
	}
	archive, err := zip.OpenReader(path)
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	if err := vet(archive.File); err != nil {
		_ = archive.Close()
		return nil, err
	}
	names, err := visibleFirst(archive)
	if err != nil {
		_ = archive.Close()
		return nil, damagedWorkbook(err)
	}
	archive.File = withoutStyles(archive.File)
	book, err := xlsxreader.OpenReaderZip(archive)
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	book.Sheets = names
	return book, nil
}

// withoutStyles puts an empty list of styles first, since xlsxreader wants one, and takes any cell with a date's style for a date.
func withoutStyles(parts []*zip.File) []*zip.File {
	// None of this can fail, in memory.
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	styles, _ := w.CreateHeader(&zip.FileHeader{Name: "xl/styles.xml"})
	_, _ = io.WriteString(styles, "<styleSheet/>")
	_ = w.Close()
	r, _ := zip.NewReader(bytes.NewReader(packed.Bytes()), int64(packed.Len()))
	return slices.Concat(r.File, parts)
}

// openWorksheet reads a worksheet as lines of text, so that it has every form that text has.
func openWorksheet(book *xlsxreader.XlsxFileCloser, name string, choices Choices) (*table, error) {
	r, w := io.Pipe()
	go func() { _ = w.CloseWithError(writeRows(w, book.ReadRows(name))) }()
	t, err := newTable(r, choices)
	if err != nil {
		_ = r.Close()
		return nil, err
	}
	t.close = func() { _ = r.Close() }
	return t, nil
}

// writeRows writes each row on the line of its number, with tabs between the cells.
func writeRows(w io.Writer, rows <-chan xlsxreader.Row) error {
	out := bufio.NewWriter(w)
	written := 0
	for row := range rows {
		if row.Error != nil || row.Index > maxWorksheetRows {
			return damagedWorkbook(fmt.Errorf("row %d cannot be read", row.Index)) // the error may repeat a cell
		}
		line, err := rowText(row)
		if err != nil {
			return err
		}
		skipped := max(row.Index-written-1, 0)
		written += skipped + 1
		if _, err := out.WriteString(strings.Repeat("\n", skipped) + line + "\n"); err != nil {
			return err
		}
	}
	return out.Flush()
}

var oneLine = strings.NewReplacer("\n", " ", "\r", " ", "\t", " ")

func rowText(row xlsxreader.Row) (string, error) {
	var cells []string
	size := 0
	for _, cell := range row.Cells {
		size += len(cell.Value)
		place := cell.ColumnIndex() // -1 if the cell does not say, and so follows the one before
		if place >= maxWorksheetColumns || size > maxRow {
			return "", fmt.Errorf("row %d is over the limit of %d KiB", row.Index, maxRow>>10)
		}
		for len(cells) < place {
			cells = append(cells, "")
		}
		cells = append(cells, cellText(cell))
	}
	return strings.Join(cells, "\t"), nil
}

// escapedSpace is a tab or a line end in a string of the type ST_Xstring (ECMA-376 part 1, 22.9.2.19).
var escapedSpace = regexp.MustCompile(`_x000[9AaDd]_`)

func cellText(cell xlsxreader.Cell) string {
	if cell.Type == xlsxreader.TypeNumerical && cell.Value == "" {
		return noResult
	}
	if cell.Type == xlsxreader.TypeNumerical {
		return numberText(cell.Value)
	}
	content := oneLine.Replace(escapedSpace.ReplaceAllString(cell.Value, " "))
	if strings.Contains(content, `"`) {
		return `"` + strings.ReplaceAll(content, `"`, `""`) + `"`
	}
	return content
}

// numberText writes a number out, unless it has lost digits. Then it is scientific, which all that read a row refuse.
func numberText(stored string) string {
	const kept = 15 // the digits of a number that a spreadsheet keeps
	number, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return oneLine.Replace(stored)
	}
	shortest := strconv.FormatFloat(number, 'f', -1, 64)
	if math.Abs(number) < math.Pow10(kept) {
		return shortest
	}
	// A program may have stored all the digits, though a spreadsheet would not show them.
	if text.IsDigits(stored, kept+1, 64) {
		isRounded := strings.Trim(stored[kept:], "0") == ""
		isFloat := len(stored) > kept+1 && (stored == shortest || stored == strconv.FormatFloat(number, 'f', 0, 64))
		if !isRounded && !isFloat {
			return stored
		}
	}
	return strconv.FormatFloat(number, 'E', kept-1, 64)
}
