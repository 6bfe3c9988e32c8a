package restore

import (
	"bytes"
	"encoding/json"
	"errors"
	"maps"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// wanted returns the bytes that a record should have. Current is those that the card has.
func (c Content) wanted(current []byte, decoder codec.Codec, context codec.Context) ([]byte, error) {
	if c.JSON == nil {
		return c.Raw, nil
	}
	if decoder == nil {
		return nil, errors.New("this file has no JSON form")
	}
	origin, isCopy := originOf(c.JSON, decoder)
	if !isCopy {
		// Some fields alone change what the raw file, or else the card, holds.
		if c.Raw != nil {
			current = c.Raw
		}
		return decoder.Apply(current, c.JSON, context)
	}
	edited, err := decoder.Apply(origin, c.JSON, context)
	switch {
	case err != nil:
		return nil, err
	case c.Raw == nil || bytes.Equal(c.Raw, origin):
		return edited, nil
	case bytes.Equal(edited, origin):
		return c.Raw, nil
	default:
		return nil, errors.New("both the raw file and its .json were edited, as the .json's hex shows; remove the one that is not meant")
	}
}

// originOf returns the bytes that a JSON object was decoded from, if it still has its hex and all its fields.
func originOf(object []byte, decoder codec.Codec) (origin []byte, isCopy bool) {
	var fields, all map[string]json.RawMessage
	var hex text.Hex
	if json.Unmarshal(text.Decode(object), &fields) != nil || json.Unmarshal(fields["hex"], &hex) != nil || hex == nil {
		return nil, false
	}
	if json.Unmarshal(decoder.JSON(hex, codec.Context{}), &all) != nil {
		return nil, false
	}
	lacksField := slices.ContainsFunc(slices.Collect(maps.Keys(all)), func(name string) bool { return fields[name] == nil })
	return hex, !lacksField
}
