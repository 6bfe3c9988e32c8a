package ef

import (
	"bytes"
	"errors"
	"slices"
)

// Disagreement is a fault that lies between two fields.
type Disagreement struct {
	Text string
	// Temporary says that a later write of the other field may mend it. An edit that gives one field alone gets only a note.
	Temporary bool
}

// checkAgreement refuses an edit after which the fields disagree. An edit of one field need not mend what was wrong before.
func (f FieldCodec[T]) checkAgreement(given fields, content, edited []byte, c Context) error {
	if f.Disagreements == nil {
		return nil
	}
	before, _ := f.value(content, c) // content that does not decode has no fields to disagree
	after, _ := f.value(edited, c)
	givesAll := !slices.ContainsFunc(f.Writable, func(name string) bool { return given[name] == nil })
	for _, d := range f.Disagreements(after) {
		switch {
		case slices.Contains(f.Disagreements(before), d) && (!givesAll || bytes.Equal(content, edited)):
		case d.Temporary && !givesAll:
			c.note(d.Text)
		default:
			return errors.New(d.Text)
		}
	}
	return nil
}
