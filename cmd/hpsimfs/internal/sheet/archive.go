package sheet

import (
	"archive/zip"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"golang.org/x/net/html/charset"
)

const (
	// maxWorkbook limits both what a workbook unpacks to, and what is then kept of it in memory.
	maxWorkbook = 256 << 20
	// maxElement limits a row or a shared string, and maxPath the nesting.
	maxElement, maxPath = 1 << 20, 1024
	// The bytes of memory that a cell takes beside its text, and that a tab, a relationship or a number format takes.
	cellSize, entrySize = 16, 1024
	saveAsCSV           = "save it as CSV, with the ICCID and IMSI columns as text"
)

var (
	errOtherWorkbook = errors.New("this is a workbook that is no .xlsx, or that has a password; " + saveAsCSV)
	errLargeWorkbook = fmt.Errorf("the workbook unpacks to more than the limit of %d MiB; %s", maxWorkbook>>20, saveAsCSV)
	errLongElement   = fmt.Errorf("a row of the workbook unpacks to more than the limit of %d MiB", maxElement>>20)
)

// damagedWorkbook returns the error for a failure to read a workbook. It leaves out the XML decoder's error, which may repeat a cell.
func damagedWorkbook(err error, fault string) error {
	if errors.Is(err, errLargeWorkbook) || errors.Is(err, errLongElement) {
		return err
	}
	return fmt.Errorf("the workbook is damaged (%s); save it again", fault)
}

// archive is the ZIP file that holds a workbook's parts, which are XML (ECMA-376 part 2).
type archive struct {
	parts          map[string]*zip.File // those not yet read, by partName
	progressReader progressReader
	memory         int64 // the bytes of memory that have been counted
}

// partName makes equal the names that mean one part. Some programs on Windows write backslashes.
func partName(name string) string {
	return path.Join("/", strings.ToLower(strings.ReplaceAll(name, `\`, "/")))
}

func openArchive(file io.ReaderAt, size int64, progress func(done, total int64)) (*archive, error) {
	packed, err := zip.NewReader(file, size)
	if err != nil {
		return nil, damagedWorkbook(err, err.Error())
	}
	a := &archive{parts: map[string]*zip.File{}, progressReader: progressReader{progress: progress}}
	for _, part := range packed.File {
		a.parts[partName(part.Name)] = part
		a.progressReader.total += int64(min(part.UncompressedSize64, maxWorkbook+1)) // archive/zip fails a part that is larger than it declares
	}
	if a.progressReader.total > maxWorkbook {
		return nil, errLargeWorkbook
	}
	return a, nil
}

// countMemory adds to the memory in use, so that a small file cannot grow large by a far cell, a vast merged range, or one long text in every cell.
func (a *archive) countMemory(count, size int) error {
	a.memory += int64(count) * int64(size)
	if a.memory > maxWorkbook {
		return errLargeWorkbook
	}
	return nil
}

// element is an XML element that has ended, so its children have been visited.
type element struct {
	path       string // from the root, as in /sst/si
	attributes []xml.Attr
	text       []byte // valid only during the visit
}

func (e element) attribute(name string) string {
	for _, a := range e.attributes {
		if a.Name.Local == name && a.Name.Space != "xmlns" {
			return a.Value
		}
	}
	return ""
}

// read visits the elements of a part, if that exists. It then forgets the part, so that many worksheets cannot share a vast one.
func (a *archive) read(name string, visit func(element) error) error {
	part := a.parts[name]
	if part == nil {
		return nil
	}
	delete(a.parts, name)
	content, err := part.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	a.progressReader.Reader = content
	limited := &io.LimitedReader{R: &a.progressReader, N: maxElement}
	err = walk(limited, visit)
	if limited.N == 0 {
		return errLongElement
	}
	if err == nil {
		_, err = io.Copy(io.Discard, content) // archive/zip compares the checksum at the end
	}
	return err
}

// walk takes raw tokens and matches the tags itself, which is twice as quick as decoding into structs.
func walk(limited *io.LimitedReader, visit func(element) error) error {
	decoder := xml.NewDecoder(limited)
	decoder.CharsetReader = charset.NewReaderLabel
	open := []element{{}} // the document, and the elements around the next token
	var text []byte
	for {
		token, err := decoder.RawToken()
		innermost := open[len(open)-1]
		switch token := token.(type) {
		case xml.ProcInst:
			decoder.CharsetReader = nil // each further declaration would stack another decoder, and double the text
		case xml.CharData:
			text = append(text, token...)
		case xml.StartElement:
			if len(open) <= 3 && innermost.path != "/sst/si" { // as far down as a row or a shared string
				limited.N = maxElement
			}
			open = append(open, element{path: innermost.path + "/" + token.Name.Local, attributes: token.Attr})
			text = text[:0]
		case xml.EndElement:
			if !strings.HasSuffix(innermost.path, "/"+token.Name.Local) {
				return errors.New("the tags do not match")
			}
			open = open[:len(open)-1]
			innermost.text = text
			err = visit(innermost)
			if len(open) == 1 {
				return err
			}
		}
		if err != nil || len(innermost.path) > maxPath {
			return cmp.Or(err, errors.New("the elements are nested too deep"))
		}
	}
}
