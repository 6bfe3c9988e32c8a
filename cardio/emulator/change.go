package emulator

import (
	"errors"

	"hpsimfs/codec/apdu"
)

// edit exchanges a part of the image with another value, so that a second call undoes the first.
type edit func()

func editOf[T any](part *T, value T) edit {
	return func() { *part, value = value, *part }
}

// change sets one part of the image, as commit does.
func change[T any](c *Card, part *T, value T) apdu.SW { return c.commit(editOf(part, value)) }

// commit makes edits to different parts of the image, and saves it. If saving fails, the card keeps its old state.
func (c *Card) commit(edits ...edit) apdu.SW {
	exchange := func() {
		for _, e := range edits {
			e()
		}
	}
	exchange()
	if c.store == nil {
		return apdu.OK
	}
	err := c.store.replace(c.image.bytes())
	if err == nil {
		return apdu.OK
	}
	exchange()
	if !errors.Is(err, errUnsynced) {
		return apdu.MemoryProblem
	}
	// The file has the new state already, so the old one must be put back.
	err = c.store.replace(c.image.bytes())
	if err != nil && !errors.Is(err, errUnsynced) {
		exchange() // the file cannot follow the card, so the card follows the file
	}
	return apdu.MemoryProblem
}
