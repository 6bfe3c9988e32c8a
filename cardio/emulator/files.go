package emulator

import (
	"bytes"
	"reflect"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// changeFile gives a file a new state.
func (c *Card) changeFile(ch *channel, f *file, edited File) apdu.SW {
	if reflect.DeepEqual(edited, f.File) {
		return apdu.OK
	}
	sw := change(c, f, file{File: edited, fcp: f.fcp})
	if sw == apdu.OK && ch.remote != nil && !slices.Contains(ch.remote.changed, f.Path) {
		ch.remote.changed = append(ch.remote.changed, f.Path)
	}
	return sw
}

func operationOf(cmd apdu.Command) codec.Operation {
	if cmd.INS == apdu.UpdateBinary || cmd.INS == apdu.UpdateRecord {
		return codec.Update
	}
	return codec.Read
}

// binary is READ BINARY and UPDATE BINARY (11.1.3, 11.1.4).
func (c *Card) binary(ch *channel, cmd apdu.Command) apdu.Response {
	sfi, offset := byte(0), int(cmd.P1)<<8|int(cmd.P2)
	if cmd.P1&apdu.BinaryBySFIFlag != 0 {
		if sfi, offset = cmd.P1&^apdu.BinaryBySFIFlag, int(cmd.P2); sfi > 30 {
			return status(apdu.IncorrectP1P2)
		}
	}
	if sw := c.target(ch, sfi, false, operationOf(cmd)); sw != apdu.OK {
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
		return c.exactly(ch, cmd, rest[:min(cmd.Le, len(rest))])
	}
	if len(cmd.Data) == 0 || len(cmd.Data) > len(rest) {
		return status(apdu.WrongLength)
	}
	edited := ch.ef.File
	edited.Data = slices.Clone(edited.Data)
	copy(edited.Data[offset:], cmd.Data)
	return status(c.changeFile(ch, ch.ef, edited))
}

// record is READ RECORD and UPDATE RECORD (11.1.5, 11.1.6).
func (c *Card) record(ch *channel, cmd apdu.Command) apdu.Response {
	mode := cmd.P2 & 0x07
	if mode < apdu.NextRecord || mode > apdu.AbsoluteRecord || mode != apdu.AbsoluteRecord && cmd.P1 != 0 {
		return status(apdu.IncorrectP1P2)
	}
	if sw := c.target(ch, cmd.P2>>3, true, operationOf(cmd)); sw != apdu.OK {
		return status(sw)
	}
	n := ch.recordNumber(mode, int(cmd.P1))
	if n < 1 || n > len(ch.ef.Records) {
		return status(apdu.RecordNotFound)
	}
	var r apdu.Response
	if cmd.INS == apdu.ReadRecord {
		r = c.exactly(ch, cmd, ch.ef.Records[n-1])
	} else {
		n, r.SW = c.updateRecord(ch, mode, n, cmd.Data)
	}
	if r.SW == apdu.OK && mode != apdu.AbsoluteRecord {
		ch.record = n
	}
	return r
}

// recordNumber applies a mode to the record pointer. A cyclic file wraps around.
func (ch *channel) recordNumber(mode byte, absolute int) int {
	count, cyclic := len(ch.ef.Records), ch.ef.fcp.Structure == apdu.Cyclic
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
		n, edited.Records = 1, append([]text.Hex{nil}, edited.Records[:len(edited.Records)-1]...) // the oldest makes way
	} else {
		edited.Records = slices.Clone(edited.Records)
	}
	edited.Records[n-1] = slices.Clone(data)
	return n, c.changeFile(ch, ch.ef, edited)
}

// Modes of SEARCH RECORD, in P2 or in the first byte of an enhanced search (11.1.7.2).
const (
	searchForward      = 0x04
	searchBackward     = 0x05
	searchEnhanced     = 0x06 // in P2
	searchFromNext     = 0x06 // in the data
	searchFromPrevious = 0x07
	searchAfterValue   = 0x08
)

// searchRecord is SEARCH RECORD (11.1.7).
func (c *Card) searchRecord(ch *channel, cmd apdu.Command) apdu.Response {
	mode, start, pattern := cmd.P2&0x07, byte(0), cmd.Data
	switch {
	case mode < searchForward || mode > searchEnhanced:
		return status(apdu.IncorrectP1P2)
	case len(pattern) == 0, mode == searchEnhanced && len(pattern) < 3:
		return status(apdu.WrongLength)
	case mode == searchEnhanced:
		if mode, start, pattern = pattern[0], pattern[1], pattern[2:]; mode&0xF4 != 0x04 {
			return status(apdu.WrongData)
		}
	}
	if sw := c.target(ch, cmd.P2>>3, true, codec.Read); sw != apdu.OK {
		return status(sw)
	}
	n, step := ch.searchStart(mode&0x07, int(cmd.P1))
	if n < 1 || n > len(ch.ef.Records) {
		return status(apdu.RecordNotFound)
	}
	var found []byte
	for ; n >= 1 && n <= len(ch.ef.Records); n += step {
		record := ch.ef.Records[n-1]
		searched := record[min(int(start), len(record)):]
		if mode&searchAfterValue != 0 {
			_, searched, _ = bytes.Cut(record, []byte{start})
		}
		if bytes.Contains(searched, pattern) {
			found = append(found, byte(n))
		}
	}
	if found == nil {
		return status(apdu.EndReached)
	}
	ch.record = int(found[0])
	return success(found)
}

func (ch *channel) searchStart(direction byte, absolute int) (first, step int) {
	switch direction {
	case searchFromNext:
		return ch.recordNumber(apdu.NextRecord, 0), 1
	case searchFromPrevious:
		return ch.recordNumber(apdu.PreviousRecord, 0), -1
	case searchBackward:
		return ch.recordNumber(apdu.AbsoluteRecord, absolute), -1
	default:
		return ch.recordNumber(apdu.AbsoluteRecord, absolute), 1
	}
}

// setActivation is DEACTIVATE FILE and ACTIVATE FILE (11.1.14, 11.1.15).
func (c *Card) setActivation(ch *channel, cmd apdu.Command) apdu.Response {
	if cmd.P2 != 0 || cmd.P1 != apdu.SelectByFID && cmd.P1 != apdu.SelectFromMF && cmd.P1 != apdu.SelectFromDF {
		return status(apdu.IncorrectP1P2)
	}
	f, sw := ch.ef, apdu.OK
	if cmd.P1 != apdu.SelectByFID || len(cmd.Data) > 0 {
		f, sw = c.locate(ch, cmd)
	}
	op := codec.Activate
	if cmd.INS == apdu.DeactivateFile {
		op = codec.Deactivate
	}
	switch {
	case sw != apdu.OK:
		return status(sw)
	case f == nil:
		return status(apdu.NoCurrentEF)
	case f.Path == codec.MF:
		return status(apdu.ConditionsNotMet)
	case !c.allowed(ch, f, op):
		return status(apdu.SecurityNotMet)
	}
	edited := f.File
	edited.Deactivated = op == codec.Deactivate
	if sw = c.changeFile(ch, f, edited); sw == apdu.OK {
		c.setCurrent(ch, f)
	}
	return status(sw)
}
