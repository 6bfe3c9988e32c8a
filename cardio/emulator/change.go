package emulator

import (
	"errors"

	"hpsimfs/codec/apdu"
)

// edit swaps a part of the image with another value, so that a second call undoes the first.
type edit func()

// assignment returns the edit that gives a part of the image a value.
func assignment[T any](part *T, value T) edit {
	return func() { *part, value = value, *part }
}

// change commits one assignment.
func change[T any](c *Card, part *T, value T) apdu.SW { return c.commit(assignment(part, value)) }

// commit makes edits to different parts of the image, and saves it. If saving fails, the card keeps its old state.
func (c *Card) commit(edits ...edit) apdu.SW {
	swap := func() {
		for _, e := range edits {
			e()
		}
	}
	swap()
	if c.store == nil {
		return apdu.OK
	}
	err := c.store.replace(c.image.bytes())
	if err == nil {
		return apdu.OK
	}
	swap()
	if !errors.Is(err, errUnsynced) {
		return apdu.MemoryProblem
	}
	// The file has the new state already, so the old one must be put back.
	err = c.store.replace(c.image.bytes())
	if err != nil && !errors.Is(err, errUnsynced) {
		swap() // the file keeps the new state, so the card must have it too
	}
	return apdu.MemoryProblem
}
