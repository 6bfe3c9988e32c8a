package fusefs

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"syscall"

	"hpsimfs/cardio"
	"hpsimfs/cardio/tree"
	"hpsimfs/codec/text"
)

// One JSON object may take maxJSON, or for a long file jsonPerByte for each of its bytes.
const (
	maxJSON     = 16 << 10
	jsonPerByte = 512
)

// writer gathers the writes to an open file until they are complete.
type writer struct {
	whole     bool   // opened with truncation, so raw writes must fill the file
	appending bool   // the offsets come from the size that the kernel believes, which a refused write leaves at 0
	empty     bool   // the file has no bytes
	gathered  []byte // not yet on the card
	committed bool
	failed    error // fails each later write too, since a buffered writer sends the same bytes again

	unfinished error  // the error for close, while the content is incomplete
	retract    func() // takes unfinished out of last_error again
}

func (h *cardHandle) Write(ctx context.Context, data []byte, offset int64) (uint32, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.failed != nil {
		return 0, errnoOf(h.failed)
	}
	if h.retract != nil {
		h.retract()
	}
	h.unfinished = nil
	h.retract = nil
	gathering := h.whole
	err := h.with(ctx, func(c *cardio.Card, e tree.Entry) error {
		gathering = h.whole || e.JSON
		if refusal := c.Writable(e.Path); refusal != nil {
			return h.writeUnchanged(c, e, data, offset, refusal)
		}
		return h.write(c, e, data, offset)
	})
	if err == nil {
		h.content = nil
		return uint32(len(data)), 0
	}
	spoilsTheRest := gathering && !errors.Is(err, cardio.Interrupted)
	if spoilsTheRest || errors.Is(err, cardio.OutcomeUnknown) {
		h.failed = err
	}
	return 0, h.node.server.refuse(err)
}

func (h *cardHandle) write(c *cardio.Card, e tree.Entry, data []byte, offset int64) error {
	switch {
	case h.appending:
		return fmt.Errorf("%w: %s cannot grow, so nothing can be appended; write it with > rather than >>", errTooBig, e)
	case e.JSON:
		return h.writeJSON(c, e, data, h.node.server.session)
	default:
		return h.writeRaw(c, e, data, offset)
	}
}

// writeUnchanged is the write to a file that must not change. It accepts the content that the file holds already,
// so that a copy of the tree can be put back. Any other write gets the refusal, whatever else is wrong with it.
func (h *cardHandle) writeUnchanged(c *cardio.Card, e tree.Entry, data []byte, offset int64, refusal error) error {
	namesNoField := e.JSON && string(bytes.Join(bytes.Fields(data), nil)) == "{}"
	takesNothing := c.Write(e.Path, e.Record, 0, nil) != nil // the mount is read-only, or the file cannot be compared
	if namesNoField || takesNothing {
		return refusal
	}
	if err := h.write(c, e, data, offset); err != nil {
		return refusal
	}
	if h.unfinished == nil {
		return nil
	}
	// A shell ignores an error from close, so a part is refused now, unless the rest may complete the same content.
	content, _ := e.Content(c)
	if !bytes.HasPrefix(content, h.gathered) {
		h.unfinished = nil
		return refusal
	}
	h.unfinished = refusal
	return nil
}

func (w *writer) writeRaw(c *cardio.Card, e tree.Entry, data []byte, offset int64) error {
	fcp, err := c.FCP(e.Path)
	size := int64(fcp.ContentSize())
	end := offset + int64(len(data))
	switch {
	case err != nil:
		return err
	case end > size && w.committed && w.whole:
		return fmt.Errorf("%w: %s has %d bytes, which were written before more came", errTooBig, e, size)
	case end > size:
		return fmt.Errorf("%w: %s has %d bytes, and the write ends at %d; it takes raw bytes, and echo adds a newline", errTooBig, e, size, end)
	case !w.whole:
		w.committed = true
		return c.Write(e.Path, e.Record, int(offset), data)
	case offset != int64(len(w.gathered)):
		return cardio.BadRequest.Errorf("%s was truncated, so it takes its whole content in order; to write a part, use dd conv=notrunc", e)
	case end < size:
		w.gathered = append(w.gathered, data...)
		w.unfinished = cardio.BadRequest.Errorf("%s has %d bytes and only %d were written, so nothing changed", e, size, end)
		return nil
	}
	content := slices.Concat(w.gathered, data)
	w.gathered = nil
	w.committed = true
	return c.Write(e.Path, e.Record, 0, content)
}

func (w *writer) writeJSON(c *cardio.Card, e tree.Entry, data []byte, session *cardio.Session) error {
	fcp, err := c.FCP(e.Path)
	if err != nil {
		return err
	}
	if limit := max(maxJSON, jsonPerByte*fcp.ContentSize()); len(w.gathered)+len(data) > limit {
		return fmt.Errorf("%w: %s takes up to %d KiB", errTooBig, e, limit>>10)
	}
	if len(w.gathered) == 0 && w.committed && len(bytes.Trim(data, " \t\r\n\x00")) == 0 {
		return nil // the end of the line that held the object
	}
	w.gathered = append(w.gathered, data...)
	if err := text.ParseJSON(w.gathered, new(json.RawMessage)); errors.Is(err, text.ErrUnfinished) {
		w.unfinished = cardio.BadRequest.Errorf("%s: %w, so nothing changed", e, err)
		return nil
	}
	object := w.gathered
	w.gathered = nil
	w.committed = true
	edit, err := e.Edited(c, object)
	if err != nil {
		return err
	}
	err = c.Write(e.Path, e.Record, 0, edit.Content)
	if err == nil && edit.Note != nil {
		session.Report(edit.Note)
	}
	return err
}

// truncate erases nothing. It tells that the writer means to replace the whole content.
func (h *cardHandle) truncate(to, size uint64) error {
	h.mu.Lock()
	defer h.mu.Unlock()
	switch {
	case strings.HasSuffix(h.node.path, tree.JSONSuffix) || to == size:
	case h.committed:
		return cardio.BadRequest.Errorf("%s keeps its %d bytes; what was written before this truncation is on the card", h.node.path, size)
	case to == 0:
		h.whole = true
	}
	return nil
}

// Flush reports a write that is too short. It comes with every close of a
// duplicate, so more may follow, and what was gathered is kept.
func (h *cardHandle) Flush(context.Context) syscall.Errno {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.unfinished != nil && h.retract == nil {
		h.retract = h.node.server.session.Report(h.unfinished)
	}
	return errnoOf(h.unfinished)
}

// Release reports an empty write. Flush cannot, since a shell flushes before it writes.
func (h *cardHandle) Release(context.Context) syscall.Errno {
	h.mu.Lock()
	defer h.mu.Unlock()
	if !h.readOnly {
		h.node.writers.Add(-1)
	}
	untouched := !h.committed && h.failed == nil && h.unfinished == nil
	if h.whole && untouched && !h.empty {
		h.node.server.session.Report(cardio.BadRequest.Errorf("nothing was written to %s, so nothing changed", h.node.path))
	}
	return 0
}
