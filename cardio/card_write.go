package cardio

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

var errReadOnly = needs(NeedWrites, NotAllowed.Errorf("the card is open only for reading"))

// Writable says why the session's options, or the file's structure, rule out any write to a file.
func (c *Card) Writable(p codec.Path) error {
	switch {
	case c.options.ReadOnly:
		return errReadOnly
	case codec.Describe(p).Guarded && !c.options.UnsafeWrites:
		return needs(NeedUnsafeWrites, NotAllowed.Errorf("a wrong %s can lock you out of the card", p))
	}
	fcp, err := c.FCP(p)
	if fcp.Structure == apdu.Cyclic {
		return NotAllowed.Errorf("%s is cyclic, so its records cannot be written in place", p)
	}
	return err
}

// Write puts bytes at an offset in a record, or for record 0 in a transparent
// file. It sends only what differs from the card's content, so bytes that the card
// has already may be written even to a file that is guarded or cyclic. It reads
// back what it sent, where the file can be read, since some cards answer 9000 and change nothing.
func (c *Card) Write(p codec.Path, record, offset int, data []byte) error {
	if c.options.ReadOnly {
		return errReadOnly
	}
	old, readErr := c.Read(p, record)
	if readErr == nil && hasBytesAt(old, offset, data) {
		return nil
	}
	if err := c.Writable(p); err != nil {
		return err
	}
	fcp, err := stepWithResult(c, func() (apdu.FCP, error) { return c.files.ContentFCP(p, record) })
	if err != nil {
		return err
	}
	if offset < 0 || offset+len(data) > fcp.ContentSize() {
		return BadRequest.Errorf("%s has %d bytes, and the write goes past them", p, fcp.ContentSize())
	}
	content := data
	if readErr == nil {
		content = slices.Concat(old[:offset], data, old[offset+len(data):])
	} else if len(data) < fcp.ContentSize() || !errors.Is(readErr, PINRequired) {
		return readErr // without the old content, only a whole one can be written
	}
	if err := c.Validate(p, content); err != nil {
		return err
	}
	return c.update(p, record, old, content)
}

// Validate says why Write would refuse a content as one that does not decode.
func (c *Card) Validate(p codec.Path, content []byte) error {
	row, err := c.Describe(p)
	if err != nil || row.Codec == nil || c.options.UnsafeWrites {
		return err
	}
	if err := row.Codec.Validate(content); err != nil {
		return needs(NeedUnsafeWrites, BadRequest.Errorf("%s: %w", p, err))
	}
	return nil
}

// hasBytesAt reports whether a content has some bytes at an offset.
func hasBytesAt(content []byte, offset int, data []byte) bool {
	return offset >= 0 && offset <= len(content) && bytes.HasPrefix(content[offset:], data)
}

func (c *Card) update(p codec.Path, record int, old, content []byte) error {
	first, end := 0, len(content)
	if record == 0 && old != nil && len(content) > apdu.MaxData {
		for old[first] == content[first] {
			first++
		}
		for old[end-1] == content[end-1] {
			end--
		}
	}
	written, err := c.sendUpdates(p, record, first, content[first:end])
	if written == 0 && lacksKey(err) {
		return err
	}
	c.cache.DropContent(p, record)
	c.files.ForgetAfterAt(cache.Written, p)
	if p == iccidPath {
		c.app.iccidInDoubt = true
		defer func() { _ = c.step(c.app.followICCID) }() // after a failure it stays in doubt
	}
	switch {
	case err == nil && old != nil:
		return c.readBack(p, record, content, first, end)
	case errors.Is(err, OutcomeUnknown):
		return fmt.Errorf("%s: %w", p, err)
	case err == nil || written == 0:
		return err
	}
	if old != nil {
		_, undoErr := c.sendUpdates(p, record, first, old[first:first+written])
		if undoErr == nil && c.isRestored(p, old) {
			return CardError.Errorf("%w; the bytes written before that were put back", err)
		}
	}
	return OutcomeUnknown.Errorf("%s is partly written: %w", p, err)
}

// readBack checks that the card has content[first:end], which was just written, and then caches the content.
func (c *Card) readBack(p codec.Path, record int, content []byte, first, end int) error {
	found, err := stepWithResult(c, func() ([]byte, error) { return c.access.fetch(p, record, first, end-first) })
	switch {
	case lacksKey(err): // a new rule in an EF_ARR may forbid reading that EF_ARR
		return nil
	case err != nil:
		return OutcomeUnknown.Errorf("%s: the card took the write, but its outcome is unknown, since it cannot be read back: %w", p, err)
	case !bytes.Equal(found, content[first:end]):
		return CardError.Errorf("%s: the card took the write, but it reads back differently", p)
	}
	c.cache.KeepContent(p, record, content)
	return nil
}

// isRestored reports whether a transparent file has its old content again. An UPDATE that failed may have run in part.
func (c *Card) isRestored(p codec.Path, old []byte) bool {
	content, err := c.ReadAgain(p, 0)
	return err == nil && bytes.Equal(content, old)
}

func (c *Card) sendUpdates(p codec.Path, record, offset int, data []byte) (written int, _ error) {
	for _, cmd := range apdu.Updates(record, offset, data) {
		if err := c.change(newFileCommand(p, codec.Update, cmd)); err != nil {
			return written, err
		}
		written += len(cmd.Data)
	}
	return written, nil
}

// change sends a command that changes a file. Each is a step of its own, so that a write knows how far it has come.
func (c *Card) change(cmd *fileCommand) error {
	return c.changingStep(func() error {
		_, err := c.access.run(cmd)
		return err
	})
}

// SetActive activates or deactivates a file (TS 102 221 11.1.14, 11.1.15).
func (c *Card) SetActive(p codec.Path, active bool) error {
	if c.options.ReadOnly {
		return errReadOnly
	}
	fcp, err := c.FCP(p)
	if err != nil || fcp.Deactivated != active {
		return err
	}
	op, ins := codec.Activate, apdu.ActivateFile
	if !active {
		op, ins = codec.Deactivate, apdu.DeactivateFile
		guarded := codec.IsARR(p.FID()) || fcp.Structure == apdu.DF
		if guarded && !c.options.UnsafeWrites {
			return needs(NeedUnsafeWrites, NotAllowed.Errorf("deactivating %s can lock you out of the card", p))
		}
	}
	err = c.change(newFileCommand(p, op, apdu.New(ins, apdu.SelectByFID, 0, p.FID().Bytes(), 0)))
	if errors.Is(err, PINRequired) {
		return err
	}
	c.files.ForgetAfterAt(cache.StateChanged, p)
	fcp, fcpErr := c.FCP(p) // also after a failure, since the mode of the files in a DF depends on its state
	if err == nil && fcpErr == nil && fcp.Deactivated == active {
		return CardError.Errorf("%s: the card took %s, but the file's state is as it was", p, ins)
	}
	return err
}
