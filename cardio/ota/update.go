package ota

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

const maxUpdate = 16 << 10

// update is a line that changes a file or a record.
type update struct {
	name   string
	path   codec.Path
	record int // from 1; a transparent file has none

	// Exactly one of these two is set.
	content []byte // the whole new content
	object  []byte // the fields to change, as JSON
}

func parseUpdate(name, value string) (update, error) {
	rawName, isJSON := strings.CutSuffix(name, ".json")
	path, record, err := parsePath(rawName)
	if err != nil {
		return update{}, err
	}
	u := update{name: name, path: path, record: record}
	if isJSON {
		u.object, err = parseObject(path, value)
	} else {
		u.content, err = parseContent(path, value)
	}
	return u, err
}

func parseObject(path codec.Path, value string) ([]byte, error) {
	if codec.Describe(path).Codec == nil {
		return nil, errors.New("this file has no JSON form")
	}
	object := []byte(value)
	return object, text.ParseJSON(object, new(map[string]json.RawMessage))
}

func parseContent(path codec.Path, value string) ([]byte, error) {
	content, err := text.ParseHex(value)
	if err != nil || len(content) == 0 || len(content) > maxUpdate {
		return nil, fmt.Errorf("update takes a path and up to %d KiB in hex", maxUpdate>>10)
	}
	decoder := codec.Describe(path).Codec
	if decoder == nil {
		return content, nil
	}
	return content, decoder.Validate(content)
}

// parsePath reads a path of the mounted tree.
func parsePath(name string) (path codec.Path, record int, err error) {
	bad := errors.New("a path is like MF/ADF_HPSIM/EF_IMSI or MF/EF_DIR/001")
	parts := strings.Split(name, "/")
	n, err := strconv.ParseUint(parts[len(parts)-1], 10, 8)
	if err == nil && n > 0 {
		record = int(n)
		parts = parts[:len(parts)-1]
	}
	leadsToEF := len(parts) >= 2 && parts[0] == "MF" && strings.HasPrefix(parts[len(parts)-1], "EF_")
	if !leadsToEF {
		return path, 0, bad
	}
	path = codec.MF
	below := parts[1:]
	if app, isADF := strings.CutPrefix(below[0], "ADF_"); isADF {
		aid, err := codec.ParseApplication(app)
		if err != nil {
			return path, 0, bad
		}
		path = codec.ADF(aid)
		below = below[1:]
	}
	for _, part := range below {
		child, ok := codec.Resolve(path, part)
		if !ok {
			return path, 0, bad
		}
		path = child
	}
	return path, record, nil
}

// selection returns the commands that select the file. Each script starts at the MF.
func (u update) selection(returned byte) []apdu.Command {
	var commands []apdu.Command
	if u.path.Root() != codec.MF {
		commands = append(commands, apdu.New(apdu.Select, apdu.SelectByAID, apdu.ReturnNothing, u.path.AID(), 0))
	}
	command := apdu.New(apdu.Select, apdu.SelectFromMF, returned, u.path.FromMF(), 0)
	if returned == apdu.ReturnFCP {
		command.Le = apdu.MaxLe
	}
	return append(commands, command)
}

func (u update) run(send exchange, report func(string)) error {
	result, err := u.apply(send)
	if err != nil {
		return fmt.Errorf("update %s: %w", u.name, err)
	}
	report("update " + u.name + ": " + result)
	return nil
}

func (u update) apply(send exchange) (result string, err error) {
	if u.object != nil {
		return u.applyObject(send)
	}
	if err := u.checkSize(send); err != nil {
		return "", err
	}
	return "ok", u.write(send, u.content)
}

// applyObject reads the content, and writes it back if the object changes a field.
func (u update) applyObject(send exchange) (result string, err error) {
	read := apdu.ReadBinaryAt(0, apdu.MaxLe)
	if u.record > 0 {
		read = apdu.ReadRecordAt(u.record, apdu.MaxLe)
	}
	current, err := send.all(append(u.selection(apdu.ReturnNothing), read)...)
	if err != nil {
		return "", err
	}
	content, err := codec.Describe(u.path).Codec.Apply(current, u.object, codec.Context{})
	if err != nil {
		return "", err
	}
	if bytes.Equal(content, current) {
		return "unchanged", nil
	}
	return "ok", u.write(send, content)
}

func (u update) write(send exchange, content []byte) error {
	_, err := send.all(slices.Concat(u.selection(apdu.ReturnNothing), apdu.Updates(u.record, 0, content))...)
	return err
}

// checkSize comes first, so that a content of the wrong size is not half written.
func (u update) checkSize(send exchange) error {
	data, err := send.all(u.selection(apdu.ReturnFCP)...)
	if err != nil {
		return err
	}
	fcp, err := apdu.ParseFCP(data)
	if err != nil {
		return err
	}
	if len(u.content) != fcp.ContentSize() {
		return fmt.Errorf("the script has %d bytes, and the card %d", len(u.content), fcp.ContentSize())
	}
	return nil
}
