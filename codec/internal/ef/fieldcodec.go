package ef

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

// FieldCodec is a Codec for a struct T whose zero value has null in every field.
type FieldCodec[T any] struct {
	// Writable names the fields that Encode reads. The others are derived.
	Writable []string
	// Clearable lets null in every writable field blank the content. Elsewhere
	// null is refused, since a script writes null for an unset variable.
	Clearable bool
	// Decode reads a content that is not blank.
	Decode func(content []byte, c Context) (T, error)
	// Encode gets a copy of the content to edit, the fields that the content
	// has, and the fields that it should have. Every field of old is null if the
	// content is blank or does not decode.
	Encode func(content []byte, old, wanted T) ([]byte, error)
}

// OrZero returns the value of a field, or the zero value for a field that is null.
func OrZero[T any](field *T) T {
	if field == nil {
		var zero T
		return zero
	}
	return *field
}

// fields is a JSON object whose values are still text.
type fields map[string]json.RawMessage

var null = json.RawMessage("null")

// value decodes a content. Every field is null if the content is blank or does not decode.
func (f FieldCodec[T]) value(content []byte, c Context) (T, error) {
	var allNull T
	if isBlank(content) {
		return allNull, nil
	}
	decoded, err := f.Decode(content, c)
	if err != nil {
		return allNull, err
	}
	return decoded, nil
}

// Validate says why a content does not decode. Blank content is valid.
func (f FieldCodec[T]) Validate(content []byte) error {
	_, err := f.value(content, Context{})
	return err
}

// JSON returns the fields of T, and then the fields that every file has.
func (f FieldCodec[T]) JSON(content []byte, c Context) []byte {
	v, err := f.value(content, c)
	common := struct {
		Hex   text.Hex `json:"hex"`
		Error string   `json:"error,omitempty"`
	}{Hex: content}
	if err != nil {
		common.Error = err.Error()
	}
	// A type parameter cannot be embedded, so the two objects are joined as text.
	head := bytes.TrimSuffix(text.JSON(v), []byte("\n}\n"))
	tail := bytes.TrimPrefix(text.JSON(common), []byte("{"))
	return slices.Concat(head, []byte(","), tail)
}

// Apply returns the content with those fields of a JSON object that differ from it.
func (f FieldCodec[T]) Apply(content, object []byte, c Context) ([]byte, error) {
	given, err := parseFields(object)
	if err != nil {
		return nil, err
	}
	current := fields{"error": null} // the name is known even where JSON leaves the field out
	if err := json.Unmarshal(f.JSON(content, c), &current); err != nil {
		return nil, err
	}
	merged, changed, err := f.merge(current, given)
	if err != nil {
		return content, err
	}
	if !changed {
		return content, nil
	}
	if f.Clearable && merged.allNull() {
		return Blank(len(content)), nil
	}
	var wanted T
	if err := text.ParseJSON(text.JSON(merged), &wanted); err != nil {
		return nil, err
	}
	old, _ := f.value(content, c) // content that does not decode is replaced
	edited, err := f.Encode(slices.Clone(content), old, wanted)
	if err != nil {
		return nil, err
	}
	return edited, f.Validate(edited)
}

// merge returns the writable fields with the given ones applied, and whether any has changed.
func (f FieldCodec[T]) merge(current, given fields) (merged fields, changed bool, err error) {
	merged = fields{}
	for _, name := range f.Writable {
		merged[name] = current[name]
	}
	writable := strings.Join(f.Writable, ", ")
	var differingDerived []string
	for _, name := range slices.Sorted(maps.Keys(given)) {
		old, known := current[name]
		if !known {
			return nil, false, fmt.Errorf("unknown field %.24q; this file takes %s", name, writable)
		}
		if sameJSON(old, given[name]) {
			continue
		}
		if slices.Contains(f.Writable, name) {
			merged[name] = given[name]
			changed = true
		} else {
			differingDerived = append(differingDerived, name)
		}
	}
	// Beside a change, a derived field that differs is merely stale. Alone, it
	// is an edit that would be lost without a word.
	if !changed && len(differingDerived) > 0 {
		name := differingDerived[len(differingDerived)-1]
		return nil, false, fmt.Errorf("%s is derived and differs from the card's; change %s, or write the raw file", name, writable)
	}
	return merged, changed, nil
}

func (f fields) allNull() bool {
	for _, value := range f {
		if !sameJSON(value, null) {
			return false
		}
	}
	return true
}

// parseFields reads a JSON object, with its names in lower case and none twice.
func parseFields(object []byte) (fields, error) {
	decoder := json.NewDecoder(bytes.NewReader(text.Decode(object)))
	first, _ := decoder.Token()
	if first != json.Delim('{') {
		return nil, errors.New(`the JSON must be an object, such as {"field": "value"}`)
	}
	if err := text.ParseJSON(object, new(json.RawMessage)); err != nil {
		return nil, err
	}
	given := fields{}
	for decoder.More() {
		token, _ := decoder.Token() // ParseJSON has checked the syntax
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

func sameJSON(a, b []byte) bool { return canonicalJSON(a) == canonicalJSON(b) }

// canonicalJSON writes a JSON value again, so that equal values have one spelling.
func canonicalJSON(raw []byte) string {
	var v any
	if err := json.Unmarshal(raw, &v); err != nil {
		return string(raw)
	}
	return string(text.JSON(v))
}
