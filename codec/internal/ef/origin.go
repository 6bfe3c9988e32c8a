package ef

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec/text"
)

// origin is the content that an object was copied from, as the object's own hex
// tells. The card may have changed since, not least by an earlier save of the
// same object. A field that agrees with the origin is then stale, and no edit.
type origin struct {
	content []byte
	fields  fields // as the copy showed them; nil if the object has no hex
	// hexEdited says that the object's hex is not what was copied. The card's content stands in for it.
	hexEdited bool
}

// derivedNames returns the derived fields of a content, other than hex.
func (f FieldCodec[T]) derivedNames(all fields) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(all)), func(name string) bool {
		return name == hexField || slices.Contains(f.Writable, name)
	})
}

// originOf reads the hex of an object.
func (f FieldCodec[T]) originOf(given, current fields, c Context) origin {
	if given[hexField] == nil {
		return origin{}
	}
	var content text.Hex
	if err := json.Unmarshal(given[hexField], &content); err != nil || len(content) == 0 {
		return origin{fields: current, hexEdited: true}
	}
	copied := f.asCopied(content, given, c)
	derived := f.derivedNames(current)
	hasStaleField := len(given.differing(current, derived)) > len(given.differing(copied, derived))
	contradicted := len(given.differing(copied, derived)) > len(given.differing(current, derived))
	undecodable := f.Validate(content) != nil
	isCurrent := sameJSON(copied[hexField], current[hexField])
	if !isCurrent && !hasStaleField && (contradicted || undecodable) {
		return origin{fields: current, hexEdited: true}
	}
	return origin{content: content, fields: copied}
}

// asCopied returns the fields of a content. Some come from other files, which may
// have changed since the copy was made. Their earlier state counts only if it explains
// every derived field, so that an edit of one of those is not taken for it.
func (f FieldCodec[T]) asCopied(content []byte, given fields, c Context) fields {
	for _, earlier := range c.Earlier {
		copied := f.fieldsOf(content, earlier)
		shown := fields{errorField: null}
		maps.Copy(shown, given)
		if len(copied.differing(shown, f.derivedNames(copied))) == 0 {
			return copied
		}
	}
	return f.fieldsOf(content, c)
}

// wantedFields returns the object as it is meant for a card that has changed since the copy was made.
func (f FieldCodec[T]) wantedFields(given, current fields, from origin, c Context) (fields, error) {
	if from.content == nil || sameJSON(from.fields[hexField], current[hexField]) {
		return given, nil
	}
	edits := given.differing(from.fields, f.Writable)
	hadNoFields := f.isUnset(from.content) || f.Validate(from.content) != nil
	if len(edits) == 0 {
		clears := f.Clearable && isBlank(from.content)
		if hadNoFields && !clears && len(given.differing(current, f.Writable)) > 0 {
			return nil, fmt.Errorf("this is a copy of content that is blank or does not decode; give %s, or write the raw file", f.writableNames())
		}
		return given, nil
	}
	// A field that was left alone may follow one that was edited, as the type follows an address.
	followed := given
	if edited, err := f.encode(from.content, given, c); err == nil {
		followed = f.fieldsOf(edited, c)
	}
	wanted := fields{}
	for _, name := range f.Writable {
		switch {
		case slices.Contains(edits, name):
			wanted[name] = given[name]
		case given[name] != nil && !hadNoFields:
			wanted[name] = followed[name]
		}
	}
	return wanted, nil
}

// checkDerived makes sure that no edit of a derived field is lost silently.
// Alone, such an edit is an error. Beside a change, it gets a note.
func (f FieldCodec[T]) checkDerived(given, current, result fields, from origin, c Context) error {
	derived := f.derivedNames(current)
	ignored := given.differing(from.fields, given.differing(result, derived))
	unchanged := sameJSON(result[hexField], current[hexField])
	hexDiffers := from.fields != nil && !sameJSON(from.fields[hexField], result[hexField])
	// A hex that no edited field has made stale differs in bytes that no field covers.
	onlyHexDiffers := unchanged && hexDiffers && len(given.differing(from.fields, f.Writable)) == 0
	hexIgnored := from.hexEdited && !sameJSON(given[hexField], result[hexField])
	if hexIgnored || onlyHexDiffers {
		ignored = append(ignored, hexField)
	}
	// Where no derived field is stale, a second save looks just like an edit of hex.
	hexInDoubt := unchanged && hexDiffers && len(given.differing(current, derived)) == 0
	switch {
	case len(ignored) > 0 && unchanged:
		return fmt.Errorf("%s is derived and differs from the card's; change %s, or write the raw file%s", ignored[0], f.writableNames(), f.hint(ignored))
	case len(ignored) > 0:
		c.note("what is derived cannot be set, so this was ignored: " + strings.Join(ignored, ", ") + f.hint(ignored))
	case hexInDoubt:
		c.note("the card has these fields already, and the other hex was ignored; to change bytes, write the raw file")
	}
	return nil
}

// hint returns the end of a message about ignored fields.
func (f FieldCodec[T]) hint(ignored []string) string {
	for _, name := range ignored {
		if hint, ok := f.Hints[name]; ok {
			return "; " + hint
		}
	}
	return ""
}

func (c Context) note(note string) {
	if c.Note != nil {
		c.Note(note)
	}
}
