package emulator

import (
	"bytes"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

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
