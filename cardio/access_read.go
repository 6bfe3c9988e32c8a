package cardio

import (
	"errors"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/codec"
)

// read returns a record, or for record 0 the whole of a transparent file.
func (a *accessLayer) read(p codec.Path, record int) ([]byte, error) {
	if err := a.readable(p, record); err != nil {
		return nil, err
	}
	if _, known := a.cache.Content(p, record); !known && record > 0 {
		a.searchAhead(p, record)
	}
	return a.readUnlessCached(p, record)
}

// readable says why a record is known not to be readable.
func (a *accessLayer) readable(p codec.Path, record int) error {
	if _, err := a.files.ContentFCP(p, record); err != nil {
		return err
	}
	return a.cache.Refusal(p)
}

func (a *accessLayer) readUnlessCached(p codec.Path, record int) ([]byte, error) {
	if content, known := a.cache.Content(p, record); known {
		return content, nil
	}
	if err := a.cache.Failure(p, record); err != nil {
		return nil, err
	}
	return a.readAgain(p, record)
}

// peek is like read, but first tries to read by SFI, which saves the two APDUs of a SELECT. The size is a guess.
func (a *accessLayer) peek(p codec.Path, record, size int) ([]byte, error) {
	if content, ok := a.files.Peek(p, record, size); ok {
		return content, nil
	}
	return a.read(p, record)
}

// readAll returns every record of a file, or the one content of a transparent file.
func (a *accessLayer) readAll(p codec.Path) ([][]byte, error) {
	fcp, err := a.files.FCP(p)
	if err != nil {
		return nil, err
	}
	if !fcp.Structure.HasRecords() {
		content, err := a.read(p, 0)
		if err != nil {
			return nil, err
		}
		return [][]byte{content}, nil
	}
	if !files.UnusableByState(fcp) && a.cache.Refusal(p) == nil {
		a.findEqual(p, codec.Blank(fcp.RecordLength))
	}
	var records [][]byte
	for n := 1; n <= fcp.Records; n++ {
		record, err := a.read(p, n)
		if err != nil {
			return records, err
		}
		records = append(records, record)
	}
	return records, nil
}

// readAgain reads from the card itself, whatever is cached.
func (a *accessLayer) readAgain(p codec.Path, record int) ([]byte, error) {
	fcp, err := a.files.ContentFCP(p, record)
	if err != nil {
		return nil, err
	}
	content, err := a.fetch(p, record, 0, fcp.ContentSize())
	if err != nil {
		a.keepFailure(p, record, err)
		return nil, err
	}
	a.cache.KeepContent(p, record, content)
	return content, nil
}

// keepFailure caches the failure of a read. Some failures hold for the whole file, until a
// key or the state of a file changes.
func (a *accessLayer) keepFailure(p codec.Path, record int, err error) {
	if _, closed := errors.AsType[files.FileRefusedError](err); closed {
		record = cache.EveryRecord
	}
	a.cache.KeepFailure(p, record, err)
	if lacksKey(err) || ReasonOf(err) == Deactivated {
		a.cache.KeepRefusal(p, err)
	}
}

// fetch reads a whole record, or for record 0 some bytes from an offset.
func (a *accessLayer) fetch(p codec.Path, record, offset, size int) ([]byte, error) {
	content := make([]byte, 0, size)
	for len(content) < size {
		read := files.ReadCommand(p, record, offset+len(content), size-len(content))
		data, err := a.run(&fileCommand{Command: read, op: codec.Read})
		if err != nil {
			return nil, err
		}
		content = append(content, data...)
	}
	return content, nil
}
