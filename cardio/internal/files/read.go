package files

import (
	"bytes"
	"fmt"

	"hpsimfs/cardio/internal/link"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	// maxTransparent is what the 15 bits of an offset reach (11.1.3).
	maxTransparent = 0x8000
	// minChunk bounds the APDUs of a file whose card sends less than it is asked for.
	minChunk = 32
)

// UnusableByState reports whether a file's life cycle rules out reading and writing it (11.1.14.1).
func UnusableByState(fcp apdu.FCP) bool { return fcp.Deactivated && !fcp.UsableWhenDeactivated }

// ContentFCP returns the FCP of a file whose record, or for record 0 whose bytes, can be read and written.
func (f *Files) ContentFCP(p codec.Path, record int) (apdu.FCP, error) {
	fcp, err := f.FCP(p)
	switch {
	case err != nil:
		return fcp, err
	case record > fcp.Records || record < 0:
		return fcp, NotFoundf("%s has no record %d", p, record)
	case fcp.Structure == apdu.BERTLV:
		return fcp, fmt.Errorf("%s has the structure ber-tlv, which hpsimfs can neither read nor write", p)
	case record == 0 && fcp.Structure != apdu.Transparent:
		return fcp, fmt.Errorf("%s is not a transparent file, but of the structure %s", p, fcp.Structure)
	case UnusableByState(fcp):
		return fcp, DeactivatedError{p}
	case fcp.ContentSize() > maxTransparent:
		return fcp, fmt.Errorf("%s claims %d bytes, and READ BINARY reaches %d", p, fcp.Size, maxTransparent)
	}
	return fcp, nil
}

// ReadCommand reads a whole record, or for record 0 the first part of some bytes from an offset.
func ReadCommand(p codec.Path, record, offset, size int) Command {
	read := apdu.ReadBinaryAt(offset, min(size, apdu.MaxData))
	if record > 0 {
		read = apdu.ReadRecordAt(record, size)
	}
	return Command{Path: p, Record: record, APDU: read, check: func(data []byte) error {
		// A card with a small buffer sends a transparent file in smaller parts.
		smallerPart := record == 0 && len(data) >= minChunk && len(data) < read.Le
		if len(data) != read.Le && !smallerPart {
			return MarkInconclusive(Errorf(p, "the card sent %d bytes where its FCP promised %d", len(data), read.Le))
		}
		return nil
	}}
}

// Peek returns a content if it can be had without a SELECT: from the cache, or in the current DF
// by the standard's SFI. The size is a guess. After a failure, the usual way of reading finds the cause.
func (f *Files) Peek(p codec.Path, record, size int) (_ []byte, ok bool) {
	if content, known := f.cache.Content(p, record); known {
		return content, true
	}
	sfi := codec.Describe(p).SFI
	wasSelected := f.cache.HasFCP(p) || f.cache.Miss(p) != nil
	if wasSelected || sfi == 0 || !is(f.basic.df, p.Parent()) {
		return nil, false
	}
	cmd := apdu.New(apdu.ReadBinary, apdu.BinaryBySFIFlag|sfi, 0, nil, size) // 11.1.3.2
	if record > 0 {
		for _, other := range f.cache.Contents(p) {
			size = len(other) // all records of a file are equally long
		}
		cmd = apdu.New(apdu.ReadRecord, byte(record), sfi<<3|apdu.AbsoluteRecord, nil, size) // 11.1.5.2
	}
	f.basic.ef = nil // a command with an SFI may or may not select the file
	o, _ := f.Send(cmd, p)
	plausible := len(o.Data) == size || size == apdu.MaxLe && len(o.Data) > 0
	// Rules that were cut short still parse, and only their length or their padding shows that they are whole.
	mayLackRules := codec.IsARR(p.FID()) && len(o.Data) != size && !o.Announced && !bytes.HasSuffix(o.Data, codec.Blank(1))
	if o.Kind != link.Done || !plausible || mayLackRules {
		return nil, false
	}
	f.cache.KeepContent(p, record, o.Data)
	return o.Data, true
}
