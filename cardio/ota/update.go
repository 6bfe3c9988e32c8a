package ota

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"sync"
	"unicode/utf8"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

const maxUpdate = 16 << 10

// update is a line that changes a file or a record.
type update struct {
	name string
	file codec.Name

	// Exactly one of these two is set.
	content []byte // the whole new content
	object  []byte // the fields to change, as JSON
}

func parseUpdate(name, value string) (update, error) {
	file, err := parseEF(name)
	if err != nil {
		return update{}, err
	}
	u := update{name: name, file: file}
	if file.JSON {
		u.object, err = parseObject(file.Row.Codec, value)
	} else {
		u.content, err = parseContent(file.Row.Codec, value)
	}
	return u, err
}

func parseObject(decoder codec.Codec, value string) ([]byte, error) {
	switch {
	case decoder == nil:
		return nil, errors.New("this file has no JSON form")
	case !utf8.ValidString(value):
		return nil, errors.New("the JSON is not UTF-8, but perhaps in a Windows code page; save the script as UTF-8")
	case !strings.HasPrefix(value, "{"):
		return nil, errors.New(`the JSON must be an object, such as {"field": "value"}`)
	}
	object := []byte(value)
	return object, text.ParseJSON(object, new(map[string]json.RawMessage))
}

func parseContent(decoder codec.Codec, value string) ([]byte, error) {
	content, err := text.ParseHex(value)
	if err != nil || len(content) == 0 || len(content) > maxUpdate {
		return nil, fmt.Errorf("update takes a path and up to %d KiB in hex", maxUpdate>>10)
	}
	if decoder == nil {
		return content, nil
	}
	return content, decoder.Validate(content)
}

func (u update) run(card remoteCard, report func(string)) error {
	say := func(result string) { report("update " + u.name + ": " + result) }
	if err := u.apply(card, say); err != nil {
		return fmt.Errorf("update %s: %w", u.name, err)
	}
	return nil
}

// apply looks at the file first, so that a content of the wrong size is not half written.
func (u update) apply(card remoteCard, say func(string)) error {
	path, err := locate(card, u.file)
	if err != nil {
		return err
	}
	f, err := card.open(path)
	if err != nil {
		return err
	}
	if err := checkStructure(f.fcp, u.file.Record); err != nil {
		return err
	}
	if u.object != nil {
		return u.applyObject(card, f, say)
	}
	if len(u.content) != f.fcp.ContentSize() {
		return fmt.Errorf("the script has %d bytes, and the card %d", len(u.content), f.fcp.ContentSize())
	}
	if err := f.write(u.file.Record, u.content); err != nil {
		return err
	}
	say("ok")
	return nil
}

func checkStructure(fcp apdu.FCP, record int) error {
	switch {
	case fcp.Structure.HasRecords() && record == 0:
		return errors.New("the file has records; name one, as in MF/EF_DIR/001")
	case !fcp.Structure.HasRecords() && record > 0:
		return errors.New("the file has no records")
	default:
		return nil
	}
}

// applyObject reads the content, and writes it back if the object changes a field.
func (u update) applyObject(card remoteCard, f remoteFile, say func(string)) error {
	current, err := f.read(u.file.Record)
	if err != nil {
		return err
	}
	var notes []string
	context := codec.Context{
		AD: sync.OnceValue(func() []byte {
			ad, _ := card.readBinary(f.path.Parent().Child(codec.FIDAD)) // what cannot be read is unknown to the decoder
			return ad
		}),
		Note: func(note string) { notes = append(notes, note) },
	}
	content, err := u.file.Row.Codec.Apply(current, u.object, context)
	if err != nil {
		return err
	}
	result, prefix := "unchanged", ""
	if !bytes.Equal(content, current) {
		if err := f.write(u.file.Record, content); err != nil {
			return err
		}
		result, prefix = "ok", "written, but "
	}
	say(result)
	for _, note := range notes {
		say(prefix + note)
	}
	return nil
}
