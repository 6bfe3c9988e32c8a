package codec

import (
	"bytes"
	"encoding/json"
	"slices"
	"testing"

	"hpsimfs/codec/apdu"
)

// FuzzDecoders reaches every decoder of the catalogue, which its first argument chooses.
func FuzzDecoders(f *testing.F) {
	var codecs []Codec
	for _, row := range decodedRows() {
		if slices.ContainsFunc(codecs, func(c Codec) bool { return sameDecoder(c, row.Codec) }) {
			continue
		}
		for _, s := range samplesOf(row.Codec) {
			f.Add(uint8(len(codecs)), s.plain(), []byte("{"+s.fields+"}"))
		}
		codecs = append(codecs, row.Codec)
	}
	f.Fuzz(func(t *testing.T, choice uint8, content, object []byte) {
		codec := codecs[int(choice)%len(codecs)]
		decoded := codec.JSON(content, Context{AD: func() []byte { return object }})
		if !json.Valid(decoded) || bytes.ContainsAny(decoded, "\x1b\x7f\r") {
			t.Fatalf("%q", decoded)
		}
		same, err := codec.Apply(content, codec.JSON(content, Context{}), Context{})
		if err != nil || !bytes.Equal(same, content) {
			t.Fatalf("an unedited copy gave %x, %v", same, err)
		}
		edited, err := codec.Apply(content, object, Context{})
		if err == nil && len(edited) != len(content) {
			t.Fatalf("%x became %x", content, edited)
		}
	})
}

func FuzzPBR(f *testing.F) {
	f.Add(unhex("a80c c0024f3a c4024f11 c4024f13 aa04 c2024f4a ffff"), unhex("a88108 c0034f3b01 c4024f"))
	f.Fuzz(func(t *testing.T, first, second []byte) {
		names, fids := map[string]bool{}, map[apdu.FID]bool{}
		for _, row := range PhonebookFiles([][]byte{first, second}) {
			_, isKnown := PhonebookKind(row.Name)
			if !isKnown || names[row.Name] || fids[row.FID] || row.FID == 0x3F00 || row.Traceable {
				t.Fatalf("%s is %s", row.Name, row.FID)
			}
			names[row.Name], fids[row.FID] = true, true
		}
	})
}

func FuzzCompactRules(f *testing.F) {
	f.Add(unhex("1b ff 1a 11 00"))
	f.Add(unhex("03 90 10 83 ff 1a 00"))
	f.Fuzz(func(t *testing.T, compact []byte) {
		rules, err := InlineRules(apdu.FCP{Compact: compact})
		if err != nil {
			return
		}
		rules = rules.ForPIN(apdu.PIN2)
		_ = rules.Summary(apdu.Transparent)
		// Only a condition byte of 00 grants something without a key (TS 102 221 E.2.2).
		for op := range operationNames {
			isFree := rules.Condition(op).Met(func(apdu.KeyRef) bool { return false })
			if isFree && !bytes.Contains(compact, []byte{compactAlways}) {
				t.Fatalf("%s is free", op)
			}
		}
	})
}
