package text

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// JSON returns v indented and ending in a newline, as every file of hpsimfs has it.
// JSON panics if v cannot be encoded, which none of the project's own types causes.
func JSON[T any](v T) []byte {
	var b bytes.Buffer
	encoder := json.NewEncoder(&b)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(v); err != nil {
		panic(err)
	}
	return b.Bytes()
}

// ErrUnfinished is the error for JSON that is right so far, but stops early.
var ErrUnfinished = errors.New("the JSON is unfinished")

// ParseJSON reads one JSON value in any encoding that Decode knows, and refuses
// unknown fields. Its errors name a line or a field, but never a value, which may be a key.
func ParseJSON[T any](b []byte, into *T) error {
	b = Decode(decodablePrefix(b))
	decoder := json.NewDecoder(bytes.NewReader(b))
	decoder.DisallowUnknownFields()
	err := decoder.Decode(into)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		before := b[:max(0, syntax.Offset-1)]
		return fmt.Errorf("not valid JSON at line %d", 1+bytes.Count(before, []byte("\n")))
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("%s must be %s", fieldOf[T](b, err), describe(mismatch.Type))
	}
	switch {
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return ErrUnfinished
	case err != nil && strings.HasPrefix(err.Error(), "json: "): // an unknown field
		return errors.New(strings.TrimPrefix(err.Error(), "json: "))
	case err != nil: // from a type's UnmarshalText, which does not know its field
		return fmt.Errorf("%s: %w", fieldOf[T](b, err), err)
	case len(bytes.TrimSpace(b[decoder.InputOffset():])) > 0:
		return errors.New("there is more text after the JSON")
	}
	return nil
}

// fieldOf names the field that caused an error of decoding, such as keys[1].name.
func fieldOf[T any](document []byte, err error) string {
	path := pathOfFailure(document, func(part []byte) bool {
		again := json.Unmarshal(part, new(T))
		return again != nil && again.Error() == err.Error()
	})
	return cmp.Or(Printable(strings.TrimPrefix(path, ".")), "the JSON")
}

// pathOfFailure returns the path, such as ".keys[1].name", to the member that still fails when all the others are left out.
func pathOfFailure(value []byte, fails func(value []byte) bool) string {
	var object map[string]json.RawMessage
	var list []json.RawMessage
	_ = json.Unmarshal(value, &object) // a value is at most one of the two
	_ = json.Unmarshal(value, &list)
	if object != nil && fails([]byte("{}")) || list != nil && fails([]byte("[]")) {
		return "" // the fault is in none of its members
	}
	for _, name := range slices.Sorted(maps.Keys(object)) {
		failsAlone := func(member []byte) bool { return fails(fmt.Appendf(nil, "{%s:%s}", JSON(name), member)) }
		if failsAlone(object[name]) {
			return "." + name + pathOfFailure(object[name], failsAlone)
		}
	}
	failsAlone := func(member []byte) bool { return fails(fmt.Appendf(nil, "[%s]", member)) }
	for i, member := range list {
		if failsAlone(member) {
			return fmt.Sprintf("[%d]%s", i, pathOfFailure(member, failsAlone))
		}
	}
	return ""
}

// describe says what JSON a Go type takes, in a user's words.
func describe(t reflect.Type) string {
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	_, isText := reflect.PointerTo(t).MethodByName("UnmarshalText")
	kind := t.Kind()
	switch {
	case isText, kind == reflect.String:
		return "a string, in double quotes"
	case kind == reflect.Bool:
		return "true or false"
	case kind == reflect.Slice, kind == reflect.Array:
		return "a list"
	case kind == reflect.Struct, kind == reflect.Map:
		return "an object"
	case kind == reflect.Float64:
		return "a number, without quotes"
	default:
		return "a whole number in range, without quotes or a point"
	}
}
