package restore

import (
	"cmp"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/codec"
)

// Amendment is an edit of one record that does not come from the source.
type Amendment struct {
	Name   string
	Path   codec.Path
	Record int
	Edit   Edit
	// Derived says that no row or flag asks for the edit itself, so a linked file of the source wins over it.
	Derived bool
	// Beneath says that the source's own edit of the record is made after this one, and so wins.
	Beneath bool
	// Activates says that a file which is deactivated is activated first.
	Activates bool
	// Remark, if set, says how to do without the file, should the card refuse it.
	Remark error
}

// Amend adds an edit to a plan. Its file comes after the others, so files are written in the order of their last amendments.
func (p *Plan) Amend(c *cardio.Card, a Amendment) error {
	fcp, err := c.FCP(a.Path)
	if err != nil {
		return err
	}
	deactivated := a.Activates && fcp.Deactivated
	current := codec.Blank(fcp.ContentSize()) // which serves to check the edit, until the file can be read
	if !deactivated {
		current, err = p.ring.Read(c, a.Path, a.Record)
	}
	if err != nil {
		return withRemark(withoutKey(a.Name, "read", err), a.Remark)
	}
	t := cmp.Or(p.byPath[a.Path], &target{Name: a.Name, Path: a.Path, goals: map[int]*goal{}})
	g := a.addedTo(t.goals[a.Record])
	if err := g.recompute(current); err != nil {
		return err
	}
	t.goals[a.Record] = g
	t.remark = a.Remark
	t.deactivated = t.deactivated || deactivated
	p.targets = slices.DeleteFunc(p.targets, func(other *target) bool { return other == t })
	p.add(t)
	return nil
}

// addedTo returns a record's goal with this amendment. The earlier goal may be nil.
func (a Amendment) addedTo(earlier *goal) *goal {
	g := *cmp.Or(earlier, &goal{weight: amended})
	if a.Beneath && g.edit != nil || a.Derived && g.isAdded {
		g.edit = a.Edit.then(g.edit)
	} else {
		g.edit = g.edit.then(a.Edit)
	}
	if !a.Derived {
		g.explicit = g.explicit.then(a.Edit)
	}
	return &g
}

// Has reports whether the plan has a content for a file, even one that the card holds already.
func (p *Plan) Has(path codec.Path) bool { return p.byPath[path] != nil }

// Preview returns what the plan would make of a record with this content, or nil if it has nothing for that record.
// IsEdit says that the source does not merely have a copy of the file.
func (p *Plan) Preview(path codec.Path, record int, content []byte) (wanted []byte, isEdit bool) {
	if !p.Has(path) || p.byPath[path].goals[record] == nil {
		return nil, false
	}
	g := p.byPath[path].goals[record]
	wanted, _ = g.edit(content)
	return wanted, g.weight == edited
}
