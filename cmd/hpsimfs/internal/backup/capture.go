package backup

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/cure"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Capture is a card as it was read.
type Capture struct {
	ATR []byte
	// Failures name each file that stayed unread for want of a key or through a fault.
	Failures []string
	// Notes tell of the files that nobody can read.
	Notes []string
	// LeftKeysOut says that the card may have key files, which were not asked for.
	LeftKeysOut bool

	files []captured
}

// captured is one file. It has no FCP if it could not be selected.
type captured struct {
	emulator.File

	name string // the tree's, without its DF
	fcp  apdu.FCP
}

// Notes on content that no key would give.
const (
	noteDeactivated = "not read, because deactivated: %s"
	noteNever       = "not read, because the card lets nobody read them: %s"
	noteBERTLV      = "not read, because hpsimfs cannot read BER-TLV files; whatever they hold is not in the backup: %s"
	noteMarked      = "not read, because the card file has them marked unread: %s"
	noteAbsent      = "EF_DIR lists applications that the card does not have: %s"
)

type reader struct {
	Capture

	view        tree.View
	notes       Notes
	marked      map[codec.Path]emulator.File
	deactivated map[codec.Path]bool // the files that are, or whose DF is
	kept        map[codec.Path]bool
	size        int
}

// Read reads every file that a view lists. If the card is emulated, emulated has the files of
// its card file, whose marks of unread content no APDU tells. A card that goes away is an error.
func Read(ctx context.Context, view tree.View, atr []byte, emulated []emulator.File) (Capture, error) {
	r := reader{
		Capture: Capture{ATR: atr}, view: view,
		marked: map[codec.Path]emulator.File{}, deactivated: map[codec.Path]bool{}, kept: map[codec.Path]bool{},
	}
	for _, f := range emulated {
		if hasGaps(f) {
			r.marked[f.Path] = f
		}
	}
	for item := range view.Walk(ctx) {
		if endsWork(item.Err) {
			return Capture{}, item.Err
		}
		if err := view.Do(ctx, func(c *cardio.Card) error { return r.add(c, item) }); err != nil {
			return Capture{}, err
		}
	}
	// A card that is pulled during the last file looks like a fault of that file.
	if err := view.Do(ctx, func(*cardio.Card) error { return nil }); err != nil {
		return Capture{}, err
	}
	r.Notes = r.notes.Lines()
	return r.Capture, nil
}

func endsWork(err error) bool {
	reasons := []cardio.Reason{cardio.NoCard, cardio.CardReset, cardio.Unavailable, cardio.Interrupted}
	return slices.Contains(reasons, cardio.ReasonOf(err))
}

func hasGaps(f emulator.File) bool { return f.Unread || len(f.UnreadRecords) > 0 }

// add takes one file. Its error ends the export.
func (r *reader) add(c *cardio.Card, item tree.Item) error {
	if item.Path != codec.MF && !r.kept[item.Path.Parent()] {
		return nil // the failure of its DF has been told
	}
	f := captured{File: emulator.File{Path: item.Path}}
	_, f.name = splitName(item.Name)
	var err error
	f.fcp, err = soundFCP(c, item.Path)
	if endsWork(err) || err != nil && item.Path == codec.MF {
		return err
	}
	if err != nil {
		r.leaveOut(item, f, err)
		return nil
	}
	r.size += f.fcp.Size
	if r.size > maxContent || len(r.files) >= maxEntries {
		return cardio.CardError.Errorf("the card shows more than a backup may hold: %d files, or %d MiB", maxEntries, maxContent>>20)
	}
	f.FCP = f.fcp.Raw
	stated, _ := apdu.ParseFCP(f.FCP) // the copy restates an FCP that disagrees, so only the FCP's own word counts
	f.Deactivated = stated.Deactivated
	r.deactivated[f.Path] = f.fcp.Deactivated || r.deactivated[f.Path.Parent()]
	r.kept[f.Path] = true
	if f.fcp.Structure != apdu.DF {
		err = r.readContent(c, item.Name, &f)
	} else if item.Err != nil {
		r.explain(c, item.Name, f, item.Err)
	}
	r.files = append(r.files, f)
	return err
}

// soundFCP returns an FCP that a copy of the card can have.
func soundFCP(c *cardio.Card, p codec.Path) (apdu.FCP, error) {
	fcp, err := c.FCP(p)
	if err != nil {
		return fcp, err
	}
	_, err = apdu.ParseFCP(fcp.Raw)
	rootIsEF := p.Depth() == 0 && fcp.Structure != apdu.DF
	if err != nil || len(fcp.Raw) > apdu.MaxLe || rootIsEF {
		return fcp, errors.New("the card gave no FCP that a backup can hold")
	}
	return fcp, checkSize(fcp)
}

