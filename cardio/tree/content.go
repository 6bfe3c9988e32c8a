package tree

import (
	"hpsimfs/cardio"
	"hpsimfs/codec"
)

// Content returns what reading the entry gives: the card's bytes, or their JSON.
func (e Entry) Content(c *cardio.Card) ([]byte, error) {
	raw, err := c.Read(e.Path, e.Record)
	if err != nil || !e.JSON {
		return raw, err
	}
	return codec.Describe(e.Path).Codec.JSON(raw, c.Context(e.Path)), nil
}

// Edited returns the card's bytes with the fields of a JSON object applied. It writes nothing.
func (e Entry) Edited(c *cardio.Card, object []byte) ([]byte, error) {
	old, err := c.Read(e.Path, e.Record)
	if err != nil {
		return nil, err
	}
	content, err := codec.Describe(e.Path).Codec.Apply(old, object, c.Context(e.Path))
	if err != nil {
		return nil, cardio.BadRequest.Errorf("%s: %w", e, err)
	}
	return content, nil
}
