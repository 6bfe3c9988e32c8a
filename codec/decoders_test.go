package codec

import (
	"encoding/json"
	"maps"
	"os"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
)

// decodedRows returns every row that has a decoder: the standards', the makers' and the phone book's.
func decodedRows() []File {
	tables := slices.Collect(maps.Values(catalogue))
	for _, maker := range Makers() {
		tables = slices.AppendSeq(tables, maps.Values(maker.files))
	}
	tables = append(tables, slices.Collect(maps.Values(phonebookKinds)))
	rows := slices.DeleteFunc(slices.Concat(tables...), func(row File) bool { return row.Codec == nil })
	slices.SortStableFunc(rows, func(a, b File) int { return strings.Compare(a.Name, b.Name) })
	return rows
}

func writableFields(c Codec) []string {
	return reflect.ValueOf(c.(decoder).inner).FieldByName("Writable").Interface().([]string)
}

// sameDecoder goes by the list of writable fields, of which each decoder has its own. Functions cannot be compared.
func sameDecoder(a, b Codec) bool { return &writableFields(a)[0] == &writableFields(b)[0] }

// object is the JSON of a content.
type object map[string]any

func objectOf(c Codec, content []byte) object {
	var o object
	if err := json.Unmarshal(c.JSON(content, Context{}), &o); err != nil {
		panic(err)
	}
	return o
}

// writable returns the fields of o that a decoder can write.
func (o object) writable(c Codec) object {
	fields := object{}
	for _, name := range writableFields(c) {
		fields[name] = o[name]
	}
	return fields
}

func (o object) applyTo(c Codec, content []byte) ([]byte, error) {
	encoded, err := json.Marshal(o)
	if err != nil {
		panic(err)
	}
	return c.Apply(content, encoded, Context{})
}

func TestTheManualHasEachFilesFields(t *testing.T) {
	manual, err := os.ReadFile("../docs/fields.md")
	if err != nil {
		t.Fatal(err)
	}
	describe := func(file string, writable, derived []string) string {
		slices.Sort(derived)
		return file + ": " + strings.Join(writable, " ") + "; derived: " + strings.Join(derived, " ")
	}
	remark := regexp.MustCompile(`\((?:[^()]|\([^()]*\))*\)`)
	fieldsIn := func(cell string) (names []string) {
		for _, match := range regexp.MustCompile("`([^`]+)`").FindAllStringSubmatch(remark.ReplaceAllString(cell, ""), -1) {
			names = append(names, match[1])
		}
		return names
	}
	documented := map[string]bool{}
	for line := range strings.Lines(string(manual)) {
		if !strings.HasPrefix(line, "| EF_") {
			continue
		}
		cells := strings.Split(line, "|")
		for _, file := range regexp.MustCompile(`EF_[\w-]+`).FindAllString(cells[1], -1) {
			documented[describe(file, fieldsIn(cells[2]), fieldsIn(cells[3]))] = true
		}
	}
	built := map[string]bool{}
	for _, row := range decodedRows() {
		writable := writableFields(row.Codec)
		derived := slices.DeleteFunc(slices.Collect(maps.Keys(objectOf(row.Codec, nil))), func(name string) bool {
			return name == "hex" || slices.Contains(writable, name)
		})
		built[describe(row.Name, writable, derived)] = true
	}
	for line := range built {
		if !documented[line] {
			t.Errorf("the manual lacks %s", line)
		}
	}
	for line := range documented {
		if !built[line] {
			t.Errorf("the catalogue lacks %s", line)
		}
	}
}

// TestAFileDecodesWhereverItOccurs guards against a row that was forgotten in one of the DFs that have it.
func TestAFileDecodesWhereverItOccurs(t *testing.T) {
	decoded := map[string]bool{}
	for _, row := range decodedRows() {
		decoded[row.Name] = true
	}
	for key, rows := range catalogue {
		for _, row := range rows {
			codedOtherwise := key == "MF/7f25" // DF_CDMA
			if decoded[row.Name] && (row.Codec == nil) != codedOtherwise {
				t.Errorf("%s in %s: its decoder is %T", row.Name, key, row.Codec)
			}
		}
	}
}
