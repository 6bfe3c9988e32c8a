package ef

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"hpsimfs/codec/text"
)

// FieldCodec is a Codec for a struct T whose zero value has null in every field.
type FieldCodec[T any] struct {
	// Writable names the fields that Encode reads. The others are derived.
	Writable []string
	// Hints says of a derived field how to change it, where a writable field is not the way.
	Hints map[string]string
	// Clearable lets null in every writable field blank the content. Elsewhere
	// null is refused, since a script writes null for an unset variable.
	Clearable bool
	// Alternatives names writable fields of which the content holds one, while the others are null.
	Alternatives []string
	// MinSize is the size of the shortest content that Decode and Encode are given.
	MinSize int
	// DecodesBlank gives Decode blank content too, which is then an empty list or a table full of ones.
	DecodesBlank bool
	// Rebuilds gives Encode blank content in place of content that does not decode.
	Rebuilds bool
	// Decode reads a content, which is not blank unless DecodesBlank is set.
	Decode func(content []byte, c Context) (T, error)
	// Encode gets a copy of the content to edit, the fields that the content
	// has, and the fields that it should have. Every field of old is null if the
	// content was not decoded.
	Encode func(content []byte, old, wanted T) ([]byte, error)
	// Disagreements, if set, lists where the fields of a content do not go together. An edit may add none.
	Disagreements func(T) []Disagreement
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

// The fields that every file has.
const (
	hexField   = "hex"
	errorField = "error"
)

var null = json.RawMessage("null")

// isUnset reports whether a content is blank, and has no fields for that reason.
func (f FieldCodec[T]) isUnset(content []byte) bool {
	return isBlank(content) && (!f.DecodesBlank || len(content) < f.MinSize)
}

func (f FieldCodec[T]) checkSize(content []byte) error {
	if len(content) < f.MinSize {
		return fmt.Errorf("this file's coding needs %d bytes, and the card has room for %d", f.MinSize, len(content))
	}
	return nil
}

// value decodes a content. Every field is null if the content is unset or does not decode.
func (f FieldCodec[T]) value(content []byte, c Context) (T, error) {
	var allNull T
	if f.isUnset(content) {
		return allNull, nil
	}
	if err := f.checkSize(content); err != nil {
		return allNull, err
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

// fieldsOf returns every field of a content.
func (f FieldCodec[T]) fieldsOf(content []byte, c Context) fields {
	all := fields{errorField: null}              // the name is known even where JSON leaves the field out
	_ = json.Unmarshal(f.JSON(content, c), &all) // JSON returns an object
	return all
}

// Apply returns the content with those fields of a JSON object that differ from it.
func (f FieldCodec[T]) Apply(content, object []byte, c Context) ([]byte, error) {
	given, err := parseFields(object)
	if err != nil {
		return nil, err
	}
	current := f.fieldsOf(content, c)
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if _, known := current[name]; !known {
			return nil, fmt.Errorf("unknown field %s; this file takes %s", quoteName(name), f.writableNames())
		}
	}
	from := f.originOf(given, current, c)
	if err := f.checkAlternatives(given, from); err != nil {
		return nil, err
	}
	wanted, err := f.wantedFields(given, current, from, c)
	if err != nil {
		return nil, err
	}
	edited, err := f.encode(content, wanted, c)
	if err != nil {
		return nil, err
	}
	if err := f.checkDerived(given, current, f.fieldsOf(edited, c), from, c); err != nil {
		return nil, err
	}
	if err := f.checkAgreement(given, content, edited, c); err != nil {
		return nil, err
	}
	return edited, nil
}

// checkAlternatives refuses an object with values for two Alternatives, unless the object's hex shows which one is the edit.
// To take the one that the card lacks would make each save of the same object undo the last.
func (f FieldCodec[T]) checkAlternatives(given fields, from origin) error {
	isUnset := func(name string) bool { return given[name] == nil || sameJSON(given[name], null) }
	withValue := slices.DeleteFunc(slices.Clone(f.Alternatives), isUnset)
	if len(withValue) > 1 && from.content == nil {
		return fmt.Errorf("the card keeps either %s, so give only one, and make the other null", strings.Join(withValue, " or "))
	}
	return nil
}

func (f FieldCodec[T]) writableNames() string { return strings.Join(f.Writable, ", ") }

// encode returns the content with the writable fields of an object applied.
func (f FieldCodec[T]) encode(content []byte, given fields, c Context) ([]byte, error) {
	current := f.fieldsOf(content, c)
	changed := given.differing(current, f.Writable)
	if len(changed) == 0 {
		return content, nil
	}
	merged := fields{}
	for _, name := range f.Writable {
		merged[name] = current[name]
	}
	for _, name := range changed {
		if err := checkValue[T](name, given[name]); err != nil {
			return nil, err
		}
		merged[name] = given[name]
	}
	if f.Clearable && merged.allNull() {
		return Blank(len(content)), nil
	}
	var wanted T
	if err := text.ParseJSON(text.JSON(merged), &wanted); err != nil {
		return nil, err
	}
	return f.rewrite(content, wanted, c)
}

// rewrite returns the content with the writable fields of wanted.
func (f FieldCodec[T]) rewrite(content []byte, wanted T, c Context) ([]byte, error) {
	if err := f.checkSize(content); err != nil {
		return nil, err
	}
	old, damage := f.value(content, c)
	if damage != nil && f.Rebuilds {
		content = Blank(len(content))
	}
	edited, err := f.Encode(slices.Clone(content), old, wanted)
	if err != nil {
		return nil, err
	}
	return edited, f.Validate(edited)
}

// checkValue says why a value does not suit the field of T with that name.
func checkValue[T any](name string, value json.RawMessage) error {
	if strings.ContainsRune(canonicalJSON(value), unicode.ReplacementChar) {
		return fmt.Errorf("%s has a broken character (U+FFFD, or half of a UTF-16 pair); type it again, and save the text as UTF-8", name)
	}
	err := text.ParseJSON(text.JSON(fields{name: value}), new(T))
	if err != nil && !strings.HasPrefix(err.Error(), name) {
		return fmt.Errorf("%s: %w", name, err)
	}
	if err != nil {
		return err
	}
	// Package json would take a null in a list of numbers for 0.
	var entries []any
	if json.Unmarshal(value, &entries) == nil && slices.Contains(entries, nil) {
		return fmt.Errorf("%s has a null among its entries", name)
	}
	return nil
}

// quoteName returns a field's name for a message, unless it may be a key in the wrong place.
func quoteName(name string) string {
	keyLike := regexp.MustCompile(`([[:xdigit:]][ :-]?){8}`)
	if keyLike.MatchString(name) {
		return "with a name of hex digits"
	}
	return fmt.Sprintf("%.24q", name)
}

// differing returns those of the names that f has, and with another value than other has.
func (f fields) differing(other fields, names []string) []string {
	var found []string
	for _, name := range names {
		value, present := f[name]
		if present && !sameJSON(value, other[name]) {
			found = append(found, name)
		}
	}
	return found
}

func (f fields) allNull() bool {
	for _, value := range f {
		if !sameJSON(value, null) {
			return false
		}
	}
	return true
}

// errCodePage refuses to guess: the same bytes are other letters in each code page.
var errCodePage = errors.New("the JSON is not UTF-8, but perhaps in a Windows code page; " +
	"save it as UTF-8, or convert it, as with iconv -f cp1252 -t utf-8")

// parseFields reads a JSON object, with its names in lower case and none twice.
func parseFields(object []byte) (fields, error) {
	decoded := text.Decode(object)
	if !utf8.Valid(decoded) {
		return nil, errCodePage
	}
	decoder := json.NewDecoder(bytes.NewReader(decoded))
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
			return nil, fmt.Errorf("the field %s is given twice", quoteName(name))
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
