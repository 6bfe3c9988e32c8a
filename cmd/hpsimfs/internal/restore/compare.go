package restore

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Options are the choices for a restore.
type Options struct {
	// Keys includes the maker's files that hold secrets.
	Keys bool
	// AnyCard takes a source that has another ICCID.
	AnyCard bool
	// IsPersonal, if set, picks out the files that belong to the source's subscriber, which are left out.
	IsPersonal func(codec.Path) bool
	// Progress, if set, is told how many files have been compared.
	Progress func(done, total int)
}

var iccidPath = codec.MF.Child(codec.FIDICCID)

type planner struct {
	*Plan
	Options

	hasKeys bool // the source has a key file
}

// Compare reads what the source has of a card, and checks every size. It changes nothing.
// The plan has no changes until it is settled, so that it can be amended first.
func Compare(ctx context.Context, view tree.View, source Source, ring *keyring.Ring, options Options) (*Plan, error) {
	p := planner{Plan: &Plan{Left: map[Reason][]string{}, ring: ring, byPath: map[codec.Path]*target{}}, Options: options}
	if !options.AnyCard {
		if err := view.Do(ctx, source.checkICCID); err != nil {
			return nil, err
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
			return ring.Err()
		})
		if err != nil {
			return nil, err
		}
	}
	if options.Keys && !p.hasKeys {
		p.Notes = append(p.Notes, "the source has no key file for this card, so its keys stay as they are, in spite of --keys")
	}
	// New rules, and a new EF_DIR, must not get in the way of the other files.
	slices.SortStableFunc(p.targets, func(a, b *target) int { return cmp.Compare(rank(a.path), rank(b.path)) })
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
		record := f.Records[0]
		wanted, err := record.wanted(current, codec.Describe(iccidPath).Codec, record.ownContext())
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

// compare adds one file to the plan, or returns its problem.
func (p *planner) compare(c *cardio.Card, f File) error {
	reason := Lacking
	path, err := f.locate(c)
	switch {
	case errors.Is(err, cardio.NotFound):
		err = checkSpelling(c, f.Name)
	case err == nil:
		reason, err = p.take(c, f, path)
	}
	if err == nil && reason != "" {
		p.leave(f.Name, reason)
	}
	return err
}

// take makes a file a target, or says why it is left.
func (p *planner) take(c *cardio.Card, f File, path codec.Path) (Reason, error) {
	if p.IsPersonal != nil && p.IsPersonal(path) {
		return Personal, nil
	}
	row, err := c.Describe(path)
	if err != nil {
		return "", err
	}
	isSecret := row.Secret || f.backedUp != nil && f.backedUp.secret
	if isSecret && !p.Keys {
		return Secret, nil
	}
	c.Expect(path)
	fcp, err := c.FCP(path)
	if errors.Is(err, cardio.NotFound) {
		return Lacking, nil
	}
	if err != nil {
		return "", err
	}
	p.hasKeys = p.hasKeys || isSecret
	t := &target{name: f.Name, path: path, goals: map[int]*goal{}}
	err = p.setGoals(c, t, f, fcp, row.Codec)
	if errors.Is(err, cardio.BadRequest) {
		return "", err
	}
	if err != nil || len(t.differing()) > 0 {
		if reason, left := whyLeft(c, path, fcp, err); left {
			return reason, nil
		}
	}
	if err != nil {
		return "", withoutKey(f.Name, "read", err)
	}
	return "", p.merge(t)
}

// whyLeft says why a file that differs, or could not be compared for the error given, is not to be written.
func whyLeft(c *cardio.Card, p codec.Path, fcp apdu.FCP, compareErr error) (_ Reason, left bool) {
	switch {
	case p == iccidPath:
		return IsICCID, true
	case fcp.Structure == apdu.Cyclic:
		return Cyclic, true
	case compareErr != nil && never(c, p, codec.Read):
		return NeverRead, true
	case never(c, p, codec.Update):
		return NeverWrite, true
	case errors.Is(c.Writable(p), cardio.NotAllowed):
		return Guarded, true
	default:
		return "", false
	}
}

// setGoals reads each record that a source's file has, and works out what it should hold.
func (p *planner) setGoals(c *cardio.Card, t *target, f File, fcp apdu.FCP, decoder codec.Codec) error {
	if err := f.checkShape(fcp); err != nil {
		return err
	}
	if 2*len(f.Records) > fcp.Records {
		_, _ = c.ReadAll(t.path) // it is quicker than each record by itself, whose read gives any error again
	}
	for _, n := range slices.Sorted(maps.Keys(f.Records)) {
		current, err := p.ring.Read(c, t.path, n)
		if err != nil {
			return err
		}
		context := c.Context(t.path)
		context.Note = func(note string) {
			p.Notes = append(p.Notes, recordName(f.Name, n)+": "+note)
		}
		g, err := f.Records[n].goal(current, decoder, context)
		if err != nil {
			return cardio.BadRequest.Errorf("%s: %w", recordName(f.Name, n), err)
		}
		if len(g.wanted) != len(current) {
			err := fmt.Errorf("%s has %d bytes in the source, and %d on the card", recordName(f.Name, n), len(g.wanted), len(current))
			if f.Records[n].Raw == nil {
				err = fmt.Errorf("%w; take hex out of the .json, and its fields are fitted to the card", err)
			}
			return err
		}
		t.goals[n] = g
	}
	return nil
}

// merge adds a target, which the source may have under another name too.
func (p *planner) merge(t *target) error {
	earlier := p.byPath[t.path]
	if earlier == nil {
		p.add(t)
		return nil
	}
	for n, g := range t.goals {
		if other := earlier.goals[n]; other != nil && !bytes.Equal(other.wanted, g.wanted) {
			return cardio.BadRequest.Errorf("%s is in the source under two names, with two contents; remove one", t.path)
		}
		earlier.goals[n] = g
	}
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
