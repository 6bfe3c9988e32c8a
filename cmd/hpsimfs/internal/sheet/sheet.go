// Package sheet reads provisioning sheets as spreadsheets, card makers and core networks save them.
// Text is streamed, and only its IMSIs are remembered.
package sheet

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"math"
	"os"
	"strings"

	"hpsimfs/codec/text"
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
	// Progress, if given, is told how far a reading has come, and then 0 of 0. The total of a pipe is 0 throughout.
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
	t, err = newTable(&meter{Reader: content, total: size, progress: s.options.Progress}, s.options.Choices, known)
	if err != nil {
		return nil, err
	}
	t.allCommented = errors.Is(end, io.EOF)
	return t, nil
}

// meter is a reader that reports its progress.
type meter struct {
	io.Reader

	done, total int64
	progress    func(done, total int64)
}

func (m *meter) Read(p []byte) (int, error) {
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
	return s.header.divide(used, nil)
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
// It is one if a footnote calls a used column encrypted, after its rows have been yielded.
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
			if _, wasKnown := known[column]; !wasKnown && t.concealedBy[column] != "" {
				fault = t.concealed(column)
			}
		}
		if fault != nil {
			yield(Row{}, fault)
		}
	}
}

// Key says which card's row is wanted.
type Key struct{ ICCID, IMSI string }

// Find returns a card's one row: by ICCID if both the sheet and the key have one, and otherwise by IMSI.
func (s *Sheet) Find(key Key) (Row, error) {
	t, err := s.start()
	if err != nil {
		return Row{}, err
	}
	defer t.close()
	t.stop = s.stop
	switch {
	case key.ICCID != "" && t.has(ICCID):
		return t.find(search{ICCID, key.ICCID, sameICCID, damagedICCID})
	case key.IMSI == "":
		return Row{}, ErrNoRow
	case t.has(IMSI):
		return t.find(search{IMSI, key.IMSI, strings.EqualFold, damagedIMSI})
	default:
		return Row{}, errors.New("it has no imsi column to find the row by")
	}
}

// search is a way to find a row.
type search struct {
	column Column
	wanted string
	same   func(cell, wanted string) bool
	// damaged names the harm to a cell that may have been the wanted value.
	damaged func(cell, wanted string) error
}

// find reads to the end, so that a duplicate row is noticed.
func (t *table) find(s search) (Row, error) {
	var found *Row
	var damaged error
	var others imsiLog
	for {
		record, line, err := t.read()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return Row{}, err
		}
		cell := t.cell(record, s.column)
		if !s.same(cell, s.wanted) {
			if harm := s.damaged(cell, s.wanted); harm != nil && damaged == nil {
				damaged = fmt.Errorf("line %d: %w", line, harm)
			}
			others.add(t.cell(record, IMSI), line)
			continue
		}
		if found != nil {
			return Row{}, fmt.Errorf("lines %d and %d are duplicate rows for %s %s; remove one", found.Line, line, s.column.Name(), s.wanted)
		}
		row, err := t.row(record, line)
		if err != nil {
			return Row{}, err
		}
		found = &row
	}
	if found == nil {
		return Row{}, cmp.Or(damaged, t.otherHeader, t.unread, ErrNoRow)
	}
	found.header.conceal(t.remarks) // a footnote comes after the row
	row := newRow(found.header, found.record, found.Line)
	row.unread, row.sameIMSI = t.unread, others.lineOf(row.Cells[IMSI])
	return row, row.uncalculated(ICCID, IMSI, MCC, MNC, K, OPc, OP)
}

func damagedICCID(cell, iccid string) error {
	switch {
	case cell == noResult:
		return errNoResult
	case mayHaveBeen(cell, iccid):
		return lostDigits(ICCID, cell)
	case strings.HasPrefix(cell, "98") && sameICCID(swapPairs(cell), iccid):
		return fmt.Errorf("the ICCID %s has its digits swapped in pairs, as in EF_ICCID; ask for a sheet with plain numbers", cell)
	default:
		return nil
	}
}

func damagedIMSI(cell, imsi string) error {
	switch {
	case cell == noResult:
		return errNoResult
	case IsScientific(cell) && roundsTo(imsi, cell):
		return lostDigits(IMSI, cell)
	case cell != "" && cell == strings.TrimLeft(imsi, "0"):
		return lostZeros(cell)
	default:
		return nil
	}
}

func lostDigits(column Column, cell string) error {
	return fmt.Errorf("a spreadsheet turned the %s into %s, and digits are lost; %s", column.Name(), cell, Cure)
}

// Shown returns a cell of digits for a message. Shifted columns put a PIN or an ADM key anywhere, so 4 to 8 digits are hidden.
func Shown(digits string) string {
	if text.IsDigits(digits, 4, 8) {
		return fmt.Sprintf("(%d digits)", len(digits))
	}
	return digits
}

func lostZeros(imsi string) error {
	return fmt.Errorf("the IMSI %s has lost its leading zeros; %s", Shown(imsi), Cure)
}
