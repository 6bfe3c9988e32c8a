package program

import (
	"cmp"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// derivedText is a value that the job has worked out. It is written if the row leaves that column empty.
type derivedText struct {
	text   string
	origin Origin
}

// hasText reports whether the row gives a column, or something was derived for it.
func (j *job) hasText(column sheet.Column) bool {
	return j.subscriber.Texts[column] != "" || j.derived[column].text != ""
}

// planValues adds each of a subscriber's values that has a text, in the order of their table.
func (j *job) planValues(c *cardio.Card) {
	for _, v := range subscriber.Values {
		if j.hasText(v.Column) {
			j.planValue(c, v)
		}
	}
}

func (j *job) planValue(c *cardio.Card, v subscriber.Value) {
	text, derived := j.subscriber.Texts[v.Column], j.derived[v.Column]
	ch := change{
		origin:    Origin(fmt.Sprintf("the %s of line %d", v.Column, j.row.Line)),
		required:  v.Column == sheet.IMSI || derived.origin == ForIMS,
		activates: v.Activates,
	}
	if text == "" {
		text, ch.origin, ch.derived = derived.text, derived.origin, true
	}
	ch.edit = func(content []byte) ([]byte, error) { return v.Field.Set(content, text) }
	files := j.planFiles(c, v.File, ch)
	switch {
	case len(files) > 0 && !ch.derived:
		j.used = append(j.used, v.Column)
	case len(files) == 0 && !ch.required: // without the line's number, so that a tray prints the note once
		j.note("%w is not written, since the card has no %s to hold it", cmp.Or(derived.origin, Origin("the "+v.Column)), v.File)
	}
	for _, f := range files {
		if v.Column == sheet.IMPU {
			j.planFurtherIMPUs(c, f, ch.origin)
		}
		j.planService(c, f, v.Service, ch.origin)
	}
}

// planService switches on the service of a file. That comes after the file,
// so that a card which is pulled never offers a service that it cannot give.
func (j *job) planService(c *cardio.Card, f subscriber.File, service subscriber.Service, origin Origin) {
	table, hasService := f.Table(service)
	if !hasService {
		return
	}
	_, err := c.FCP(table.Path)
	switch {
	case !errors.Is(err, cardio.NotFound): // planRecord reports any other error
		j.planRecord(c, table, 0, change{edit: switchService(service.Number, true), origin: origin, activates: true})
	case service.NeedsTable():
		j.refuseWithout(service.Table, origin)
	}
}

func switchService(number int, on bool) restore.Edit {
	return func(table []byte) ([]byte, error) { return table, codec.Services(table).Set(number, on) }
}
