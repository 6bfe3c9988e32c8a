package program

import (
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// place is a DF that may hold a subscriber's files.
type place struct {
	name string // in the tree
	path codec.Path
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

// sharedPlaces are the DFs in which GSM keeps its copies of a subscriber's files (TS 51.011 10.3, 10.5).
func sharedPlaces() []place {
	var places []place
	for _, name := range []string{"DF_GSM", "DF_TELECOM"} {
		path, _ := codec.Resolve(codec.MF, name)
		places = append(places, place{path.String(), path})
	}
	return places
}

// value is a column of the row, and the file that holds it.
type value struct {
	column, file string
	edit         editor
}

// editor returns the new bytes of a file, or of its first record.
type editor func(content []byte, decoder codec.Codec) ([]byte, error)

func setField[T string | int](name string, v T) editor {
	return func(content []byte, decoder codec.Codec) ([]byte, error) {
		return decoder.Apply(content, text.JSON(map[string]T{name: v}), codec.Context{})
	}
}

func (s subscriber) values() []value {
	var values []value
	if s.imsi != "" {
		values = append(values, value{"imsi", "EF_IMSI", setField("imsi", s.imsi)})
	}
	if s.mncLength != 0 {
		values = append(values, value{"mnc", "EF_AD", setField("mnc_length", s.mncLength)})
	}
	if s.acc != nil {
		values = append(values, value{"acc", "EF_ACC", func(content []byte, _ codec.Codec) ([]byte, error) {
			if len(content) != len(s.acc) {
				return nil, fmt.Errorf("it has %d bytes, and not 2", len(content))
			}
			return s.acc, nil
		}})
	}
	if s.spn != "" {
		values = append(values, value{"spn", "EF_SPN", setField("name", s.spn)})
	}
	if s.msisdn != "" {
		values = append(values, value{"msisdn", "EF_MSISDN", setField("number", s.msisdn)})
	}
	return values
}

// planValues adds each value of the row to the plan, for each file of the card that holds it.
func (j *job) planValues(c *cardio.Card, places []place) {
	for _, v := range j.subscriber.values() {
		held := false
		for _, at := range places {
			holds, err := j.planValue(c, at, v)
			held = held || holds
			if err != nil {
				j.plan.Problems = append(j.plan.Problems, err)
			}
		}
		switch {
		case !held && v.column == "imsi":
			j.plan.Problems = append(j.plan.Problems, errors.New("the card has no EF_IMSI"))
		case !held:
			j.note("the %s is not written, since the card has no %s with room for it", v.column, v.file)
		}
	}
}

func (j *job) planValue(c *cardio.Card, at place, v value) (holds bool, _ error) {
	path, named := codec.Resolve(at.path, v.file)
	if !named {
		return false, nil
	}
	fcp, err := c.FCP(path)
	if errors.Is(err, cardio.NotFound) {
		return false, nil
	}
	if err != nil {
		return true, err
	}
	// An ISIM's EF_AD has no MNC, and an old one has no byte for it (TS 31.102 4.2.18).
	const sizeWithMNC = 4
	if v.file == "EF_AD" && (codec.KindOf(path.AID()) == codec.ISIM || fcp.Size < sizeWithMNC) {
		return false, nil
	}
	record := 0
	if fcp.Structure != apdu.Transparent {
		record = 1
	}
	name := at.name + "/" + v.file
	return true, j.plan.Amend(c, name, path, record, func(content []byte) ([]byte, error) {
		edited, err := v.edit(content, codec.Describe(path).Codec)
		if err != nil {
			return nil, cardio.BadRequest.Errorf("the %s of line %d does not go into %s: %w", v.column, j.subscriber.line, name, err)
		}
		return edited, nil
	})
}
