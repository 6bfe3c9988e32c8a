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
	return withFlags(name, "written", c.Permits(path, codec.Update))
}
