package cardio

import (
	"bytes"
	"fmt"

	"hpsimfs/cardio/internal/access"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	// maxTransparent is what the 15 bits of an offset reach (TS 102 221 11.1.3).
	maxTransparent = 0x8000
	// minChunk bounds the APDUs of a file whose card sends less than it is asked for.
	minChunk = 32
)

// Read returns a record, or for record 0 the whole of a transparent file.
func (c *Card) Read(p codec.Path, record int) ([]byte, error) {
	if _, err := c.contentFCP(p, record); err != nil {
		return nil, err
	}
	if err := c.cache.Refusal(p); err != nil {
		return nil, err
	}
	if _, known := c.cache.Content(p, record); !known && record > 0 {
		c.searchAhead(p, record)
	}
	if content, known := c.cache.Content(p, record); known {
		return content, nil
	}
	return c.ReadAgain(p, record)
}

// ReadAll returns every record of a file, or the one content of a transparent file.
// With an error it returns the records before the one that failed.
func (c *Card) ReadAll(p codec.Path) ([][]byte, error) {
	fcp, err := c.FCP(p)
	if err != nil {
		return nil, err
	}
	if !fcp.Structure.HasRecords() {
		content, err := c.Read(p, 0)
		if err != nil {
			return nil, err
		}
		return [][]byte{content}, nil
	}
	if !access.ClosedByState(fcp) && c.cache.Refusal(p) == nil {
		c.findEqual(p, codec.Blank(fcp.RecordLength))
	}
	var records [][]byte
	for n := 1; n <= fcp.Records; n++ {
		record, err := c.Read(p, n)
		if err != nil {
			return records, err
		}
		records = append(records, record)
	}
	return records, nil
}

// ReadAgain is Read from the card itself, whatever is cached.
func (c *Card) ReadAgain(p codec.Path, record int) ([]byte, error) {
	fcp, err := c.contentFCP(p, record)
	if err != nil {
		return nil, err
	}
	content, err := c.fetch(p, record, 0, fcp.ContentSize())
	if err == nil {
		c.cache.KeepContent(p, record, content)
	}
	if locked(err) || ReasonOf(err) == Deactivated {
		c.cache.KeepRefusal(p, err)
	}
	return content, err
}

// contentFCP returns the FCP of a file whose record, or whose bytes, can be read and written.
func (c *Card) contentFCP(p codec.Path, record int) (apdu.FCP, error) {
	fcp, err := c.FCP(p)
	switch {
	case err != nil:
		return fcp, err
	case record > fcp.Records || record < 0:
		return fcp, NotFound.Errorf("%s has no record %d", p, record)
	case fcp.Structure == apdu.BERTLV:
		return fcp, CardError.Errorf("%s has the structure ber-tlv, which hpsimfs can neither read nor write", p)
	case record == 0 && fcp.Structure != apdu.Transparent:
		return fcp, CardError.Errorf("%s is not a transparent file, but of the structure %s", p, fcp.Structure)
	case access.ClosedByState(fcp):
		return fcp, errDeactivated(p)
	case fcp.ContentSize() > maxTransparent:
		return fcp, CardError.Errorf("%s claims %d bytes, and READ BINARY reaches %d", p, fcp.Size, maxTransparent)
	}
	return fcp, nil
}

func errDeactivated(p codec.Path) error {
	return Lack{Need: NeedActivation, Path: p}.Mark(Deactivated.Errorf("%s is deactivated", p))
}

// fetch reads a whole record, or for record 0 some bytes from an offset.
func (c *Card) fetch(p codec.Path, record, offset, size int) ([]byte, error) {
	content := make([]byte, 0, size)
	for len(content) < size {
		cmd := apdu.ReadBinaryAt(offset+len(content), min(size-len(content), apdu.MaxData))
		if record > 0 {
			cmd = apdu.ReadRecordAt(record, size)
		}
		data, err := c.onFile(p, codec.Read, cmd, func(data []byte) error {
			// A card with a small buffer sends a transparent file in smaller parts.
			smallerPart := record == 0 && len(data) >= minChunk && len(data) < cmd.Le
			if len(data) != cmd.Le && !smallerPart {
				return garbled(fmt.Errorf("%s: the card sent %d bytes where its FCP promised %d", p, len(data), cmd.Le))
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		content = append(content, data...)
	}
	return content, nil
}

// peek is Read for a file whose FCP is not needed. In the current DF it tries the
// standard's SFI first, which saves the two APDUs of a SELECT. The size is a guess.
func (c *Card) peek(p codec.Path, record, size int) ([]byte, error) {
	if content, known := c.cache.Content(p, record); known {
		return content, nil
	}
	sfi := codec.Describe(p).SFI
	wasSelected := c.cache.HasFCP(p) || c.cache.Miss(p) != nil
	if wasSelected || sfi == 0 || !c.selected.Basic().IsBeside(p) {
		return c.Read(p, record)
	}
	cmd := apdu.New(apdu.ReadBinary, apdu.BinaryBySFIFlag|sfi, 0, nil, size) // TS 102 221 11.1.3.2
	if record > 0 {
		for _, other := range c.cache.Contents(p) {
			size = len(other) // all records of a file are equally long
		}
		cmd = apdu.New(apdu.ReadRecord, byte(record), sfi<<3|apdu.AbsoluteRecord, nil, size) // 11.1.5.2
	}
	c.selected.Basic().ForgetEF()
	o, _ := c.send(cmd, p) // after any failure, Read finds the cause
	plausible := len(o.Data) == size || size == apdu.MaxLe && len(o.Data) > 0
	// Rules that were cut short still parse, and only their length or their padding shows that they are whole.
	mayLackRules := codec.IsARR(p.FID()) && len(o.Data) != size && !o.Announced && !bytes.HasSuffix(o.Data, codec.Blank(1))
	if o.Kind != link.Done || !plausible || mayLackRules {
		return c.Read(p, record)
	}
	c.cache.KeepContent(p, record, o.Data)
	return o.Data, nil
}
