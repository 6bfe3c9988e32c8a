package tree

import (
	"bytes"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/codec"
)

// Content returns what reading the entry gives: the card's bytes, or their JSON.
func (e Entry) Content(c *cardio.Card) ([]byte, error) {
	raw, err := c.Read(e.Path, e.Record)
	if err != nil || !e.JSON {
		return raw, err
	}
	var decoded []byte
	err = c.WithContext(e.Path, func(context codec.Context) error {
		decoded = e.decoder.JSON(raw, context)
		return nil
	})
	if err != nil {
		return nil, err
	}
	return decoded, nil
}

// Edit is what a JSON object makes of an entry.
type Edit struct {
	Content []byte
	// Note is nil, or tells of fields that were ignored. It is for the user, once Content is written.
	Note error
}

// Edited returns the card's bytes with the fields of a JSON object applied. It writes nothing.
func (e Entry) Edited(c *cardio.Card, object []byte) (Edit, error) {
	old, err := c.Read(e.Path, e.Record)
	if err != nil {
		return Edit{}, err
	}
	var edit Edit
	var note string
	err = c.WithContext(e.Path, func(context codec.Context) (err error) {
		context.Note = func(told string) { note = told }
		edit.Content, err = e.decoder.Apply(old, object, context)
		if err != nil {
			return cardio.BadRequest.Errorf("%s: %w", e, err)
		}
		return nil
	})
	switch {
	case note == "":
	case bytes.Equal(edit.Content, old):
		edit.Note = fmt.Errorf("%s: %s", e, note)
	default:
		edit.Note = fmt.Errorf("%s: written, but %s", e, note)
	}
	return edit, err
}
