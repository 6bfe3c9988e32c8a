package codec

import (
	"bytes"
	"flag"
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"hpsimfs/codec/internal/ef"
)

// followers are the fields that follow another by design: the card has no bits of their own for them.
var followers = map[string][]string{
	"address": {"type"},
	"opc":     {"op"},
	"op":      {"opc"},
	// A change to or from TUAK brings another layout.
	"algorithm": {"opc", "op", "res_bits", "mac_bits", "ck_ik_bits", "keccak_iterations"},
}

// listsWithHiddenParts have reserved bits or unknown objects inside the entries of their lists.
var listsWithHiddenParts = []sample{
	{codec: ef.PLMNsWithAcT, content: "00f110 8101 ffffff0000 62f210 730e 62f220 1082"},
	{codec: ef.SPDI, content: "a30c ? 8006 62f210 130014 ?"},
	{codec: ef.SUCICalcInfo, content: "a004 xc01 xd02 a11a ? 80011b ? 8102aabb 80011e 8102ccdd ?"},
	{codec: ef.AllowedCSGLists, content: "a01a 800300f110 81070102 0000003x xx ? 81060000 0000010x ? a011 ? 800362f210 81060304 0000020x"},
	{codec: ef.OperatorCSGLists, content: "a015 800300f110 81060102 0000003x 820201xx ? a00d 800362f210 81060304 0000020x"},
}

func samplesOf(c Codec) []sample {
	all := slices.Concat(fileSamples, listsWithHiddenParts)
	for _, s := range samples {
		all = append(all, sample{codec: s.codec.(decoder).inner, content: s.content})
	}
	return slices.DeleteFunc(all, func(s sample) bool { return !sameDecoder(decoder{s.codec}, c) })
}

// draw returns the sample's content with its unknown objects and with any reserved bits, and the mask of those bits.
func (s sample) draw(t *rapid.T) (content, mask []byte) {
	digits := strings.NewReplacer(" ", "", "?", unknownObject).Replace(s.content)
	content = unhex(strings.ReplaceAll(digits, "x", "0"))
	mask = unhex(strings.ReplaceAll(digits, "x", "f"))
	reserved := unhex(s.reserved)
	for i := range mask {
		mask[i] ^= content[i]
		if i < len(reserved) {
			mask[i] |= reserved[i]
		}
		if mask[i] != 0 {
			content[i] = content[i]&^mask[i] | rapid.Byte().Draw(t, "reserved")&mask[i]
		}
	}
	return content, mask
}

// damage overwrites a few bytes of a content, and now and then changes its size.
func damage(t *rapid.T, content []byte) []byte {
	content = slices.Clone(content)
	for range rapid.IntRange(0, 3).Draw(t, "faults") {
		place := rapid.IntRange(0, len(content)-1).Draw(t, "place")
		content[place] = rapid.OneOf(rapid.Byte(), rapid.SampledFrom([]byte{0x00, 0x11, 0x42, 0x80, 0x81, 0xFF})).Draw(t, "byte")
	}
	if rapid.IntRange(0, 4).Draw(t, "resize") == 4 {
		return append(content, Blank(20)...)[:rapid.IntRange(0, len(content)+20).Draw(t, "size")]
	}
	return content
}

// TestOneFieldChangesNoOther edits variations of each decoder's samples with the values of other variations.
func TestOneFieldChangesNoOther(t *testing.T) {
	if err := flag.Set("rapid.seed", "31104"); err != nil {
		t.Fatal(err)
	}
	var tested []Codec
	for _, row := range decodedRows() {
		c := row.Codec
		if slices.ContainsFunc(tested, func(other Codec) bool { return sameDecoder(c, other) }) {
			continue
		}
		tested = append(tested, c)
		t.Run(row.Name, func(t *testing.T) {
			seeds := samplesOf(c)
			if len(seeds) == 0 {
				t.Fatal("this decoder has no sample")
			}
			edits := 0
			rapid.Check(t, func(t *rapid.T) { edits += checkEdits(t, c, seeds) })
			if edits == 0 {
				t.Error("no edit was accepted, so nothing was tested")
			}
		})
	}
}

// checkEdits returns the number of edits that changed a content.
func checkEdits(t *rapid.T, c Codec, seeds []sample) (edits int) {
	content, mask := rapid.SampledFrom(seeds).Draw(t, "sample").draw(t)
	other, _ := rapid.SampledFrom(seeds).Draw(t, "other sample").draw(t)
	field := rapid.SampledFrom(writableFields(c)).Draw(t, "field")
	value := objectOf(c, damage(t, other))[field]

	noise := rapid.SliceOfN(rapid.Byte(), 0, 70).Draw(t, "noise")
	for _, odd := range [][]byte{damage(t, content), noise, Blank(len(content))} {
		if editField(t, c, odd, field, value) != nil {
			edits++
		}
	}
	if entries, ok := objectOf(c, content)[field].([]any); ok && len(entries) > 0 {
		if _, isObject := entries[0].(map[string]any); isObject {
			checkEntries(t, c, content, field, entries)
			return edits
		}
	}
	edited := editField(t, c, content, field, value)
	if edited == nil || value == nil || field == "algorithm" {
		return edits // null may blank a record, and an algorithm may bring its own layout
	}
	for i := range mask {
		if (content[i]^edited[i])&mask[i] != 0 {
			t.Fatalf("%s changed reserved bits of byte %d: %x became %x", field, i, content, edited)
		}
	}
	if unknown := unhex(unknownObject); bytes.Count(edited, unknown) < bytes.Count(content, unknown) {
		t.Fatalf("%s lost an unknown object: %x became %x", field, content, edited)
	}
	return edits + 1
}

