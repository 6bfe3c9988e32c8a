package program

import (
	"errors"
	"fmt"
	"iter"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
)

// filesNamed is [subscriber.Layout.Files], but it skips a file that gives an error, and makes the plan refuse the card.
func (j *job) filesNamed(c *cardio.Card, name string) iter.Seq[subscriber.File] {
	return func(yield func(subscriber.File) bool) {
		for f, err := range j.layout.Files(c, name) {
			j.refuse(err)
			if err == nil && !yield(f) {
				return
			}
		}
	}
}

// change is an edit that the job wants to make in some of a card's files.
type change struct {
	edit   restore.Edit
	origin Origin // names the edit in messages

	derived   bool // no cell gives the value, so a template that was written for the job wins over the edit
	optional  bool // Options.KeepNetwork would leave the edit out, and a deactivated file is skipped
	required  bool // a card without the file is refused
	activates bool // a deactivated file is activated first
}

// planFiles adds a change of each file of one name, in its content or its first record. It returns those files.
func (j *job) planFiles(c *cardio.Card, name string, ch change) (files []subscriber.File) {
	for f := range j.filesNamed(c, name) {
		j.planRecord(c, f, f.FirstRecord(), ch)
		files = append(files, f)
	}
	if len(files) == 0 && ch.required {
		j.refuseWithout(name, ch.origin)
	}
	return files
}

// refuseWithout refuses a card that lacks a file. It names only one file for each origin, since a card without an ISIM lacks several.
func (j *job) refuseWithout(file string, origin Origin) {
	if !errors.Is(errors.Join(j.plan.Problems...), origin) {
		j.refuse(fmt.Errorf("the card has no %s, which %w needs", file, origin))
	}
}

func (j *job) planRecord(c *cardio.Card, f subscriber.File, record int, ch change) {
	edit := func(content []byte) ([]byte, error) {
		edited, err := ch.edit(content)
		if err != nil {
			return nil, cardio.BadRequest.Errorf("%w does not go into %s: %w", ch.origin, f.Name, err)
		}
		return edited, nil
	}
	a := restore.Amendment{
		Name: f.Name, Path: f.Path, Record: record, Edit: edit,
		Derived: ch.derived, Beneath: ch.derived && !j.templateIsCopy, Activates: ch.activates,
	}
	if ch.optional {
		a.Remark = NetworkFileError{errors.New("that file can be left as it is")}
	}
	err := j.plan.Amend(c, a)
	if !errors.Is(err, cardio.Deactivated) {
		j.refuse(err)
		return
	}
	switch df, _ := c.FCP(f.Path.Parent()); { // if the DF cannot be selected, the file's own error is reported
	case ch.optional, f.IsSwitchedOff(c, err): // no phone reads it
	case df.Deactivated:
		lack := cardio.Lack{Need: cardio.NeedActivation, Path: f.Path.Parent()}
		j.refuse(lack.Mark(cardio.Deactivated.Errorf("%s is deactivated, and %w goes into it", f.Path.Parent(), ch.origin)))
	default:
		j.refuse(err)
	}
}
