package sheet

import (
	"archive/zip"
	"bufio"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// The first bytes of a ZIP archive (xlsx, ods) and of a compound file (xls, or an xlsx with a password).
const (
	zipMagic      = "PK\x03\x04"
	compoundMagic = "\xD0\xCF\x11\xE0"
)

// maxWorkbook limits both what a workbook unpacks to, and what its cells then take in memory.
const maxWorkbook = 256 << 20

const saveAsCSV = "save it as CSV, with the ICCID and IMSI columns as text"

var (
	errOtherWorkbook = errors.New("this is a workbook that is no .xlsx, or that has a password; " + saveAsCSV)
	errLargeWorkbook = fmt.Errorf("the workbook unpacks to more than the limit of %d MiB; %s", maxWorkbook>>20, saveAsCSV)
)

func damagedWorkbook(cause error) error {
	return fmt.Errorf("the workbook is damaged (%w); save it again", cause)
}

// workbook is an .xlsx file, unpacked in memory.
type workbook struct {
	*excelize.File

	parts   map[string]string
	formats *formats
	room    int64 // the bytes that further cells may take
}

// readWorkbook returns the worksheet that the options name, or else the one with the cards.
func readWorkbook(path string, options Options) (_ *worksheet, err error) {
	defer func() {
		if recover() != nil { // excelize trusts a workbook to have the elements that it should
			err = damagedWorkbook(errors.New("it lacks a part or an element"))
		}
	}()
	if err := weigh(path); err != nil {
		return nil, err
	}
	// With both limits the same, excelize puts no part into a temporary file, where it would leave keys.
	file, err := excelize.OpenFile(path, excelize.Options{UnzipSizeLimit: maxWorkbook, UnzipXMLSizeLimit: maxWorkbook, RawCellValue: true})
	if err != nil {
		return nil, damagedWorkbook(errors.New("its parts cannot be read")) // the error may repeat a cell
	}
	defer file.Close()
	book := workbook{File: file, formats: newFormats(file), room: maxWorkbook}
	book.parts = book.worksheetParts()
	if err := book.loadStrings(); err != nil {
		return nil, damagedWorkbook(errors.New("its shared strings cannot be read")) // the error may repeat a cell
	}
	if options.Worksheet != "" {
		return book.named(options.Worksheet)
	}
	return book.withCards(options.Choices)
}

// smallPart is one that is small in any workbook, however many cards it lists.
var smallPart = regexp.MustCompile(`(?i)(workbook|styles|theme\d*)\.xml`)

// weigh refuses a workbook that would take excelize too much memory.
func weigh(path string) error {
	archive, err := zip.OpenReader(path)
	if err != nil {
		return damagedWorkbook(err)
	}
	defer archive.Close()
	if !slices.ContainsFunc(archive.File, func(part *zip.File) bool { return part.Name == "xl/workbook.xml" }) {
		return errOtherWorkbook
	}
	var total uint64
	for _, part := range archive.File {
		total += min(part.UncompressedSize64, maxWorkbook+1) // archive/zip fails a part that is larger than it declares
	}
	if total > maxWorkbook {
		return errLargeWorkbook
	}
	for _, part := range archive.File {
		isStreamed := strings.HasPrefix(part.Name, "xl/worksheets/")
		limit := 5_000_000
		if smallPart.MatchString(part.Name) {
			limit = 500_000
		}
		if !isStreamed && countMarkup(part) > limit {
			return fmt.Errorf("the workbook's %q has more than the limit of %d elements or attributes; %s", part.Name, limit, saveAsCSV)
		}
	}
	return nil
}

// countMarkup returns about how many elements a part has, or attributes if those are more. Each takes excelize up to 200 bytes.
func countMarkup(part *zip.File) int {
	content, err := part.Open()
	if err != nil {
		return 0 // excelize meets the same error
	}
	defer content.Close()
	buffered := bufio.NewReaderSize(content, 64<<10)
	for elements, attributes := 0, 0; ; {
		chunk, err := buffered.Peek(buffered.Size())
		elements += bytes.Count(chunk, []byte("<")) - bytes.Count(chunk, []byte("</"))
		attributes += bytes.Count(chunk, []byte("="))
		if err != nil {
			return max(elements, attributes)
		}
		_, _ = buffered.Discard(len(chunk))
	}
}

// loadStrings makes excelize read the shared strings, as it does for any stream of rows.
func (b *workbook) loadStrings() error {
	stream, err := b.Rows(b.GetSheetName(0))
	if err == nil {
		_, err = stream.Columns()
	}
	b.Pkg.Delete("xl/sharedStrings.xml") // which frees its memory
	return err
}

// part returns the content of a file in the workbook's archive.
func (b *workbook) part(name string) []byte {
	stored, _ := b.Pkg.Load(name)
	content, _ := stored.([]byte)
	return content
}

// worksheetParts returns the file of each worksheet, by its name.
func (b *workbook) worksheetParts() map[string]string {
	var relations struct {
		List []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	_ = xml.Unmarshal(b.part("xl/_rels/workbook.xml.rels"), &relations) // without them, no worksheet can be read
	targets, parts := map[string]string{}, map[string]string{}
	for _, relation := range relations.List {
		target, isAbsolute := strings.CutPrefix(relation.Target, "/")
		if !isAbsolute {
			target = path.Join("xl", target)
		}
		targets[relation.ID] = target
	}
	for _, tab := range b.WorkBook.Sheets.Sheet {
		parts[tab.Name] = targets[tab.ID]
	}
	return parts
}

func (b *workbook) named(wanted string) (*worksheet, error) {
	names := b.GetSheetList()
	place := slices.Index(names, wanted)
	if place < 0 {
		place = slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(strings.TrimSpace(name), wanted) })
	}
	if place < 0 {
		return nil, fmt.Errorf("it has no worksheet %q, only %q", wanted, names)
	}
	return b.read(names[place])
}

