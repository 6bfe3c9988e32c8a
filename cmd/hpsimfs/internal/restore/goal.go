package restore

import (
	"bytes"
	"path"
	"slices"

	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/codec"
)

// Real cards keep one body for a USIM's file and its namesake in DF_GSM or DF_TELECOM. No standard marks
// such a link, so it shows only when one of the two is read after the other was written. A copy of the card has
// both files, and its user edits one. The weights let that edit stay, without a write to find the link.

// weight decides which of two linked files gives the content that they share. The higher wins.
type weight int

const (
	amended weight = iota // the source does not have it
	copied                // the source has it, and shows no edit
	edited
)

// Edit returns what a record should hold, given what it holds. It may change its argument.
type Edit func(content []byte) ([]byte, error)

// then returns the edit that makes e, unless e is nil, and then next.
func (e Edit) then(next Edit) Edit {
	if e == nil {
		return next
	}
	return func(content []byte) ([]byte, error) {
		content, err := e(content)
		if err != nil {
			return nil, err
		}
		return next(content)
	}
}

// goal is what one record should hold.
type goal struct {
	weight weight
	origin []byte // what the source's card held, if that is known
	edit   Edit
	// isAdded says that the edit is a line that was added to an export.
	isAdded bool
	// explicit is the part of the edit that the user asked for in a row or a flag. It is made even if a linked file has another content. It may be nil.
	explicit Edit

	found, wanted []byte
}

// newGoal returns what a source's content makes of a record, with the weight that the source gives that.
func newGoal(c backup.Content, current []byte, decoder codec.Codec, context codec.Context) (*goal, error) {
	wanted, err := c.BytesInContext(current, decoder, context)
	origin, showsEdits := c.Origin(decoder)
	g := &goal{weight: copied, origin: origin, isAdded: c.IsAdded(), found: current, wanted: wanted}
	if showsEdits && !bytes.Equal(wanted, origin) {
		g.weight = edited
	}
	g.edit = func(content []byte) ([]byte, error) {
		if bytes.Equal(content, current) {
			return slices.Clone(wanted), nil
		}
		return c.Bytes(content, decoder) // without notes, since the first call gave them
	}
	return g, err
}

// recompute makes the goal's edit on what the card holds now.
func (g *goal) recompute(current []byte) error {
	wanted, err := g.edit(slices.Clone(current))
	if err != nil {
		return err
	}
	g.found, g.wanted = current, wanted
	return nil
}

// isDerived reports whether the goal comes from neither the source, nor a row, nor a flag.
func (g *goal) isDerived() bool { return g.weight == amended && g.explicit == nil }

func (g *goal) hasExplicitEdit(content []byte) bool {
	if g.explicit == nil {
		return true
	}
	wanted, err := g.explicit(slices.Clone(content))
	return err == nil && bytes.Equal(wanted, content)
}

// outweighs reports whether a goal counts for a linked file too, in the place of that file's own.
func (g *goal) outweighs(other *goal) bool {
	// Files that differed on the source's card were not linked there, so the source does ask for two contents.
	wereEqual := g.origin == nil || other.origin == nil || bytes.Equal(g.origin, other.origin)
	return g.weight > other.weight && wereEqual
}

// target is a file of the card, with a goal for some of its records. Record 0 is a transparent file's content.
type target struct {
	Name  string
	File  codec.Name // only for a file of the source
	Path  codec.Path
	goals map[int]*goal

	remark      error // for a refusal
	deactivated bool  // it must be activated first, and its content is not known until then
	unread      bool  // the card did not give its content
	settled     bool
}

// isNamesakeOf reports whether the card may have linked two files.
func (t *target) isNamesakeOf(other *target) bool {
	alike := t.Path.FID() == other.Path.FID() || path.Base(t.Name) == path.Base(other.Name)
	return alike && t.Path.Parent() != other.Path.Parent()
}

// followsLink reports whether a record holds what a namesake of more weight is to hold.
func (p *Plan) followsLink(t *target, record int, content []byte) bool {
	own := t.goals[record]
	givesContent := func(other *target) bool {
		g := other.goals[record]
		return g != nil && g.outweighs(own) && bytes.Equal(g.wanted, content) && other.isNamesakeOf(t)
	}
	return slices.ContainsFunc(p.targets, givesContent) && own.hasExplicitEdit(content)
}
