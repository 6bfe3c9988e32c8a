package emulator

import (
	"reflect"
	"slices"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// The P2 of a command on records is an SFI above a mode (11.1.5.2).
const (
	recordModeMask = 0x07
	recordSFIShift = 3
)

const maxSFI = 30 // 8.3

// changeFile gives a file a new state.
func (c *Card) changeFile(ch *channel, f *file, edited File) apdu.SW {
	if reflect.DeepEqual(edited, f.File) {
		return apdu.OK
	}
	sw := change(c, f, file{File: edited, fcp: f.fcp})
	if sw != apdu.OK {
		return sw
	}
	if ch.remote != nil && !slices.Contains(ch.remote.changed, f.Path) {
		ch.remote.changed = append(ch.remote.changed, f.Path)
	}
	return apdu.OK
}

// binaryAddress reads P1 and P2 as a short offset with an SFI, or as a long offset
// in the current EF, which SFI 0 names (11.1.3.2).
func binaryAddress(cmd apdu.Command) (sfi byte, offset int) {
	if cmd.P1&apdu.BinaryBySFIFlag != 0 {
		return cmd.P1 &^ apdu.BinaryBySFIFlag, int(cmd.P2)
	}
	return 0, int(cmd.P1)<<8 | int(cmd.P2)
}

// binary is READ BINARY and UPDATE BINARY (11.1.3, 11.1.4).
func (c *Card) binary(ch *channel, cmd apdu.Command) apdu.Response {
	sfi, offset := binaryAddress(cmd)
	sw := c.checkAccess(ch, sfi, cmd.INS)
	if sw != apdu.OK {
		return status(sw)
	}
	if offset >= len(ch.ef.Data) {
		return status(apdu.WrongP1P2)
	}
	rest := ch.ef.Data[offset:]
	if cmd.INS == apdu.ReadBinary {
		if cmd.Le == 0 {
			return status(apdu.WrongLength)
		}
		if c.refusesUnread(ch.ef, 0) {
			return status(contentUnknown)
		}
		return c.answerRead(ch, cmd, rest[:min(cmd.Le, len(rest))])
	}
	if len(cmd.Data) == 0 || len(cmd.Data) > len(rest) {
		return status(apdu.WrongLength)
	}
	edited := ch.ef.File
	edited.Data = slices.Clone(edited.Data)
	copy(edited.Data[offset:], cmd.Data)
	edited.Unread = false
	return status(c.changeFile(ch, ch.ef, edited))
}

// record is READ RECORD and UPDATE RECORD (11.1.5, 11.1.6).
func (c *Card) record(ch *channel, cmd apdu.Command) apdu.Response {
	mode := cmd.P2 & recordModeMask
	relative := mode == apdu.NextRecord || mode == apdu.PreviousRecord
	wellFormed := mode == apdu.AbsoluteRecord || (relative && cmd.P1 == 0)
	if !wellFormed {
		return status(apdu.IncorrectP1P2)
	}
	sw := c.checkAccess(ch, cmd.P2>>recordSFIShift, cmd.INS)
	if sw != apdu.OK {
		return status(sw)
	}
	n := ch.recordNumber(mode, int(cmd.P1))
	if n < 1 || n > len(ch.ef.Records) {
		return status(apdu.RecordNotFound)
	}
	var r apdu.Response
	switch {
	case cmd.INS == apdu.UpdateRecord:
		n, r.SW = c.updateRecord(ch, mode, n, cmd.Data)
	case c.refusesUnread(ch.ef, n):
		r.SW = contentUnknown
	default:
		r = c.answerRead(ch, cmd, ch.ef.Records[n-1])
	}
	done := r.SW == apdu.OK || r.SW == apdu.EndReached
	if done && relative {
		ch.record = n
	}
	return r
}

// recordNumber applies a mode to the record pointer. A cyclic file wraps around.
func (ch *channel) recordNumber(mode byte, absolute int) int {
	count := len(ch.ef.Records)
	cyclic := ch.ef.fcp.Structure == apdu.Cyclic
	switch {
	case mode == apdu.AbsoluteRecord && absolute == 0:
		return ch.record
	case mode == apdu.AbsoluteRecord:
		return absolute
	case mode == apdu.NextRecord && cyclic && ch.record == count:
		return 1
	case mode == apdu.NextRecord:
		return ch.record + 1
	case ch.record == 0, cyclic && ch.record == 1:
		return count
	default:
		return ch.record - 1
	}
}

// updateRecord returns the number that the written record has afterwards.
func (c *Card) updateRecord(ch *channel, mode byte, n int, data []byte) (int, apdu.SW) {
	if len(data) != ch.ef.fcp.RecordLength {
		return n, apdu.WrongLength
	}
	edited := ch.ef.File
	if ch.ef.fcp.Structure == apdu.Cyclic {
		if mode != apdu.PreviousRecord {
			return n, apdu.WrongStructure
		}
		// The oldest record is dropped, and the new one becomes record 1.
		kept := edited.Records[:len(edited.Records)-1]
		edited.Records = append([]text.Hex{nil}, kept...)
		edited.MarkUnread(func(record int) bool { return record > 1 && !ch.ef.WasRead(record-1) })
		n = 1
	} else {
		edited.Records = slices.Clone(edited.Records)
		edited.MarkUnread(func(record int) bool { return record != n && !ch.ef.WasRead(record) })
	}
	edited.Records[n-1] = slices.Clone(data)
	return n, c.changeFile(ch, ch.ef, edited)
}
