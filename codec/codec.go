// Package codec turns the contents of a card's elementary files into JSON and
// back, and holds the catalogue of files and the access rules. It does no I/O.
//
// [Describe] gives the catalogue's row for a [Path], and the row's [Codec]
// decodes and edits the file's bytes.
package codec

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// Context is what a decoder needs from other files. A nil function means unknown.
type Context struct {
	// AD returns the content of the EF_AD beside the file, if that can be read.
	AD func() []byte
	// Directory returns the name of an application's directory.
	Directory func(aid []byte) string
}

// Codec decodes and edits the content of one kind of file, or of one of its records.
type Codec interface {
	// JSON returns the fields. They are null if the content is blank or does not decode.
	JSON(content []byte, c Context) []byte
	// Validate says why a content does not decode. Blank content is valid.
	Validate(content []byte) error
	// Apply returns the content with those fields of a JSON object that differ from it.
	Apply(content, object []byte, c Context) ([]byte, error)
}

// Blank returns n bytes of unused content.
func Blank(n int) []byte { return bytes.Repeat([]byte{0xFF}, n) }

// isBlank reports whether every byte is FF.
func isBlank(content []byte) bool { return bytes.Count(content, []byte{0xFF}) == len(content) }

// fit pads an encoding to the size of its file or record.
func fit(encoded []byte, size int) ([]byte, error) {
	if len(encoded) > size {
		return nil, fmt.Errorf("that needs %d bytes, and the card has room for %d", len(encoded), size)
	}
	return append(encoded, Blank(size-len(encoded))...), nil
}

// fieldCodec is a Codec for a struct T whose zero value has null in every field.
type fieldCodec[T any] struct {
	decode func(content []byte, c Context) (T, error)
	// encode gets a copy of the content to edit, what it decoded to, and what it should.
	encode func(content []byte, old, wanted T) ([]byte, error)
	// primary names the fields that encode reads. The others are derived.
	primary []string
	// clearable lets null in every primary field blank the content. Elsewhere
	// null is refused, since it is what a script writes for an unset variable.
	clearable bool
}

type fields map[string]json.RawMessage

func (f fieldCodec[T]) value(content []byte, c Context) (v T, err error) {
	if isBlank(content) {
		return v, nil
	}
	decoded, err := f.decode(content, c)
	if err != nil {
		return v, err
	}
	return decoded, nil
}

func (f fieldCodec[T]) Validate(content []byte) error {
	_, err := f.value(content, Context{})
	return err
}

func (f fieldCodec[T]) JSON(content []byte, c Context) []byte {
	v, err := f.value(content, c)
	common := struct {
		Hex   text.Hex `json:"hex"`
		Error string   `json:"error,omitempty"`
	}{Hex: content}
	if err != nil {
		common.Error = err.Error()
	}
	// A type parameter cannot be embedded, so the two objects are joined as text.
	return slices.Concat(bytes.TrimSuffix(text.JSON(v), []byte("\n}\n")), []byte(","), text.JSON(common)[1:])
}

func (f fieldCodec[T]) Apply(content, object []byte, c Context) ([]byte, error) {
	given, err := parseFields(object)
	if err != nil {
		return nil, err
	}
	current := fields{"error": json.RawMessage("null")}
	if err := json.Unmarshal(f.JSON(content, c), &current); err != nil {
		return nil, err
	}
	merged, err := f.merge(current, given)
	if err != nil || merged == nil {
		return content, err
	}
	if f.clearable && !slices.ContainsFunc(f.primary, func(name string) bool { return !sameJSON(merged[name], []byte("null")) }) {
		return Blank(len(content)), nil
	}
	var wanted T
	if err := text.ParseJSON(text.JSON(merged), &wanted); err != nil {
		return nil, err
	}
	old, _ := f.value(content, c) // content that does not decode is replaced
	edited, err := f.encode(slices.Clone(content), old, wanted)
	if err != nil {
		return nil, err
	}
	return edited, f.Validate(edited)
}

// merge returns the primary fields with the given ones applied, or nil if none differs.
func (f fieldCodec[T]) merge(current, given fields) (fields, error) {
	merged := fields{}
	for _, name := range f.primary {
		merged[name] = current[name]
	}
	writable := strings.Join(f.primary, ", ")
	changed, derived := false, ""
	for _, name := range slices.Sorted(maps.Keys(given)) {
		old, known := current[name]
		switch {
		case !known:
			return nil, fmt.Errorf("unknown field %.24q; this file takes %s", name, writable)
		case sameJSON(old, given[name]):
		case slices.Contains(f.primary, name):
			merged[name], changed = given[name], true
		default:
			derived = name
		}
	}
	switch {
	case changed:
		return merged, nil
	case derived != "":
		return nil, fmt.Errorf("%s is derived and differs from the card's; change %s, or write the raw file", derived, writable)
	default:
		return nil, nil
	}
}

// parseFields reads a JSON object, with its names in lower case and none twice.
func parseFields(object []byte) (fields, error) {
	decoder := json.NewDecoder(bytes.NewReader(text.Decode(object)))
	if open, _ := decoder.Token(); open != json.Delim('{') {
		return nil, errors.New(`the JSON must be an object, such as {"field": "value"}`)
	}
	if err := text.ParseJSON(object, new(json.RawMessage)); err != nil {
		return nil, err
	}
	given := fields{}
	for decoder.More() {
		token, _ := decoder.Token() // it is valid JSON
		name := strings.ToLower(fmt.Sprint(token))
		var value json.RawMessage
		if err := decoder.Decode(&value); err != nil {
			return nil, err
		}
		if _, twice := given[name]; twice {
			return nil, fmt.Errorf("the field %.24q is given twice", name)
		}
		given[name] = value
	}
	return given, nil
}

func sameJSON(a, b []byte) bool {
	canonical := func(raw []byte) string {
		var v any // any JSON value, to be written again in one spelling
		if json.Unmarshal(raw, &v) != nil {
			return string(raw)
		}
		return string(text.JSON(v))
	}
	return canonical(a) == canonical(b)
}

// overlay puts an encoding at the start of a content, and keeps the bytes after it.
func overlay(content, encoded []byte) ([]byte, error) {
	_, err := fit(encoded, len(content))
	copy(content, encoded)
	return content, err
}

func orZero[T any](p *T) (v T) {
	if p != nil {
		v = *p
	}
	return v
}
