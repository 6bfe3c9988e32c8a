// Package sheet reads provisioning sheets as spreadsheets, card makers and core networks save them.
// Text is streamed, and only its IMSIs are remembered.
package sheet

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"math"
	"os"
)

// Cure is the advice for a value that a spreadsheet has damaged.
const Cure = "import the original again with that column as text"

// ErrNoRow says that the sheet is sound, but lacks the card.
var ErrNoRow = errors.New("no row is the card's")

// Options say how to read a sheet.
type Options struct {
	Choices Choices
	// Worksheet, if given, is the one to read of a workbook.
	Worksheet string
	// Many says that the rows will be read more than once, which takes a regular file.
	Many bool
	// Progress, if given, is called with the bytes read so far, and with 0 of 0 at the end. For a pipe, total is always 0.
	Progress func(done, total int64)
	// Commented, if given, is told after each pass what became of the rows that start with #.
	Commented func(Comments)
}

// Comments says what became of the rows that start with #.
type Comments struct {
	Skipped []int // their lines
	// AllRead says that none was skipped, since every row has a # before its ICCID or IMSI.
	AllRead bool
}

// Sheet is a sheet whose header has been read.
type Sheet struct {
	path    string
	options Options
	header  *header
	next    *table // for the first pass, so that a pipe can be read once
	// worksheet is kept from pass to pass, since a large workbook takes seconds to read.
	worksheet *worksheet
	workbook  os.FileInfo // as it was before it was read
	stop      <-chan struct{}
}

// Open reads the header of the sheet in a file.
func Open(path string, options Options) (*Sheet, error) {
	info, err := os.Stat(path)
	irregular := err == nil && !info.Mode().IsRegular()
	if options.Many && irregular {
		return nil, errors.New("it is read more than once, so it must be a regular file")
	}
	if options.Progress == nil {
		options.Progress = func(_, _ int64) {}
	}
	s := &Sheet{path: path, options: options}
	s.next, err = s.openTable()
	if err != nil {
		return nil, err
	}
	s.header = s.next.header
	return s, nil
}

func (s *Sheet) openTable() (*table, error) {
	defer s.options.Progress(0, 0)
	f, err := os.Open(s.path)
	if err != nil {
		return nil, err
	}
	t, err := s.tableOf(f)
	if err != nil {
		_ = f.Close()
		return nil, err
	}
	t.close = func() {
		_ = f.Close()
		s.options.Progress(0, 0)
		if s.options.Commented != nil {
			s.options.Commented(t.comments)
		}
	}
	return t, nil
}

// The first bytes of a ZIP archive (xlsx, ods) and of a compound file (xls, or an xlsx with a password).
const zipMagic, compoundMagic = "PK\x03\x04", "\xD0\xCF\x11\xE0"

func (s *Sheet) tableOf(f *os.File) (*table, error) {
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	content := bufio.NewReader(f)
	magic, _ := content.Peek(4) // an error comes again with the first read
	isRegular := info.Mode().IsRegular()
	switch {
	case string(magic) == compoundMagic:
		return nil, errOtherWorkbook
	case string(magic) == zipMagic && isRegular:
		return s.tableOfWorkbook(f, info)
	case string(magic) == zipMagic:
		return nil, errors.New("a workbook must be a regular file")
	case s.options.Worksheet != "":
		return nil, Fault{error: errors.New("it is no workbook, so it has no worksheet"), Kind: NoWorkbook}
	case isRegular:
		return s.tableOfText(io.NewSectionReader(f, 0, math.MaxInt64), content, info.Size(), nil)
	default:
		var previewed bytes.Buffer
		return s.tableOfText(io.TeeReader(content, &previewed), io.MultiReader(&previewed, content), 0, nil)
	}
}

func (s *Sheet) tableOfWorkbook(f *os.File, info os.FileInfo) (*table, error) {
	isCurrent := s.worksheet != nil && os.SameFile(s.workbook, info) && s.workbook.Size() == info.Size() && s.workbook.ModTime().Equal(info.ModTime())
	if !isCurrent {
		s.worksheet = nil // which frees its memory
		book, err := openWorkbook(f, info.Size(), s.options.Progress)
		if err != nil {
			return nil, err
		}
		chosen, err := book.choose(s.options)
		if err != nil {
			return nil, err
		}
		s.worksheet, s.workbook = chosen, info
	}
	w := s.worksheet
	t, err := s.tableOfText(w.text(), w.text(), w.size, w.remarks)
	if err != nil {
		return nil, fmt.Errorf("worksheet %q: %w", w.name, err)
	}
	t.unread, t.elsewhere = w.unread, w.elsewhere
	return t, nil
}

// tableOfText takes two readers of one text. The preview is read as far as the first row that does not start with #.
func (s *Sheet) tableOfText(preview, content io.Reader, size int64, known remarks) (*table, error) {
	t, err := newTable(preview, s.options.Choices, known)
	if err != nil {
		return nil, err
	}
	_, end := t.nextRow()
	t, err = newTable(&progressReader{Reader: content, total: size, progress: s.options.Progress}, s.options.Choices, known)
	if err != nil {
		return nil, err
	}
	t.allCommented = errors.Is(end, io.EOF)
	return t, nil
}

// progressReader is a reader that reports its progress.
type progressReader struct {
	io.Reader

	done, total int64
	progress    func(done, total int64)
}

func (m *progressReader) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	m.done += int64(n)
	m.progress(m.done, m.total)
	return n, err
}

// Has reports whether the sheet has a column. One that holds either OP or OPc counts as both.
// An encrypted PIN counts too, so that its row can say why it is of no use.
func (s *Sheet) Has(column Column) bool {
	return s.header.has(column) || (column == PIN && s.header.isEncrypted(PIN))
}

// Columns is [Row.Columns] for a card that has no row.
func (s *Sheet) Columns(used ...Column) (named, others []string) {
	return s.header.splitLabels(used, nil)
}

// StopWhenDone makes a later search for a row fail as soon as ctx has ended, since a large sheet takes long.
func (s *Sheet) StopWhenDone(ctx context.Context) { s.stop = ctx.Done() }

// start begins a pass over the rows.
func (s *Sheet) start() (*table, error) {
	t := s.next
	s.next = nil
	if t != nil {
		return t, nil
	}
	return s.openTable()
}

// Rows yields each row, but no empty line, note or repeated header. An error is the last thing that it yields.
// If a footnote calls a used column encrypted, that error comes after all the rows.
func (s *Sheet) Rows(used ...Column) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		t, err := s.start()
		if err != nil {
			yield(Row{}, err)
			return
		}
		defer t.close()
		known := maps.Clone(t.first.encrypted)
		for {
			row, err := t.nextRow()
			if errors.Is(err, io.EOF) {
				break
			}
			if !yield(row, err) || err != nil {
				return
			}
		}
		fault := t.unread
		for _, column := range used {
			if _, wasKnown := known[column]; !wasKnown && t.encryptedBy[column] != "" {
				fault = t.encryptedError(column)
			}
		}
		if fault != nil {
			yield(Row{}, fault)
		}
	}
}
