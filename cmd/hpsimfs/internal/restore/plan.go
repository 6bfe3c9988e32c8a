package restore

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Options are the choices for a restore.
type Options struct {
	// Keys includes the maker's files that hold secrets.
	Keys bool
	// AnyCard takes a source that has another ICCID.
	AnyCard bool
	// Progress, if set, is told how many files have been compared.
	Progress func(done, total int)
}

// Plan is what a restore would do.
type Plan struct {
	Changes []Change
	// Problems rule out writing anything. Those of the reason BadRequest are the source's fault.
	Problems []error
	// Left has the files that are left as they are, by the reason for that.
	Left map[Reason][]string
	// Same counts the files that are as the source has them.
	Same int
	// Notes tell of what the source asks for in vain, such as an edit of a derived field.
	Notes []string
}

// Reason is why a file is left as it is, which is no failure.
type Reason string

// The reasons.
const (
	Lacking    Reason = "the card lacks them"
	IsICCID    Reason = "an ICCID is never written"
	Guarded    Reason = "they differ, but can lock you out of the card; restore --unsafe-writes writes them"
	Cyclic     Reason = "they differ, but are cyclic"
	NeverWrite Reason = "they differ, but the card never lets anyone write them"
	NeverRead  Reason = "the card never lets anyone read them, so they can be neither compared nor checked"
	Secret     Reason = "they hold keys; restore --keys includes them"
)

// Change is the records of one file that differ.
type Change struct {
	Name    string
	Path    codec.Path
	Records map[int][]byte
	// Follows says that the change makes one whole with the one before, so that no interruption may part them.
	Follows bool

	// edits has the edit behind each record that [Plan.Amend] alone changes.
	edits map[int]func([]byte) ([]byte, error)
}

var iccidPath = codec.MF.Child(codec.FIDICCID)

type planner struct {
	Plan
	Options

	wanted  map[codec.Path]map[int][]byte // to find a file that the source has under two names
	hasKeys bool                          // the source has a key file
}

// Compare reads what the source has of a card, and checks every size and access rule. It changes nothing.
func Compare(ctx context.Context, view tree.View, source Source, options Options) (Plan, error) {
	p := planner{Plan: Plan{Left: map[Reason][]string{}}, Options: options, wanted: map[codec.Path]map[int][]byte{}}
	if !options.AnyCard {
		if err := view.Do(ctx, source.checkICCID); err != nil {
			return Plan{}, err
		}
	}
	for i, f := range source.Files {
		if options.Progress != nil {
			options.Progress(i, len(source.Files))
		}
		err := view.Do(ctx, func(c *cardio.Card) error {
			if err := p.compare(c, f); err != nil {
				p.Problems = append(p.Problems, err)
			}
			return nil
		})
		if err != nil {
			return Plan{}, err
		}
	}
	if options.Keys && !p.hasKeys {
		p.Notes = append(p.Notes, "the source has no key file for this card, so its keys stay as they are, in spite of --keys")
	}
	// New rules, and a new EF_DIR, must not get in the way of the other files.
	slices.SortStableFunc(p.Changes, func(a, b Change) int { return cmp.Compare(rank(a.Path), rank(b.Path)) })
	return p.Plan, nil
}

func rank(p codec.Path) int {
	if codec.Describe(p).Guarded {
		return 1
	}
	return 0
}

// checkICCID refuses a source that is of another card. One without an ICCID fits any.
func (s Source) checkICCID(c *cardio.Card) error {
	for _, f := range s.Files {
		if p, ok := codec.Resolve(codec.MF, f.Name[len("MF/"):]); !ok || p != iccidPath {
			continue
		}
		current, _ := c.Read(iccidPath, 0) // a card without an ICCID is another card
		wanted, err := f.Records[0].wanted(current, codec.Describe(iccidPath).Codec, codec.Context{Note: func(string) {}})
		if err != nil {
			return cardio.BadRequest.Errorf("%s: %w", f.Name, err)
		}
		if iccid := codec.DecodeICCID(wanted); iccid != c.ICCID() {
			return cardio.NotAllowed.Errorf("the source is of the card %s, and this is the card %s; --any-card restores it all the same",
				iccid, cmp.Or(c.ICCID(), "without an ICCID"))
		}
	}
	return nil
}

func (p *planner) leave(f File, reason Reason) error {
	p.Left[reason] = append(p.Left[reason], f.Name)
	return nil
}

