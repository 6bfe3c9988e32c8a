package diff

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"

	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// Field is one value that differs, in JSON.
type Field struct {
	Name string          `json:"name"`
	A    json.RawMessage `json:"a"`
	B    json.RawMessage `json:"b"`
}

func fieldOf[T any](name string, a, b T) Field {
	return Field{name, compact(text.JSON(a)), compact(text.JSON(b))}
}

func compact(value []byte) json.RawMessage {
	var b bytes.Buffer
	_ = json.Compact(&b, value) // it is our own JSON
	return b.Bytes()
}

const hexField = "hex"

// repeated has the derived fields that would mislead without other files. Each only repeats a field beside it.
var repeated = map[string]string{"EF_IMSI": "mcc", "EF_DIR": "application"}

// hidden stands for the value of a secret.
var hidden = json.RawMessage(`"(secret)"`)

// Fields returns what differs between two contents of a file, or of one record.
func Fields(name codec.Name, a, b []byte) []Field { return fieldsOf(name.OnAnyCard(), a, b, false) }

// fieldsOf is Fields. A file without a name may hold a key, unless a phone may read it.
func fieldsOf(name codec.Name, a, b []byte, phoneMayRead bool) []Field {
	if bytes.Equal(a, b) {
		return nil
	}
	path, row := name.Path, name.Row
	var fields []Field
	showsHex := len(a) == len(b) || !bytes.Equal(withoutPadding(a), withoutPadding(b)) // they differ in more than size
	if row.Codec != nil && row.Codec.Validate(a) == nil && row.Codec.Validate(b) == nil {
		fields = decodedFields(row, a, b)
		showsHex = len(a) == len(b) && (len(fields) == 0 || !fieldsExplain(row.Codec, a, b) && !fieldsExplain(row.Codec, b, a))
	}
	if showsHex {
		fields = append(fields, fieldOf(hexField, text.Hex(a), text.Hex(b)))
	}
	isUnknown := codec.Describe(path).Name == "" && !codec.IsPhonebook(path.Parent())
	mayHoldPrivateKey := row.Name == suci.FileName && cmp.Or(suci.Validate(a), suci.Validate(b)) != nil
	if mayHoldSecret(path, row) || mayHoldPrivateKey || isUnknown && !phoneMayRead {
		for i, field := range fields {
			fields[i] = Field{field.Name, masked(field.Name, field.A), masked(field.Name, field.B)}
		}
	}
	return fields
}

// fieldsExplain reports whether one content becomes another when it is given the other's fields. If not, bytes differ that no field shows.
func fieldsExplain(decoder codec.Codec, from, to []byte) bool {
	_, values := decode(decoder, to)
	edited, err := decoder.Apply(from, text.JSON(values), codec.Context{})
	return err != nil || bytes.Equal(edited, to)
}

func withoutPadding(content []byte) []byte {
	end := len(content)
	for end > 0 && content[end-1] == 0xFF {
		end--
	}
	return content[:end]
}

// decodedFields returns the fields that differ, in the order of the file's .json.
func decodedFields(row codec.File, a, b []byte) (fields []Field) {
	namesA, valuesA := decode(row.Codec, a)
	namesB, valuesB := decode(row.Codec, b)
	for _, name := range slices.Concat(namesA, namesB) {
		isListed := slices.ContainsFunc(fields, func(f Field) bool { return f.Name == name })
		if name != repeated[row.Name] && !isListed && !bytes.Equal(valuesA[name], valuesB[name]) {
			fields = append(fields, Field{name, valuesA[name], valuesB[name]})
		}
	}
	return fields
}

// decode returns the fields of a content, with no value for hex. The decoder gets no other file, so that each difference shows in one file only.
func decode(decoder codec.Codec, content []byte) (names []string, values map[string]json.RawMessage) {
	values = map[string]json.RawMessage{}
	object := json.NewDecoder(bytes.NewReader(decoder.JSON(content, codec.Context{})))
	_, _ = object.Token() // the opening brace; a decoder's JSON is a sound object
	for object.More() {
		token, _ := object.Token()
		name, _ := token.(string)
		var value json.RawMessage
		_ = object.Decode(&value)
		names = append(names, name)
		values[name] = compact(value)
	}
	delete(values, hexField)
	return names, values
}

// mayHoldSecret is true of a maker's key files, and of those of the standards that a trace masks, such as EF_Keys. EF_SMS is masked too, but holds no key.
func mayHoldSecret(path codec.Path, row codec.File) bool {
	standard := codec.Describe(path)
	return row.Secret || standard.Name != "" && !standard.Traceable && standard.Name != "EF_SMS"
}

// masked hides a value, unless it is a flag, a number or the algorithm's name. Every key is a string.
func masked(name string, value json.RawMessage) json.RawMessage {
	if name != "algorithm" && bytes.ContainsRune(value, '"') {
		return hidden
	}
	return value
}
