package backup

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// Content is a record, or a transparent file, as raw bytes, as JSON, or as both. Nil stands for a form that is not given.
type Content struct {
	Raw, JSON []byte
	// IsStart says that Raw may be only the start of a transparent file, whose rest stays as it is.
	IsStart bool

	replaced []byte // an export's own bytes, if a later line gave others
}

// IsAdded reports whether a line of a script gave the content, in the place of the export's own.
func (c Content) IsAdded() bool { return c.replaced != nil }

// Origin returns what the source's card held, if that is known, and whether the source can show an edit of that.
func (c Content) Origin(decoder codec.Codec) (origin []byte, showsEdits bool) {
	if origin, _ := originOf(c.JSON, decoder); origin != nil {
		return origin, true
	}
	if c.IsAdded() {
		return c.replaced, true
	}
	return c.Raw, c.JSON != nil
}

// IsEdited reports whether a line written by hand gives a file its content, or the hex in a .json shows an edit.
func (f *File) IsEdited() bool {
	for _, c := range f.Records {
		origin, _ := originOf(c.JSON, f.Name.Row.Codec)
		if origin == nil {
			continue
		}
		if wanted, err := c.Bytes(origin, f.Name.Row.Codec); err == nil && !bytes.Equal(wanted, origin) {
			return true
		}
	}
	return f.ByHand
}

// Bytes is BytesInContext for a caller who has no card to ask. An application then has the directory that its record of EF_DIR shows.
func (c Content) Bytes(current []byte, decoder codec.Codec) ([]byte, error) {
	var shown struct{ Application string }
	_ = json.Unmarshal(text.Decode(c.JSON), &shown) // most files have no such field
	directory := func(aid []byte) string { return cmp.Or(shown.Application, codec.DirectoryName(aid)) }
	return c.BytesInContext(current, decoder, codec.Context{Directory: directory, Note: func(string) {}})
}

// BytesInContext returns the bytes that a record should have. Current is what the card has there now.
// The context's Note is told of any edit that is ignored.
func (c Content) BytesInContext(current []byte, decoder codec.Codec, context codec.Context) ([]byte, error) {
	switch {
	case c.IsStart && len(c.Raw) < len(current):
		return slices.Concat(c.Raw, current[len(c.Raw):]), nil
	case c.JSON == nil:
		return slices.Clone(c.Raw), nil
	case decoder == nil:
		return nil, errors.New("this file has no JSON form")
	case c.NeedsCurrent(decoder):
		return decoder.Apply(current, c.JSON, context)
	default:
		return c.editedForm(current, decoder, context)
	}
}

// editedForm gives the bytes of the form that the user has edited. The hex in the JSON shows what both forms were at first.
func (c Content) editedForm(current []byte, decoder codec.Codec, context codec.Context) ([]byte, error) {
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
	// Without the raw file, an edit of hex looks just like a second restore of an edited field.
	case c.Raw == nil && bytes.Equal(edited, current) && !bytes.Equal(origin, current):
		context.Note("the card has these fields already, and the other hex was ignored; to change bytes, give the raw file")
		return edited, nil
	case c.Raw == nil, bytes.Equal(c.Raw, origin):
		return edited, nil
	case bytes.Equal(edited, origin):
		return slices.Clone(c.Raw), nil
	default:
		return nil, errors.New("both the raw file and its .json were edited, as the .json's hex shows; remove the one that is not meant")
	}
}

// originOf returns the bytes that a JSON object was decoded from, if it still has its hex, and whether it has all its fields.
func originOf(object []byte, decoder codec.Codec) (origin []byte, isWhole bool) {
	var given, all map[string]json.RawMessage
	var copied struct{ Hex text.Hex }
	object = text.Decode(object)
	if decoder == nil || json.Unmarshal(object, &given) != nil || json.Unmarshal(object, &copied) != nil || len(copied.Hex) == 0 {
		return nil, false
	}
	_ = json.Unmarshal(decoder.JSON(copied.Hex, codec.Context{}), &all) // JSON returns an object
	for name := range given {
		delete(all, strings.ToLower(name))
	}
	return copied.Hex, len(all) == 0
}

// NeedsCurrent reports whether the content is only some fields, which give no bytes by themselves.
func (c Content) NeedsCurrent(decoder codec.Codec) bool {
	_, isWhole := originOf(c.JSON, decoder)
	return c.Raw == nil && decoder != nil && !isWhole
}
