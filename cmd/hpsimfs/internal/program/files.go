package program

import (
	"errors"
	"fmt"
	"iter"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/usim"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// place is a DF that may hold a subscriber's files.
type place struct {
	name string // in the tree
	path codec.Path
}

// child returns a file that the catalogue names in this DF, whether or not the card has it.
func (p place) child(name string) (_ place, named bool) {
	path, named := codec.Resolve(p.path, name)
	return place{p.name + "/" + name, path}, named
}

// applications returns those that authenticate: the one in use, and every HPSIM, USIM and ISIM that the card has.
func applications(c *cardio.Card) ([]place, error) {
	var places []place
	for app, err := range c.Directory() {
		if err != nil {
			return nil, err
		}
		if codec.KindOf(app.Path.AID()) == "" && app != c.Application() {
			continue
		}
		_, err := c.FCP(app.Path)
		if errors.Is(err, cardio.NotFound) {
			continue // EF_DIR names an application that the card lacks
		}
		if err != nil {
			return nil, err
		}
		places = append(places, place{"MF/" + app.Name, app.Path})
	}
	return places, nil
}

// placesOf returns the applications, a USIM's DFs for GSM and 5G (TS 31.102 4.4.3, 4.4.11),
// and the DFs in which GSM keeps its copies of a subscriber's files (TS 51.011 10.3, 10.5).
func placesOf(apps []place) []place {
	places := slices.Clone(apps)
	for _, parent := range append(slices.Clone(apps), place{"MF", codec.MF}) {
		for _, name := range []string{"DF_GSM-ACCESS", "DF_5GS", "DF_GSM", "DF_TELECOM"} {
			if df, named := parent.child(name); named {
				places = append(places, df)
			}
		}
	}
	return places
}

// cardFile is an EF that the card has.
type cardFile struct {
	place

	fcp apdu.FCP
}

// filesNamed yields the card's files of a name, in all the places. It yields each while that is selected, which saves
// selecting it again. A fault becomes a problem of the plan.
func (j *job) filesNamed(c *cardio.Card, name string) iter.Seq[cardFile] {
	return func(yield func(cardFile) bool) {
		for _, df := range j.places {
			file, named := df.child(name)
			// An ISIM's EF_AD has no MNC, and that is all that is wanted of the file.
			if !named || name == "EF_AD" && codec.KindOf(df.path.AID()) == codec.ISIM {
				continue
			}
			c.Expect(file.path) // or a false "not found" would leave it to the last subscriber
			fcp, err := c.FCP(file.path)
			switch {
			case errors.Is(err, cardio.NotFound):
			case err != nil && !errors.Is(err, cardio.Deactivated): // reading that one tells of it
				j.refuse(err)
			case name == "EF_AD" && err == nil && fcp.Size < sizeWithMNC:
			case !yield(cardFile{file, fcp}):
				return
			}
		}
	}
}

// sizeWithMNC is that of an EF_AD which has a byte for the length of the MNC. An old one has none (TS 31.102 4.2.18).
const sizeWithMNC = 4

// editor returns the new bytes of a file, or of a record.
type editor func(content []byte, decoder codec.Codec) ([]byte, error)

func setField[T string | int | []int](name string, v T) editor {
	return func(content []byte, decoder codec.Codec) ([]byte, error) {
		return decoder.Apply(content, text.JSON(map[string]T{name: v}), codec.Context{})
	}
}

func setService(number int, on bool) editor {
	return func(table []byte, _ codec.Codec) ([]byte, error) { return table, usim.Services(table).Set(number, on) }
}

// value is something that each file of one name should hold, in its content or its first record.
type value struct {
	file string
	edit editor
	// Either a column of the row gives it, or something else: an option, or the rules of this package.
	column sheet.Column
	source Origin

	derived   bool // a template that was written for the job wins over it
	optional  bool // Options.KeepNetwork does without it, and so does a file that is deactivated
	required  bool // a card without the file is refused
	activates bool // a file that is deactivated is activated for it
}

func (j *job) describe(v value) Origin {
	if v.column != "" {
		return Origin(fmt.Sprintf("the %s of line %d", v.column, j.row.Line))
	}
	return v.source
}

// planValue adds a value to the plan, and reports whether the card has a file for it.
func (j *job) planValue(c *cardio.Card, v value) (held bool) {
	for f := range j.filesNamed(c, v.file) {
		j.planRecord(c, f, min(1, f.fcp.Records), v)
		held = true
	}
	switch {
	case held && v.column != "":
		j.used = append(j.used, v.column)
	case !held && v.required:
		j.refuse(fmt.Errorf("the card has no %s, which %w needs", v.file, j.describe(v)))
	case !held && v.column != "":
		j.note("the %s is not written, since the card has no %s with room for it", v.column, v.file)
	case !held:
		j.note("%w is not written, since the card has no %s with room for it", v.source, v.file)
	}
	return held
}

func (j *job) planRecord(c *cardio.Card, f cardFile, record int, v value) {
	edit := func(content []byte) ([]byte, error) {
		edited, err := v.edit(content, codec.Describe(f.path).Codec)
		if err != nil {
			return nil, cardio.BadRequest.Errorf("%w does not go into %s: %w", j.describe(v), f.name, err)
		}
		return edited, nil
	}
	a := restore.Amendment{
		Name: f.name, Path: f.path, Record: record, Edit: edit,
		Derived: v.derived, Beneath: v.derived && !j.templateIsCopy, Activates: v.activates,
	}
	if v.optional {
		a.Remark = NetworkFileError{errors.New("that file can be left as it is")}
	}
	err := j.plan.Amend(c, a)
	if !errors.Is(err, cardio.Deactivated) {
		j.refuse(err)
		return
	}
	switch df, _ := c.FCP(f.path.Parent()); {
	case v.optional: // no phone reads it
	case df.Deactivated && f.path.Root() == codec.MF: // GSM's copies, on a card that has GSM switched off
	case df.Deactivated:
		lack := cardio.Lack{Need: cardio.NeedActivation, Path: f.path.Parent()}
		j.refuse(lack.Mark(cardio.Deactivated.Errorf("%s is deactivated, and %w goes into it", f.path.Parent(), j.describe(v))))
	default:
		j.refuse(err)
	}
}

// planColumns adds the columns that go to one file each, and need no more than that.
func (j *job) planColumns(c *cardio.Card) {
	if j.subscriber.acc != nil {
		j.planValue(c, value{file: "EF_ACC", column: sheet.ACC, edit: setField("classes", j.subscriber.acc)})
	}
	for _, each := range []struct {
		column      sheet.Column
		file, field string
	}{
		{sheet.SPN, "EF_SPN", "name"},
		{sheet.MSISDN, "EF_MSISDN", "number"},
		{sheet.SMSC, "EF_SMSP", "service_centre"},
	} {
		if cell := j.subscriber.texts[each.column]; cell != "" {
			j.planValue(c, value{file: each.file, column: each.column, edit: setField(each.field, cell)})
		}
	}
}