// leaveOut tells of a file that could not be selected.
func (r *reader) leaveOut(item tree.Item, f captured, err error) {
	switch {
	case errors.Is(err, cardio.NotFound) && item.Path.IsADF():
		r.notes.Add(noteAbsent, item.Name)
		return
	case errors.Is(err, cardio.NotFound):
		return // the listing had a fault, and the second look has shown that there is no such file
	case errors.Is(err, cardio.Deactivated):
		r.notes.Add(noteDeactivated, item.Name)
	default:
		r.Failures = append(r.Failures, fmt.Sprintf("%s is not in the backup: %v", item.Name, err))
	}
	f.fcp = apdu.FCP{Structure: item.Structure}
	r.files = append(r.files, f)
}

// readContent gives an EF what can be read of it, and marks the rest.
func (r *reader) readContent(c *cardio.Card, name string, f *captured) error {
	var contents map[int][]byte
	var readErr error
	source, isMarked := r.marked[f.Path]
	switch {
	case f.fcp.Structure == apdu.BERTLV:
		r.notes.Add(noteBERTLV, name)
	case isMarked && source.Unread:
		readErr = errMarked
	case isMarked && readable(c, f.Path):
		contents = realRecords(source)
		readErr = errMarked
	default:
		contents, readErr = readWhatCanBe(c, f.Path, f.fcp)
	}
	if endsWork(readErr) {
		return readErr
	}
	if readErr != nil {
		r.explain(c, name, *f, readErr)
	}
	return setContent(&f.File, f.fcp, contents[0], contents)
}

var errMarked = errors.New("marked unread")

func readable(c *cardio.Card, p codec.Path) bool {
	read, _ := c.Access(p)
	return read
}

func realRecords(f emulator.File) map[int][]byte {
	records := map[int][]byte{}
	for i, record := range f.Records {
		if f.WasRead(i + 1) {
			records[i+1] = record
		}
	}
	return records
}

// maxFaults is how many records of one file may fail, before the rest are given up.
const maxFaults = 3

// readWhatCanBe returns the contents by record, 0 for a transparent file, and the first error.
func readWhatCanBe(c *cardio.Card, p codec.Path, fcp apdu.FCP) (map[int][]byte, error) {
	all, firstErr := c.ReadAll(p)
	first := 0
	if fcp.Structure.HasRecords() {
		first = 1
	}
	contents := map[int][]byte{}
	for i, content := range all {
		contents[first+i] = content
	}
	if firstErr == nil || cardio.ReasonOf(firstErr) != cardio.CardError {
		return contents, firstErr
	}
	// One worn record should not cost those after it.
	failed := len(all) + 1
	for n, faults := failed+1, 1; n <= fcp.Records && faults < maxFaults; n++ {
		record, err := c.Read(p, n)
		if err != nil {
			faults++
			continue
		}
		contents[n] = record
	}
	return contents, firstErr
}

// explain files an error under the notes, if nobody could have read the file, or else under the failures.
func (r *reader) explain(c *cardio.Card, name string, f captured, err error) {
	closed := r.deactivated[f.Path.Parent()] || f.fcp.Deactivated && !f.fcp.UsableWhenDeactivated
	flags, lacksKey := cure.Flags(cardio.LackOf(err))
	switch {
	case closed || errors.Is(err, cardio.Deactivated):
		r.notes.Add(noteDeactivated, name)
	case f.fcp.Structure == apdu.DF:
		r.Failures = append(r.Failures, fmt.Sprintf("the files of %s were not listed: %v", name, err))
	case neverReadable(c, f.Path):
		r.notes.Add(noteNever, name)
	case errors.Is(err, errMarked):
		r.notes.Add(noteMarked, name)
	case lacksKey:
		r.Failures = append(r.Failures, fmt.Sprintf("%s was not read: it needs %s", name, flags))
	default:
		r.Failures = append(r.Failures, fmt.Sprintf("%s was not read: %s", name, strings.TrimPrefix(err.Error(), f.Path.String()+": ")))
	}
}

func neverReadable(c *cardio.Card, p codec.Path) bool {
	rules, err := c.Rules(p)
	return err == nil && !rules.Condition(codec.Read).Met(func(apdu.KeyRef) bool { return true })
}

// Count returns the number of DFs and EFs in the backup.
func (c Capture) Count() (n int) {
	for _, f := range c.files {
		if f.FCP != nil {
			n++
		}
	}
	return n
}
