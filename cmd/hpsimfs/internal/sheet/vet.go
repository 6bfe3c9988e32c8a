package sheet

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// Limits on what a workbook unpacks to. Its rows are streamed, but its shared strings are held in memory.
const (
	maxWorkbook      = 128 << 20
	maxSharedStrings = 16 << 20
	maxElement       = 1 << 20 // a row, a shared string, or the list of worksheets
	maxStringCount   = 500_000
)

var errLongElement = fmt.Errorf("a row or a text in the workbook unpacks to more than the limit of %d MiB", maxElement>>20)

// vet refuses a workbook that is too large, and one that is damaged in a way that xlsxreader does not report:
// it takes broken XML for the end of a worksheet, and trusts counts and indexes.
func vet(parts []*zip.File) error {
	if !slices.ContainsFunc(parts, func(part *zip.File) bool { return part.Name == "xl/workbook.xml" }) {
		return errOtherWorkbook
	}
	// archive/zip fails a part that unpacks to more than it declares.
	var total uint64
	for _, part := range parts {
		size := min(part.UncompressedSize64, maxWorkbook+1)
		total += size
		isIndex := part.Name == "xl/workbook.xml" || part.Name == "xl/_rels/workbook.xml.rels"
		switch {
		case total > maxWorkbook:
			return fmt.Errorf("the workbook unpacks to more than the limit of %d MiB; %s", maxWorkbook>>20, saveAsCSV)
		case isSharedStrings(part) && size > maxSharedStrings:
			return fmt.Errorf("the workbook's shared strings unpack to more than the limit of %d MiB; %s", maxSharedStrings>>20, saveAsCSV)
		case isIndex && size > maxElement:
			return errLongElement
		}
	}
	for _, part := range parts {
		if !strings.HasPrefix(part.Name, "xl/") || !strings.HasSuffix(part.Name, ".xml") {
			continue
		}
		if err := vetPart(part); err != nil {
			return err
		}
	}
	return nil
}

func isSharedStrings(part *zip.File) bool {
	return strings.EqualFold(part.Name, "xl/sharedStrings.xml")
}

func vetPart(part *zip.File) error {
	content, err := part.Open()
	if err != nil {
		return damagedWorkbook(err)
	}
	defer content.Close()
	limited := &io.LimitedReader{R: content}
	decoder := xml.NewDecoder(bufio.NewReader(limited))
	v := vetting{isSharedStrings: isSharedStrings(part)}
	for {
		if v.depth <= v.streamedDepth() {
			limited.N = maxElement
		}
		token, err := decoder.Token()
		switch {
		case limited.N == 0:
			return errLongElement
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return damagedWorkbook(fmt.Errorf("%q is not sound XML", part.Name)) // the error may repeat a cell
		}
		if err := v.see(token); err != nil {
			return err
		}
	}
}

// vetting is the state of a walk over one part's XML.
type vetting struct {
	isSharedStrings bool
	depth           int
	strings         int
	inReference     bool // within a cell that holds the index of a shared string
	inInline        bool // within a cell that holds its own string
	runs            []string
}

// streamedDepth is that of the element whose children are read one at a time: sst, or a worksheet's sheetData.
func (v *vetting) streamedDepth() int {
	if v.isSharedStrings {
		return 1
	}
	return 2
}

func (v *vetting) see(token xml.Token) error {
	switch t := token.(type) {
	case xml.StartElement:
		v.depth++
		if t.Name.Local == "c" {
			v.inReference = attribute(t, "t") == "s"
			v.inInline = attribute(t, "t") == "inlineStr"
			v.runs = nil
		}
		if v.isSharedStrings {
			return v.countString(t)
		}
	case xml.EndElement:
		v.depth--
		if t.Name.Local == "c" {
			v.inReference = false
			v.inInline = false
			return vetRuns(v.runs)
		}
	case xml.CharData:
		if v.inInline && len(bytes.TrimSpace(t)) > 0 {
			v.runs = append(v.runs, string(t))
		}
		if v.inReference && bytes.HasPrefix(t, []byte("-")) {
			return damagedWorkbook(errors.New("a cell names a shared string that does not exist"))
		}
	}
	return nil
}

// vetRuns refuses a value or a header whose font changes midway, since xlsxreader gives an inline string's first run alone.
func vetRuns(runs []string) error {
	if len(runs) < 2 {
		return nil
	}
	whole := strings.Join(runs, "")
	_, rank := recognise(whole)
	if rank > 0 || isKey(whole) || isIdentifier(value(IMSI, whole)) {
		return errors.New("a header or a value in the workbook changes its font midway, and cannot be read whole; " + saveAsCSV)
	}
	return nil
}

func (v *vetting) countString(element xml.StartElement) error {
	switch v.depth {
	case 1:
		// xlsxreader makes room for this many strings, though it is the number of cells that use one.
		const shortestCell = len(`<c t="s"><v>0</v></c>`)
		uses, _ := strconv.Atoi(attribute(element, "count"))
		if uses < 0 || uses > maxWorkbook/shortestCell {
			return damagedWorkbook(errors.New("its count of shared strings is over the limit"))
		}
	case 2:
		v.strings++
	}
	if v.strings > maxStringCount {
		return fmt.Errorf("the workbook has more than the limit of %d shared strings; %s", maxStringCount, saveAsCSV)
	}
	return nil
}

func attribute(element xml.StartElement, name string) (value string) {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			value = a.Value
		}
	}
	return value
}
