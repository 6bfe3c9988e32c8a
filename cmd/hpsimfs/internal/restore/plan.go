package restore

import (
	"bytes"
	"errors"
	"fmt"
	"maps"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// Plan is what a restore would do.
type Plan struct {
	// Changes has the files that [Plan.Settle] has found to need a write, in the order of writing.
	Changes []Change
	// Problems rule out writing anything. Those of the reason BadRequest are the source's fault.
	Problems []error
	// Left has the files that are left as they are, by the reason for that.
	Left map[Reason][]string
	// LeftEdits is Left for the files that the user has edited, which must not get lost among the many of a copy.
	LeftEdits map[Reason][]string
	// Same counts the files that are as the source has them.
	Same int
	// HasKeys says that the source has a key file that the card has too, and that the options include.
	HasKeys bool

	unread  []string // the files whose content the source lacks, wholly or in part
	notes   []error  // on what the source asks for in vain, such as an edit of a derived field
	options Options
	ring    *keyring.Ring
	targets []*target
	byPath  map[codec.Path]*target
}

// Reason is why a file is left as it is, which is no failure.
type Reason string

// The reasons.
const (
	Lacking     Reason = "the card lacks them"
	unread      Reason = "the source lacks their content"
	IsICCID     Reason = "an ICCID is never written"
	Guarded     Reason = "they differ, but can lock you out of the card"
	Cyclic      Reason = "they differ, but are cyclic"
	NeverWrite  Reason = "they differ, but the card never lets anyone write them"
	NeverRead   Reason = "the card never lets anyone read them, so they can be neither compared nor checked"
	NotCompared Reason = "they could not be read, and would not be written if they differed"
	Secret      Reason = "they hold keys"
	Linked      Reason = "they have the edit of a file of the same name, as linked files do"
	Personal    Reason = "the template is a copy of a card, and they belong to its subscriber"
)

// Change is the records of one file that differ.
type Change struct {
	*target

	Records []int
	// Follows says that the change belongs with the one before, so that no interruption may come between them.
	Follows bool
}

// Contents returns what one of the records holds, and what it is to hold.
func (c Change) Contents(record int) (found, wanted []byte) {
	return c.goals[record].found, c.goals[record].wanted
}

func (p *Plan) leave(name string, reason Reason) { p.Left[reason] = append(p.Left[reason], name) }

func (p *Plan) add(t *target) {
	p.targets = append(p.targets, t)
	p.byPath[t.Path] = t
}

// Settle decides which of the files that have come since the last call need a write, and checks that the
// card will allow each. Only now does it send a key, since it knows which are needed. Its error is the keyring's.
func (p *Plan) Settle(c *cardio.Card) error {
	first := len(p.Changes)
	for _, t := range p.targets {
		if !t.settled {
			p.settle(c, t)
		}
	}
	refusals := p.refusalsOf(c, p.Changes[first:])
	if err := p.ring.CheckADMNumber(refusals); err != nil {
		return err
	}
	for p.ring.Unlock(c, refusals...) {
		refusals = p.refusalsOf(c, p.Changes[first:])
	}
	p.Problems = append(p.Problems, refusals...)
	return p.ring.Err()
}

func (p *Plan) settle(c *cardio.Card, t *target) {
	t.settled = true
	differing := t.differing()
	if len(differing) == 0 {
		p.Same++
		return
	}
	records := slices.DeleteFunc(slices.Clone(differing), func(n int) bool { return p.followsLink(t, n, t.goals[n].found) })
	isDerived := t.goals[differing[0]].isDerived()
	switch {
	case len(records) == 0 && isDerived:
	case len(records) == 0:
		p.leave(t.Name, Linked)
	case isDerived && backup.Never(c, t.Path, codec.Update):
		p.leave(t.Name, NeverWrite)
	default:
		p.Changes = append(p.Changes, Change{target: t, Records: records})
	}
}

// differing returns the records that do not hold what they should, in order.
func (t *target) differing() []int {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t.goals)), func(n int) bool {
		return !t.deactivated && bytes.Equal(t.goals[n].found, t.goals[n].wanted)
	})
}

// refusalsOf returns what stands in the way of each change.
func (p *Plan) refusalsOf(c *cardio.Card, changes []Change) (refusals []error) {
	for _, change := range changes {
		if err := p.refusalOf(c, change); err != nil {
			refusals = append(refusals, withRemark(err, change.remark))
		}
	}
	return refusals
}

func (p *Plan) refusalOf(c *cardio.Card, change Change) error {
	t := change.target
	for _, n := range change.Records {
		err := c.Validate(t.Path, t.goals[n].wanted)
		if err == nil && codec.Describe(t.Path).Name == suci.FileName && !p.options.UnsafeWrites {
			err = validateSUCIKeys(t.Name, t.goals[n].wanted)
		}
		if errors.Is(err, cardio.BadRequest) {
			return cardio.BadRequest.Errorf("%w", InvalidError{err})
		}
		if err != nil {
			return err
		}
	}
	if t.deactivated {
		if err := c.Permits(t.Path, codec.Activate); err != nil {
			return withoutKey(t.Name, "activated", err)
		}
	}
	return withoutKey(t.Name, "written", c.Permits(t.Path, codec.Update))
}

func validateSUCIKeys(name string, content []byte) error {
	if err := suci.Validate(content); err != nil {
		return cardio.BadRequest.Errorf("%s: %w", name, err)
	}
	return nil
}

// lacksKey reports whether a refusal is for want of a key that the user can give.
func lacksKey(err error) bool {
	lack := cardio.LackOf(err)
	return lack.Need == cardio.NeedKey && !lack.Blocked
}

// withoutKey names the file and the operation in a refusal for want of a key. Any other error stays as it is.
func withoutKey(name, done string, err error) error {
	if !lacksKey(err) {
		return err
	}
	return cardio.LackOf(err).Mark(cardio.PINRequired.Errorf("%s cannot be %s without its key", name, done))
}

// withRemark adds how to do without a file that the card refuses. It is left out if PIN1 or ADM1 will do.
func withRemark(err, remark error) error {
	key := cardio.LackOf(err).Key
	if remark == nil || key == apdu.PIN1 || key == apdu.ADM1 {
		return err
	}
	return fmt.Errorf("%w (%w)", err, remark)
}

func recordName(file string, record int) string {
	if record == 0 {
		return file
	}
	return fmt.Sprintf("%s/%03d", file, record)
}
