// Package restore makes a card hold what a backup, a script or a copy of its tree holds. It
// first compares all and makes a [Plan], and writes only if nothing stands in the way.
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
	"hpsimfs/cmd/hpsimfs/internal/backup"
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
	// UnsafeWrites takes a key for SUCI that is no public key. The session has an option of that name too.
	UnsafeWrites bool
	// IsPersonal, if set, picks out the files that belong to the source's subscriber, which are left out.
	IsPersonal func(codec.Path) bool
	// Progress, if set, is told how many files have been compared.
	Progress func(done, total int)
}

// The errors that an option can mend.
type (
	// OtherCardError says that the source has another ICCID than the card.
	OtherCardError struct{ error }
	// InvalidError says that a content does not decode or may hold a private key, so that only an unsafe session writes it.
	InvalidError struct{ error }
)

var iccidPath = codec.MF.Child(codec.FIDICCID)

// Compare reads what the source has of a card, and checks every size. It changes nothing.
// The plan has no changes until it is settled, so that it can be amended first.
func Compare(ctx context.Context, view tree.View, source backup.Card, ring *keyring.Ring, options Options) (*Plan, error) {
	p := &Plan{Left: map[Reason][]string{}, LeftEdits: map[Reason][]string{}, options: options, ring: ring, byPath: map[codec.Path]*target{}}
	if !options.AnyCard {
		if err := view.Do(ctx, func(c *cardio.Card) error { return checkICCID(c, source) }); err != nil {
			return nil, err
		}
	}
	for _, f := range source.Files {
		isApplet := f.Name.ByAID && !source.ByHpsimfs // pySim exports those without an FCP, and they have no files
		if f.Unselected && !isApplet || f.Unread && !f.Records[0].IsStart {
			p.unread = append(p.unread, f.Name.String())
		}
	}
	files := source.Where((*backup.File).HasContent)
	for i, f := range files {
		if options.Progress != nil {
			options.Progress(i, len(files))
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
	// New rules, and a new EF_DIR, must not get in the way of the other files.
	slices.SortStableFunc(p.targets, func(a, b *target) int { return cmp.Compare(rank(a.Path), rank(b.Path)) })
	return p, nil
}

// rank is 1 for the files that are written last.
func rank(p codec.Path) int {
	if codec.Describe(p).Guarded {
		return 1
	}
	return 0
}

// checkICCID refuses a source that is of another card. One without an ICCID fits any.
func checkICCID(c *cardio.Card, source backup.Card) error {
	files := source.Named("EF_ICCID")
	if len(files) == 0 {
		return nil
	}
	current, err := c.Read(iccidPath, 0)
	if err != nil && !errors.Is(err, cardio.NotFound) { // a card without an ICCID is another card
		return fmt.Errorf("%w; %w", err, OtherCardError{errors.New("so this may not be the source's card")})
	}
	wanted, err := files[0].Records[0].Bytes(current, files[0].Name.Row.Codec)
	if err != nil {
		return cardio.BadRequest.Errorf("%s: %w", files[0].Name, err)
	}
	if iccid, own := codec.DecodeICCID(wanted), codec.DecodeICCID(current); iccid != own {
		other := fmt.Errorf("the source is of the card %s, and this is the card %s", iccid, cmp.Or(own, "without an ICCID"))
		return cardio.NotAllowed.Errorf("%w", OtherCardError{other})
	}
	return nil
}

// compare adds one file to the plan, or returns its problem.
func (p *Plan) compare(c *cardio.Card, f *backup.File) error {
	var reason Reason
	path, err := p.locate(c, f)
	if errors.Is(err, cardio.NotFound) {
		reason, err = Lacking, nil
	} else if err == nil {
		reason, err = p.addTarget(c, f, path)
	}
	switch {
	case reason == "":
	// A known name in the wrong DF was refused when the script was read, but an identifier shows the slip only here.
	case reason == Lacking && f.ByHand && f.Name.OnAnyCard().Row.Name == "":
		return fmt.Errorf("the script selects %s by its identifier, and the card has no such file in that DF", f.Name)
	case f.IsEdited():
		p.LeftEdits[reason] = append(p.LeftEdits[reason], f.Name.String())
	default:
		p.leave(f.Name.String(), reason)
	}
	return err
}

// addTarget makes a file a target, or says why it is left alone.
func (p *Plan) addTarget(c *cardio.Card, f *backup.File, path codec.Path) (Reason, error) {
	if p.options.IsPersonal != nil && p.options.IsPersonal(path) {
		return Personal, nil
	}
	row, err := c.Describe(path)
	if err != nil {
		return "", err
	}
	isSecret := row.Secret || f.Described && f.Name.Row.Secret // it held keys on its own card, whatever it is on this one
	if isSecret && !p.options.Keys {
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
	p.HasKeys = p.HasKeys || isSecret
	t := &target{File: f.Name, Name: f.Name.String(), Path: path, goals: map[int]*goal{}}
	err = p.setGoals(c, t, f, fcp, row.Codec)
	switch {
	case errors.Is(err, cardio.BadRequest):
		return "", err
	case err == nil && len(t.differing()) == 0:
		return "", p.merge(t)
	}
	switch reason := whyNotWritten(c, path, fcp); {
	case err != nil && backup.Never(c, path, codec.Read):
		return NeverRead, nil
	case reason != "" && t.unread:
		return NotCompared, nil
	case reason != "":
		return reason, nil
	case err != nil:
		return "", err
	default:
		return "", p.merge(t)
	}
}

// whyNotWritten says why a file is left as it is even if it differs, or returns "".
func whyNotWritten(c *cardio.Card, p codec.Path, fcp apdu.FCP) Reason {
	switch {
	case p == iccidPath:
		return IsICCID
	case fcp.Structure == apdu.Cyclic:
		return Cyclic
	case backup.Never(c, p, codec.Update):
		return NeverWrite
	case errors.Is(c.Writable(p), cardio.NotAllowed):
		return Guarded
	default:
		return ""
	}
}

// setGoals reads each record that a source's file has, and works out what it should hold.
func (p *Plan) setGoals(c *cardio.Card, t *target, f *backup.File, fcp apdu.FCP, decoder codec.Codec) error {
	if err := checkShape(f, fcp); err != nil {
		return err
	}
	if 2*len(f.Records) > fcp.Records {
		_, _ = c.ReadAll(t.Path) // it is quicker than each record by itself, whose read gives any error again
	}
	for _, n := range slices.Sorted(maps.Keys(f.Records)) {
		current, err := p.ring.Read(c, t.Path, n)
		if err != nil {
			t.unread = true
			return withoutKey(t.Name, "read", err)
		}
		name := recordName(t.Name, n)
		err = c.WithContext(t.Path, func(context codec.Context) (err error) {
			context.Note = func(note string) { p.notes = append(p.notes, fmt.Errorf("%s: %s", name, note)) }
			t.goals[n], err = newGoal(f.Records[n], current, decoder, context)
			if err != nil {
				return cardio.BadRequest.Errorf("%s: %w", name, err)
			}
			return nil
		})
		if err != nil {
			return err
		}
		if size := len(t.goals[n].wanted); size != len(current) {
			err := fmt.Errorf("%s has %d bytes in the source, and %d on the card", name, size, len(current))
			if f.Records[n].Raw == nil {
				err = fmt.Errorf("%w; take hex out of the .json, and its fields are fitted to the card", err)
			}
			return err
		}
	}
	return nil
}

// merge adds a target, which the source may have under another name too.
func (p *Plan) merge(t *target) error {
	earlier := p.byPath[t.Path]
	if earlier == nil {
		p.add(t)
		return nil
	}
	for n, g := range t.goals {
		if other := earlier.goals[n]; other != nil && !bytes.Equal(other.wanted, g.wanted) {
			return cardio.BadRequest.Errorf("%s is in the source under two names, with two contents; remove one", t.Path)
		}
		earlier.goals[n] = g
	}
	return nil
}

func checkShape(f *backup.File, fcp apdu.FCP) error {
	numbers := slices.Sorted(maps.Keys(f.Records))
	last := numbers[len(numbers)-1]
	switch {
	case numbers[0] == 0 && fcp.Structure.HasRecords() && !f.Described && !f.Records[0].IsStart:
		return fmt.Errorf("%s has records on the card, so it is a directory, with files such as 001 or 001.json", f.Name)
	case (numbers[0] == 0) != (fcp.Structure == apdu.Transparent), last > 0 && !fcp.Structure.HasRecords():
		return fmt.Errorf("%s has the structure %s on the card, and another in the source", f.Name, fcp.Structure)
	case f.Described && f.FCP.Records != fcp.Records:
		return fmt.Errorf("%s has %d records in the source, and %d on the card", f.Name, f.FCP.Records, fcp.Records)
	case last > fcp.Records:
		return fmt.Errorf("%s has a record %d in the source, and only %d records on the card", f.Name, last, fcp.Records)
	default:
		return nil
	}
}
