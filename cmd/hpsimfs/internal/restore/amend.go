package restore

import (
	"bytes"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/codec"
)

// Amend changes what the plan wants a record to hold. Edit is given what the record would hold
// without it. A change that is new to the plan comes after the others, and is checked as they are.
func (p *Plan) Amend(c *cardio.Card, name string, path codec.Path, record int, edit func([]byte) ([]byte, error)) error {
	current, err := c.Read(path, record)
	if err != nil {
		return withFlags(name, "read", err)
	}
	i := slices.IndexFunc(p.Changes, func(change Change) bool { return change.Path == path })
	if i < 0 {
		i = len(p.Changes)
		p.Changes = append(p.Changes, Change{Name: name, Path: path, Records: map[int][]byte{}})
	}
	defer func() {
		p.Changes = slices.DeleteFunc(p.Changes, func(change Change) bool { return len(change.Records) == 0 })
	}()
	records := p.Changes[i].Records
	planned, isPlanned := records[record]
	if !isPlanned {
		planned = current
	}
	wanted, err := edit(slices.Clone(planned))
	if err != nil {
		return err
	}
	if bytes.Equal(wanted, current) {
		delete(records, record)
		return nil
	}
	records[record] = wanted
	delete(p.Changes[i].edits, record)
	if !isPlanned {
		p.Changes[i].setEdit(record, edit)
	}
	return withFlags(name, "written", c.Permits(path, codec.Update))
}

func (c *Change) setEdit(record int, edit func([]byte) ([]byte, error)) {
	if c.edits == nil {
		c.edits = map[int]func([]byte) ([]byte, error){}
	}
	c.edits[record] = edit
}

// editAgain makes a record's edit on what the card holds now. Cards link files, so
// an earlier change may have reached this one, and the planned bytes would undo that.
func (c Change) editAgain(card *cardio.Card, record int) error {
	edit := c.edits[record]
	if edit == nil {
		return nil
	}
	current, err := card.Read(c.Path, record)
	if err != nil {
		return err
	}
	wanted, err := edit(slices.Clone(current))
	if err != nil {
		return err
	}
	c.Records[record] = wanted
	return nil
}
