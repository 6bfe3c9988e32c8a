package diff

import (
	"bytes"
	"encoding/json"
	"slices"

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

// fieldsOf is Fields. IsOpen says that a phone may read the file, which shows that one without a name holds no key.
func fieldsOf(name codec.Name, a, b []byte, isOpen bool) []Field {
	if bytes.Equal(a, b) {
		return nil
	}
	path, row := name.Path, name.Row
	fields := slices.DeleteFunc(decodedFields(row.Codec, a, b), func(f Field) bool { return f.Name == repeated[row.Name] })
	if hasOtherBytes(row.Codec, a, b, fields) {
		fields = append(fields, fieldOf(hexField, text.Hex(a), text.Hex(b)))
	}
	isUnknown := codec.Describe(path).Name == "" && !codec.IsPhonebook(path.Parent())
	if mayHoldSecret(path, row) || isUnknown && !isOpen {
		for i, field := range fields {
			fields[i] = Field{field.Name, harmless(field.Name, field.A), harmless(field.Name, field.B)}
		}
	}
	return fields
}

// hasOtherBytes reports whether two contents differ in more than some fields, and more than in the sizes of their files.
func hasOtherBytes(decoder codec.Codec, a, b []byte, fields []Field) bool {
	switch {
	case decoder == nil || decoder.Validate(a) != nil || decoder.Validate(b) != nil:
		return len(a) == len(b) || !bytes.Equal(withoutPadding(a), withoutPadding(b))
	case len(a) != len(b):
		return false
	case len(fields) == 0:
		return true
	}
	// Writing the fields of one to the other, either way round, leaves just the bytes that no field shows.
	explains := func(from, to []byte) bool {
		_, values := decode(decoder, to)
		delete(values, hexField)
		edited, err := decoder.Apply(from, text.JSON(values), codec.Context{})
		return err != nil || bytes.Equal(edited, to)
	}
	return !explains(a, b) && !explains(b, a)
}

func withoutPadding(content []byte) []byte {
	end := len(content)
	for end > 0 && content[end-1] == 0xFF {
		end--
	}
	return content[:end]
}

// decodedFields returns them in the order of the file's .json.
func decodedFields(decoder codec.Codec, a, b []byte) (fields []Field) {
	if decoder == nil || decoder.Validate(a) != nil || decoder.Validate(b) != nil {
		return nil
	}
	namesA, valuesA := decode(decoder, a)
	namesB, valuesB := decode(decoder, b)
	for _, name := range slices.Concat(namesA, namesB) {
		isListed := slices.ContainsFunc(fields, func(f Field) bool { return f.Name == name })
		if name != hexField && !isListed && !bytes.Equal(valuesA[name], valuesB[name]) {
			fields = append(fields, Field{name, valuesA[name], valuesB[name]})
		}
	}
	return fields
}

// decode gives the decoder no other file, so that a difference in one shows only there.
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
	return names, values
}

// mayHoldSecret is true of a maker's key files, and of those of the standards that a trace masks, such as EF_Keys. A message is no key.
func mayHoldSecret(path codec.Path, row codec.File) bool {
	standard := codec.Describe(path)
	return row.Secret || standard.Name != "" && !standard.Traceable && standard.Name != "EF_SMS"
}

// harmless lets through a flag, a number and the algorithm's name. Every key is a string.
func harmless(name string, value json.RawMessage) json.RawMessage {
	if name != "algorithm" && bytes.ContainsRune(value, '"') {
		return hidden
	}
	return value
}
