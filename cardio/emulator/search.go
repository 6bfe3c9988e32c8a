package emulator

import (
	"bytes"

	"hpsimfs/codec/apdu"
)

// Modes of SEARCH RECORD, in P2 or in the first byte of an enhanced search (11.1.7.2).
const (
	searchForward      = 0x04
	searchBackward     = 0x05
	searchEnhanced     = 0x06 // in P2
	searchFromNext     = 0x06 // in the data
	searchFromPrevious = 0x07
)

// The other bits of the first byte of an enhanced search (11.1.7.2).
const (
	searchAfterValue = 0x08 // the second byte is a value to start after, and not an offset
	searchReserved   = 0xF0
)

// search is what a SEARCH RECORD asks for.
type search struct {
	direction  byte
	start      byte // where to start in each record
	afterValue bool // start is a value to look for, and not an offset
	pattern    []byte
}

func parseSearch(cmd apdu.Command) (search, apdu.SW) {
	mode := cmd.P2 & recordModeMask
	switch {
	case mode < searchForward || mode > searchEnhanced:
		return search{}, apdu.IncorrectP1P2
	case len(cmd.Data) == 0:
		return search{}, apdu.WrongLength
	case mode != searchEnhanced:
		return search{direction: mode, pattern: cmd.Data}, apdu.OK
	case len(cmd.Data) < 3:
		return search{}, apdu.WrongLength
	}
	indication := cmd.Data[0]
	s := search{
		direction:  indication & recordModeMask,
		start:      cmd.Data[1],
		afterValue: indication&searchAfterValue != 0,
		pattern:    cmd.Data[2:],
	}
	if indication&searchReserved != 0 || s.direction < searchForward {
		return search{}, apdu.WrongData
	}
	return s, apdu.OK
}

func (s search) matches(record []byte) bool {
	if s.afterValue {
		_, rest, _ := bytes.Cut(record, []byte{s.start})
		return bytes.Contains(rest, s.pattern)
	}
	offset := min(int(s.start), len(record))
	return bytes.Contains(record[offset:], s.pattern)
}

// searchRecord is SEARCH RECORD (11.1.7).
func (c *Card) searchRecord(ch *channel, cmd apdu.Command) apdu.Response {
	s, sw := parseSearch(cmd)
	if sw != apdu.OK {
		return status(sw)
	}
	sw = c.checkAccess(ch, cmd.P2>>recordSFIShift, cmd.INS)
	if sw != apdu.OK {
		return status(sw)
	}
	n, step := ch.searchStart(s.direction, int(cmd.P1))
	if n < 1 || n > len(ch.ef.Records) {
		return status(apdu.RecordNotFound)
	}
	var found []byte
	for ; n >= 1 && n <= len(ch.ef.Records); n += step {
		if s.matches(ch.ef.Records[n-1]) && !c.refusesUnread(ch.ef, n) {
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