// compare adds one file to the plan, or returns its problem.
func (p *planner) compare(c *cardio.Card, f File) error {
	path, err := f.locate(c)
	if errors.Is(err, cardio.NotFound) {
		if err := checkSpelling(c, f.Name); err != nil {
			return err
		}
		return p.leave(f, Lacking)
	}
	if err != nil {
		return err
	}
	row, err := c.Describe(path)
	if err != nil {
		return err
	}
	isSecret := row.Secret || f.backedUp != nil && f.backedUp.secret
	if isSecret && !p.Keys {
		return p.leave(f, Secret)
	}
	fcp, err := c.FCP(path)
	if errors.Is(err, cardio.NotFound) {
		return p.leave(f, Lacking)
	}
	if err != nil {
		return err
	}
	p.hasKeys = p.hasKeys || isSecret
	records, err := p.differences(c, f, path, fcp, row.Codec)
	switch {
	case errors.Is(err, cardio.BadRequest):
		return err
	case err == nil && len(records) == 0:
		p.Same++
		return nil
	}
	if reason, left := whyLeft(c, path, fcp, err); left {
		return p.leave(f, reason)
	}
	if err != nil {
		return withFlags(f.Name, "read", err)
	}
	p.Changes = append(p.Changes, Change{Name: f.Name, Path: path, Records: records})
	for _, n := range slices.Sorted(maps.Keys(records)) {
		if err := c.Validate(path, records[n]); err != nil {
			return err
		}
	}
	return withFlags(f.Name, "written", c.Permits(path, codec.Update))
}

// whyLeft says why a file that differs, or could not be compared for the error given, is not to be written.
func whyLeft(c *cardio.Card, p codec.Path, fcp apdu.FCP, compareErr error) (_ Reason, left bool) {
	never := func(op codec.Operation) bool {
		rules, err := c.Rules(p)
		return err == nil && !rules.Condition(op).Met(func(apdu.KeyRef) bool { return true })
	}
	switch {
	case p == iccidPath:
		return IsICCID, true
	case fcp.Structure == apdu.Cyclic:
		return Cyclic, true
	case compareErr != nil && never(codec.Read):
		return NeverRead, true
	case never(codec.Update):
		return NeverWrite, true
	case errors.Is(c.Writable(p), cardio.NotAllowed):
		return Guarded, true
	default:
		return "", false
	}
}

// withFlags replaces the advice in an error, which is for a mount.
func withFlags(name, done string, err error) error {
	if flags, ok := cardio.UnlockFlags(err); ok {
		return cardio.PINRequired.Errorf("%s cannot be %s without its key; give %s", name, done, flags)
	}
	return err
}

// differences returns the records of a source's file that differ from the card's.
func (p *planner) differences(c *cardio.Card, f File, path codec.Path, fcp apdu.FCP, decoder codec.Codec) (map[int][]byte, error) {
	if err := f.checkShape(fcp); err != nil {
		return nil, err
	}
	if 2*len(f.Records) > fcp.Records {
		_, _ = c.ReadAll(path) // it is quicker than each record by itself, whose read gives any error again
	}
	records := map[int][]byte{}
	for _, n := range slices.Sorted(maps.Keys(f.Records)) {
		current, err := c.Read(path, n)
		if err != nil {
			return nil, err
		}
		context := c.Context(path)
		context.Note = func(note string) {
			p.Notes = append(p.Notes, recordName(f.Name, n)+": "+strings.TrimPrefix(note, "written, but "))
		}
		wanted, err := f.Records[n].wanted(current, decoder, context)
		if err != nil {
			return nil, cardio.BadRequest.Errorf("%s: %w", recordName(f.Name, n), err)
		}
		if len(wanted) != len(current) {
			err := fmt.Errorf("%s has %d bytes in the source, and %d on the card", recordName(f.Name, n), len(wanted), len(current))
			if f.Records[n].Raw == nil {
				err = fmt.Errorf("%w; take hex out of the .json, and its fields are fitted to the card", err)
			}
			return nil, err
		}
		if err := p.note(path, n, wanted); err != nil {
			return nil, err
		}
		if !bytes.Equal(wanted, current) {
			records[n] = wanted
		}
	}
	return records, nil
}

// note refuses a second, different content for a record.
func (p *planner) note(path codec.Path, record int, wanted []byte) error {
	if p.wanted[path] == nil {
		p.wanted[path] = map[int][]byte{}
	}
	if earlier, seen := p.wanted[path][record]; seen && !bytes.Equal(earlier, wanted) {
		return cardio.BadRequest.Errorf("%s is in the source under two names, with two contents; remove one", path)
	}
	p.wanted[path][record] = wanted
	return nil
}

func (f File) checkShape(fcp apdu.FCP) error {
	numbers := slices.Sorted(maps.Keys(f.Records))
	last := numbers[len(numbers)-1]
	switch {
	case numbers[0] == 0 && fcp.Structure.HasRecords() && f.backedUp == nil:
		return fmt.Errorf("%s has records on the card, so it is a directory, with files such as 001 or 001.json", f.Name)
	case (numbers[0] == 0) != (fcp.Structure == apdu.Transparent), last > 0 && !fcp.Structure.HasRecords():
		return fmt.Errorf("%s has the structure %s on the card, and another in the source", f.Name, fcp.Structure)
	case f.backedUp != nil && f.backedUp.fcp.Records != fcp.Records:
		return fmt.Errorf("%s has %d records in the source, and %d on the card", f.Name, f.backedUp.fcp.Records, fcp.Records)
	case last > fcp.Records:
		return fmt.Errorf("%s has a record %d in the source, and only %d records on the card", f.Name, last, fcp.Records)
	default:
		return nil
	}
}

func recordName(file string, record int) string {
	if record == 0 {
		return file
	}
	return fmt.Sprintf("%s/%03d", file, record)
}