// withCards returns the first worksheet that lists cards, or else the first with a header.
// A hidden one may be an old copy, so it is read only if no other has a header.
func (b *workbook) withCards(choices Choices) (*worksheet, error) {
	var headed, listing []*worksheet
	covers := remarks{}
	for _, tab := range b.WorkBook.Sheets.Sheet {
		w, err := b.read(tab.Name)
		if err != nil {
			return nil, err
		}
		w.hidden = tab.State == "hidden" || tab.State == "veryHidden" // ECMA-376 part 1, 18.2.19
		isHeaded, listsCards := w.skim(choices)
		if isHeaded {
			headed = append(headed, w)
		}
		if listsCards {
			listing = append(listing, w)
		} else if !w.hidden {
			for _, line := range newLines(bytes.NewReader(w.text)).peek(maxTitleLines) {
				covers.heed(line, fmt.Sprintf("the worksheet %q", w.name))
			}
		}
	}
	candidates := slices.Concat(listing, headed)
	if len(candidates) == 0 {
		return nil, errNoHeader
	}
	firstVisible := slices.IndexFunc(candidates, func(w *worksheet) bool { return !w.hidden })
	chosen := candidates[max(firstVisible, 0)]
	if slices.Contains(listing, chosen) {
		maps.Copy(chosen.remarks, covers)
	}
	for _, other := range listing {
		if other != chosen {
			chosen.leaveUnread(other)
		}
	}
	return chosen, nil
}

// worksheet is a worksheet as lines of text, so that it has every form that text has.
type worksheet struct {
	name   string
	text   []byte
	hidden bool
	header *header
	// remarks are those in its name, and on a cover.
	remarks remarks
	// file is the workbook as it was before it was read.
	file os.FileInfo
	// unread and elsewhere tell of other worksheets that list cards.
	unread    error
	elsewhere map[Column]string
}

// endOfRange is a line of a cover that gives a batch's first or last number.
var endOfRange = regexp.MustCompile(`(?i)(^|\t)(first|last|from|to|start|end)( card)?:?\t`)

// skim finds the header, and whether a card follows it. A cover, too, may have a line that starts with ICCID.
func (w *worksheet) skim(choices Choices) (isHeaded, listsCards bool) {
	lines := newLines(bytes.NewReader(w.text))
	l := findLayout(lines.peek(maxTitleLines), choices)
	if l == nil {
		return lines.err() != nil, false
	}
	w.header = l.header
	lines.skip(l.above)
	for {
		line, err := lines.next()
		if err != nil {
			return true, !errors.Is(err, io.EOF)
		}
		isUncalculated := l.cell(l.separator.cells(line), l.identifier()) == noResult
		if (l.isRow(line) || isUncalculated) && !endOfRange.MatchString(line) {
			return true, true
		}
	}
}

func (w *worksheet) leaveUnread(other *worksheet) {
	if w.unread == nil {
		name := strconv.Quote(other.name)
		if other.hidden {
			name = "the hidden " + name
		}
		w.unread = fmt.Errorf("only the worksheet %q is read, but %s lists cards too; choose one with --worksheet", w.name, name)
		w.elsewhere = map[Column]string{}
	}
	for _, column := range []Column{IMSI, K, OPc} {
		if other.header.has(column) || other.header.isEncrypted(column) {
			w.elsewhere[column] = other.name
		}
	}
}

// isCurrent reports whether the file is still the one that was read.
func (w *worksheet) isCurrent(file os.FileInfo) bool {
	return os.SameFile(w.file, file) && w.file.Size() == file.Size() && w.file.ModTime().Equal(file.ModTime())
}

func (w *worksheet) table(choices Choices) (*table, error) {
	t, err := newTable(bytes.NewReader(w.text), choices, w.remarks)
	if err != nil {
		return nil, fmt.Errorf("worksheet %q: %w", w.name, err)
	}
	t.unread, t.elsewhere = w.unread, w.elsewhere
	return t, nil
}
