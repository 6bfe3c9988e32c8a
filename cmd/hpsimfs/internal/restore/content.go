package restore

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

var errBothEdited = errors.New("both the raw file and its .json were edited, as the .json's hex shows; remove the one that is not meant")

// goal returns what a record should hold, with the weight that the source gives that.
func (c Content) goal(current []byte, decoder codec.Codec, context codec.Context) (*goal, error) {
	wanted, err := c.wanted(current, decoder, context)
	if err != nil {
		return nil, err
	}
	g := &goal{weight: copied, origin: c.Raw, found: current, wanted: wanted}
	g.edit = func(content []byte) ([]byte, error) {
		if bytes.Equal(content, current) {
			return slices.Clone(wanted), nil
		}
		return c.wanted(content, decoder, c.ownContext()) // the notes have been told
	}
	if c.JSON == nil {
		return g, nil
	}
	if origin, _ := originOf(c.JSON, decoder); origin != nil {
		g.origin = origin
	}
	if !bytes.Equal(wanted, g.origin) {
		g.weight = edited
	}
	return g, nil
}

// ownContext is for decoding without a card. An application then has the directory that its record of EF_DIR shows.
func (c Content) ownContext() codec.Context {
	var shown struct{ Application string }
	_ = json.Unmarshal(text.Decode(c.JSON), &shown) // most files have no such field
	directory := func(aid []byte) string { return cmp.Or(shown.Application, codec.DirectoryName(aid)) }
	return codec.Context{Directory: directory, Note: func(string) {}}
}

// wanted returns the bytes that a record should have. Current is those that the card has.
// What it passes over, it tells the context's Note.
func (c Content) wanted(current []byte, decoder codec.Codec, context codec.Context) ([]byte, error) {
	switch {
	case c.JSON == nil:
		return slices.Clone(c.Raw), nil
	case decoder == nil:
		return nil, errors.New("this file has no JSON form")
	case c.Raw == nil:
		return fromJSON(c.JSON, current, decoder, context)
	default:
		return c.fromBoth(decoder, context)
	}
}

// fromJSON gives a whole copy's own bytes, with its edits. Some fields alone change what the card holds.
func fromJSON(object, current []byte, decoder codec.Codec, context codec.Context) ([]byte, error) {
	origin, isWhole := originOf(object, decoder)
	if !isWhole {
		return decoder.Apply(current, object, context)
	}
	edited, err := decoder.Apply(origin, object, context)
	// Without the raw file, an edit of hex looks just like a second restore of an edited field.
	hexInDoubt := err == nil && bytes.Equal(edited, current) && !bytes.Equal(origin, current)
	if hexInDoubt {
		context.Note("the card has these fields already, and the other hex was ignored; to change bytes, give the raw file")
	}
	return edited, err
}

// fromBoth gives the form that was edited.
func (c Content) fromBoth(decoder codec.Codec, context codec.Context) ([]byte, error) {
	origin, _ := originOf(c.JSON, decoder)
	if origin == nil {
		edited, err := decoder.Apply(c.Raw, c.JSON, context)
		if err == nil && !bytes.Equal(edited, c.Raw) {
			context.Note("the .json has no hex to show which form was edited, so its fields win over the raw file's")
		}
		return edited, err
	}
	edited, err := decoder.Apply(origin, c.JSON, context)
	switch {
	case err != nil:
		return nil, err
	case bytes.Equal(c.Raw, origin):
		return edited, nil
	case bytes.Equal(edited, origin):
		return slices.Clone(c.Raw), nil
	default:
		return nil, errBothEdited
	}
}

// originOf returns the bytes that a JSON object was decoded from, if it still has its hex, and whether it has all its fields.
func originOf(object []byte, decoder codec.Codec) (origin []byte, isWhole bool) {
	var given, all map[string]json.RawMessage
	var copied struct{ Hex text.Hex }
	object = text.Decode(object)
	if json.Unmarshal(object, &given) != nil || json.Unmarshal(object, &copied) != nil || len(copied.Hex) == 0 {
		return nil, false
	}
	_ = json.Unmarshal(decoder.JSON(copied.Hex, codec.Context{}), &all) // JSON returns an object
	for name := range given {
		delete(all, strings.ToLower(name))
	}
	return copied.Hex, len(all) == 0
}

// Contents returns the records that two sources give for one file. Some fields alone
// are fitted to what the other source has, as a restore would fit them to the card.
func Contents(a, b File, decoder codec.Codec) (contentsA, contentsB map[int][]byte, _ error) {
	contentsA, contentsB = map[int][]byte{}, map[int][]byte{}
	// Each side goes again once the other is known.
	err := cmp.Or(a.fill(contentsA, nil, decoder), b.fill(contentsB, contentsA, decoder), a.fill(contentsA, contentsB, decoder))
	return contentsA, contentsB, err
}

// fill adds each record that the file gives whole, or that another has for it to be fitted to.
func (f File) fill(contents, other map[int][]byte, decoder codec.Codec) error {
	for n, c := range f.Records {
		if contents[n] != nil || other[n] == nil && !c.isWhole(decoder) {
			continue
		}
		wanted, err := c.wanted(slices.Clone(other[n]), decoder, c.ownContext())
		if err != nil {
			return fmt.Errorf("%s: %w", recordName(f.Name, n), err)
		}
		contents[n] = wanted
	}
	return nil
}

func (c Content) isWhole(decoder codec.Codec) bool {
	if c.Raw != nil || decoder == nil {
		return true
	}
	_, isWhole := originOf(c.JSON, decoder)
	return isWhole
}
