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
	name    string
	path    codec.Path
	record  int
	content []byte // or
	object  []byte
}

func parseUpdate(name, value string) (u update, err error) {
	u.name = name
	name, isJSON := strings.CutSuffix(name, ".json")
	if u.path, u.record, err = parsePath(name); err != nil {
		return u, err
	}
	decoder := codec.Describe(u.path).Codec
	if !isJSON {
		if u.content, err = text.ParseHex(value); err != nil || len(u.content) == 0 || len(u.content) > maxUpdate {
			return u, fmt.Errorf("update takes a path and up to %d KiB in hex", maxUpdate>>10)
		}
		if decoder != nil {
			err = decoder.Validate(u.content)
		}
		return u, err
	}
	if decoder == nil {
		return u, errors.New("this file has no JSON form")
	}
	u.object = []byte(value)
	return u, text.ParseJSON(u.object, new(map[string]json.RawMessage))
}

// parsePath reads a path of the mounted tree.
func parsePath(name string) (path codec.Path, record int, err error) {
	bad := errors.New("a path is like MF/ADF_HPSIM/EF_IMSI or MF/EF_DIR/001")
	parts := strings.Split(name, "/")
	if n, err := strconv.ParseUint(parts[len(parts)-1], 10, 8); err == nil && n > 0 {
		record, parts = int(n), parts[:len(parts)-1]
	}
	if len(parts) < 2 || parts[0] != "MF" || !strings.HasPrefix(parts[len(parts)-1], "EF_") {
		return path, 0, bad
	}
	for i, part := range parts[1:] {
		var ok bool
		if app, isADF := strings.CutPrefix(part, "ADF_"); isADF && i == 0 {
			aid, err := codec.ParseApplication(app)
			path, ok = codec.ADF(aid), err == nil
		} else {
			path, ok = codec.Resolve(path, part)
		}
		if !ok {
			return path, 0, bad
		}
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
	content := u.content
	if u.object != nil {
		read := apdu.ReadBinaryAt(0, apdu.MaxLe)
		if u.record > 0 {
			read = apdu.ReadRecordAt(u.record, apdu.MaxLe)
		}
		current, err := send.all(append(u.selection(apdu.ReturnNothing), read)...)
		if err != nil {
			return "", err
		}
		if content, err = codec.Describe(u.path).Codec.Apply(current, u.object, codec.Context{}); err != nil {
			return "", err
		}
		if bytes.Equal(content, current) {
			return "unchanged", nil
		}
	} else if err := u.checkSize(send); err != nil {
		return "", err
	}
	_, err = send.all(slices.Concat(u.selection(apdu.ReturnNothing), apdu.Updates(u.record, 0, content))...)
	return "ok", err
}

// checkSize comes first, so that a content of the wrong size is not half written.
func (u update) checkSize(send exchange) error {
	data, err := send.all(u.selection(apdu.ReturnFCP)...)
	if err != nil {
		return err
	}
	fcp, err := apdu.ParseFCP(data)
	if err == nil && len(u.content) != fcp.ContentSize() {
		return fmt.Errorf("the script has %d bytes, and the card %d", len(u.content), fcp.ContentSize())
	}
	return err
}