// editField returns the content with a value in one field, or nil if that is refused or changes nothing.
func editField(t *rapid.T, c Codec, content []byte, field string, value any) []byte {
	original := slices.Clone(content)
	before := objectOf(c, content)
	if same, err := before.applyTo(c, content); err != nil || !bytes.Equal(same, content) {
		t.Fatalf("an unedited copy of %x gave %x, %v", content, same, err)
	}
	edited, err := object{field: value}.applyTo(c, content)
	if !bytes.Equal(content, original) {
		t.Fatalf("Apply changed its argument %x", original)
	}
	if err != nil || bytes.Equal(edited, content) {
		return nil
	}
	after := objectOf(c, edited)
	if len(edited) != len(content) || after["error"] != nil {
		t.Fatalf("%x became %x, %v", content, edited, after["error"])
	}
	isBlank := func(b []byte) bool { return bytes.Equal(b, Blank(len(b))) }
	if isBlank(edited) {
		return edited
	}
	checkSavedTwice(t, c, content, edited, field, value)
	cleared := value == nil && after[field] == ""
	readsPastItsField := field == "iccid" && len(content) > ICCIDSize // every byte of EF_ICCID is shown as digits
	if !cleared && !readsPastItsField && !equalButForCase(after[field], value) {
		t.Fatalf("%s was set to %v, and %x has %v", field, value, edited, after[field])
	}
	if isBlank(content) || before["error"] != nil {
		return edited // there were no other fields to keep
	}
	for _, name := range writableFields(c) {
		mayChange := name == field || slices.Contains(followers[field], name)
		if !mayChange && !reflect.DeepEqual(before[name], after[name]) {
			t.Fatalf("%s changed %s: %x became %x", field, name, content, edited)
		}
	}
	return edited
}

// checkSavedTwice makes the same edit in a whole copy of the JSON, which an editor may save more than once.
func checkSavedTwice(t *rapid.T, c Codec, content, edited []byte, field string, value any) {
	copied := objectOf(c, content)
	copied[field] = value
	for _, onCard := range [][]byte{content, edited} {
		saved, err := copied.applyTo(c, onCard)
		if err != nil && strings.Contains(err.Error(), "a key_index is a place") {
			return // a whole copy gives both lists, so no later write can mend it
		}
		if err != nil || !bytes.Equal(saved, edited) {
			t.Fatalf("a copy of %x with %s set to %v, saved on %x, gave %x, %v; want %x", content, field, value, onCard, saved, err, edited)
		}
	}
}

// equalButForCase allows for language codes, which are written in lower case.
func equalButForCase(a, b any) bool {
	return reflect.DeepEqual(a, b) || strings.EqualFold(fmt.Sprint(a), fmt.Sprint(b))
}

// checkEntries edits a list and then undoes the edit. Every byte returns only if each entry kept what JSON does not show.
func checkEntries(t *rapid.T, c Codec, content []byte, field string, entries []any) {
	edited := rapid.Permutation(entries).Draw(t, "order")
	if rapid.Bool().Draw(t, "edit an entry") {
		edited = slices.Clone(entries)
		i := rapid.IntRange(0, len(entries)-1).Draw(t, "entry")
		entry := maps.Clone(entries[i].(map[string]any))
		name := rapid.SampledFrom(slices.Sorted(maps.Keys(entry))).Draw(t, "its field")
		switch value := entry[name].(type) {
		case float64:
			entry[name] = value + 1
		case string:
			entry[name] = "9" + value[1:]
		case []any:
			entry[name] = append(slices.Clone(value), "cdma2000-hrpd")
			if name == "csgs" {
				entry[name] = rapid.Permutation(value).Draw(t, "inner order")
			}
		}
		edited[i] = entry
	}
	there, err := object{field: edited}.applyTo(c, content)
	if err != nil {
		return
	}
	back, err := object{field: entries}.applyTo(c, there)
	if err != nil || !bytes.Equal(back, content) {
		t.Fatalf("%x became %x, and then %x, %v", content, there, back, err)
	}
}

func TestAnyNameSurvives(t *testing.T) {
	if err := flag.Set("rapid.seed", "31104"); err != nil {
		t.Fatal(err)
	}
	rapid.Check(t, func(t *rapid.T) {
		name := rapid.StringMatching(`[a@_€\[ü`+"`"+`ÿāЖжѿҐ中ｱｲ]{1,7}`).Draw(t, "name")
		for field, c := range map[string]Codec{"name": decoder{ef.SPN}, "full_name": decoder{ef.PNN}, "text": decoder{ef.CSGType}} {
			content, err := object{field: name}.applyTo(c, Blank(17))
			if got := objectOf(c, content)[field]; err != nil || got != name {
				t.Fatalf("%s: %x reads as %v, %v", field, content, got, err)
			}
		}
	})
}
