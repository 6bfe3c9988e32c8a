package emulator

import (
	"math/big"
	"slices"

	"hpsimfs/codec/apdu"
)

const maxIncreaseLength = 127 // of the value and of the record (11.1.8.2)

// increase is INCREASE (11.1.8).
func (c *Card) increase(ch *channel, cmd apdu.Command) apdu.Response {
	sfi := cmd.P1 &^ apdu.BinaryBySFIFlag // table 11.14
	bySFI := cmd.P1&apdu.BinaryBySFIFlag != 0 && sfi != 0
	switch {
	case cmd.P1 != 0 && !bySFI, cmd.P2 != 0:
		return status(apdu.IncorrectP1P2)
	case len(cmd.Data) == 0 || len(cmd.Data) > maxIncreaseLength:
		return status(apdu.WrongLength)
	}
	sw := c.checkAccess(ch, sfi, cmd.INS)
	switch {
	case sw != apdu.OK:
		return status(sw)
	case ch.ef.fcp.RecordLength > maxIncreaseLength:
		return status(apdu.WrongStructure)
	case len(ch.ef.Records) == 0:
		return status(apdu.RecordNotFound)
	case c.refusesUnread(ch.ef, 1):
		return status(contentUnknown)
	}
	record, fits := add(ch.ef.Records[0], cmd.Data)
	if !fits {
		return status(apdu.MaximumReached)
	}
	n, sw := c.updateRecord(ch, apdu.PreviousRecord, len(ch.ef.Records), record)
	if sw != apdu.OK {
		return status(sw)
	}
	ch.record = n
	return success(slices.Concat(record, cmd.Data))
}

// add returns the sum of two big-endian numbers, in as many bytes as the record has.
func add(record, value []byte) (sum []byte, fits bool) {
	n := new(big.Int).SetBytes(record)
	n.Add(n, new(big.Int).SetBytes(value))
	if len(n.Bytes()) > len(record) {
		return nil, false
	}
	return n.FillBytes(make([]byte, len(record))), true
}
