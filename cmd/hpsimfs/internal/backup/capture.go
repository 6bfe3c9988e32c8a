package backup

import (
	"context"
	"errors"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const noteDeactivated = "not read, because deactivated: %s"

type reader struct {
	Card

	emulated    Card
	deactivated map[codec.Path]bool // the files that are, or whose DF is
}

// Read reads every file that a view lists. If the card is emulated, emulated is its
// card file, whose marks of unread content no APDU tells. A card that goes away is an error.
func Read(ctx context.Context, view tree.View, atr []byte, emulated Card) (Card, error) {
	r := reader{Card: Card{ATR: atr, IsListing: true, ByHpsimfs: true}, emulated: emulated, deactivated: map[codec.Path]bool{}}
	for item := range view.Walk(ctx) {
		if endsExport(item.Err) {
			return Card{}, item.Err
		}
		if err := view.Do(ctx, func(c *cardio.Card) error { return r.add(c, item) }); err != nil {
			return Card{}, err
		}
	}
	// A card that is pulled during the last file looks like a fault of that file.
	if err := view.Do(ctx, func(*cardio.Card) error { return nil }); err != nil {
		return Card{}, err
	}
	r.complete()
	return r.Card, nil
}

func endsExport(err error) bool {
	reasons := []cardio.Reason{cardio.NoCard, cardio.CardReset, cardio.Unavailable, cardio.Interrupted}
	return slices.Contains(reasons, cardio.ReasonOf(err))
}

// add takes one file. Its error ends the export.
func (r *reader) add(c *cardio.Card, item tree.Item) error {
	name, err := codec.ParseName(item.Name)
	if err != nil {
		return err
	}
	name.Path = item.Path
	if df := r.index[keyOf(name.Parent())]; item.Path != codec.MF && (df == nil || df.Unselected) {
		return nil // its DF could not be selected, which is recorded already
	}
	fcp, err := usableFCP(c, item.Path)
	if endsExport(err) || err != nil && item.Path == codec.MF {
		return err
	}
	if err != nil {
		r.leaveOut(name, err)
		return nil
	}
	r.deactivated[item.Path] = fcp.Deactivated || r.deactivated[item.Path.Parent()]
	stated, _ := apdu.ParseFCP(fcp.Raw) // a backup holds the FCP's own bytes, and not what a status word has added to them
	f, err := r.describe(name, stated)
	if err != nil || len(r.Files) > maxFiles {
		return cardio.CardError.Errorf("the card shows more than a backup may hold: %d files, or %d MiB", maxFiles, maxContent>>20)
	}
	err = item.Err
	if !f.Name.IsDF {
		err = r.readContent(c, f)
	}
	if endsExport(err) {
		return err
	}
	if err != nil {
		r.markUnread(c, f, err)
	}
	return nil
}

// usableFCP returns an FCP that a copy of the card can have.
func usableFCP(c *cardio.Card, p codec.Path) (apdu.FCP, error) {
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

// leaveOut records a file that could not be selected.
func (r *reader) leaveOut(name codec.Name, err error) {
	switch {
	case errors.Is(err, cardio.NotFound) && name.Path.IsADF():
		r.Notes.Add("EF_DIR lists applications that the card does not have: %s", name.String())
	case errors.Is(err, cardio.NotFound): // the listing had a fault, and the second look has shown that there is no such file
	case errors.Is(err, cardio.Deactivated):
		r.Notes.Add(noteDeactivated, name.String())
		r.file(name).Unselected = true
	default:
		f := r.file(name)
		f.Unselected, f.Err = true, err
	}
}

var errMarked = errors.New("marked unread")

// readContent gives an EF what can be read of it, and returns why the rest cannot.
func (r *reader) readContent(c *cardio.Card, f *File) error {
	if f.FCP.Structure == apdu.BERTLV {
		r.Notes.Add("not read, because hpsimfs cannot read BER-TLV files; whatever they hold is not in the backup: %s", f.Name.String())
		return nil
	}
	saved := r.emulated.find(f, f.Name.Path)
	if saved == nil || !saved.Unread {
		return readWhatCanBe(c, f)
	}
	if canRead, _ := c.Access(f.Name.Path); !canRead && saved.HasContent() {
		return readWhatCanBe(c, f) // for the card's refusal
	}
	f.Records = saved.Records
	return errMarked
}

// maxFaults is how many records of one file may fail, before the rest are given up.
const maxFaults = 3

// readWhatCanBe gives a file the records that the card will read, and returns the first error.
func readWhatCanBe(c *cardio.Card, f *File) error {
	numbers := f.numbers()
	all, firstErr := c.ReadAll(f.Name.Path)
	for i, content := range all {
		f.Records[numbers[i]] = Content{Raw: content}
	}
	if firstErr == nil || cardio.ReasonOf(firstErr) != cardio.CardError {
		return firstErr
	}
	// One worn record should not cost those after it.
	failed := len(all) + 1
	for n, faults := failed+1, 1; n <= f.FCP.Records && faults < maxFaults; n++ {
		record, err := c.Read(f.Name.Path, n)
		if err != nil {
			faults++
			continue
		}
		f.Records[n] = Content{Raw: record}
	}
	return firstErr
}

// markUnread makes a note of an error, if nobody could have read the file. Otherwise the file keeps the error.
func (r *reader) markUnread(c *cardio.Card, f *File, err error) {
	path := f.Name.Path
	closed := r.deactivated[path.Parent()] || r.deactivated[path] && !f.FCP.UsableWhenDeactivated
	switch {
	case closed || errors.Is(err, cardio.Deactivated):
		r.Notes.Add(noteDeactivated, f.Name.String())
	case !f.Name.IsDF && Never(c, path, codec.Read):
		r.Notes.Add("not read, because the card lets nobody read them: %s", f.Name.String())
	case errors.Is(err, errMarked):
		r.Notes.Add("not read, because the card file has them marked unread: %s", f.Name.String())
	default:
		f.Unread, f.Err = true, err
	}
}

// Never reports whether a file's rules allow an operation to nobody. Rules that cannot be read may allow it.
func Never(c *cardio.Card, p codec.Path, op codec.Operation) bool {
	rules, err := c.Rules(p)
	return err == nil && !rules.Condition(op).Met(func(apdu.KeyRef) bool { return true })
}
