package emulator

import (
	"slices"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// The P2 of RETRIEVE DATA and SET DATA is a kind of block above an SFI (table 11.35).
const (
	blockSFIMask = 0x1F
	firstBlock   = 0x80
)

const tagTagList = 0x5C // 11.3.0

// dataObject is RETRIEVE DATA and SET DATA (11.3). Only an imported card has BER-TLV files, and no
// backup holds their content. So each is empty and cannot grow, and no transfer has a second block.
func (c *Card) dataObject(ch *channel, cmd apdu.Command) apdu.Response {
	switch {
	case cmd.P1 != 0 || cmd.P2&^blockSFIMask != firstBlock:
		return status(apdu.IncorrectP1P2)
	case len(cmd.Data) == 0:
		return status(apdu.WrongLength)
	}
	sw := c.checkAccess(ch, cmd.P2&blockSFIMask, cmd.INS)
	if sw != apdu.OK {
		return status(sw)
	}
	if cmd.INS == apdu.SetData {
		return status(setData(cmd.Data))
	}
	rest, hasTag := cutObjectTag(cmd.Data)
	switch {
	case c.refusesUnread(ch.ef, 0):
		return status(contentUnknown)
	case slices.Equal(cmd.Data, []byte{tagTagList}):
		return success(tlv.Encode(tagTagList))
	case !hasTag || len(rest) > 0:
		return status(apdu.WrongData)
	default:
		return status(apdu.ReferenceNotFound)
	}
}

func setData(data []byte) apdu.SW {
	rest, hasTag := cutObjectTag(data)
	switch {
	case !hasTag:
		return apdu.WrongData
	case len(rest) == 0: // a tag alone deletes its object, if there is one (11.3.2.1)
		return apdu.OK
	default:
		return apdu.NotEnoughMemory
	}
}

// cutObjectTag returns what follows a tag in the ranges of 11.3.0, if data starts with one.
func cutObjectTag(data []byte) (rest []byte, found bool) {
	const (
		classMask, contextSpecific = 0xC0, 0x80
		longTag                    = 0x1F // in the first byte, and also the lowest number in the second
		continues                  = 0x80
	)
	switch {
	case data[0]&classMask != contextSpecific:
		return nil, false
	case data[0]&longTag != longTag:
		return data[1:], true
	case len(data) >= 2 && data[1] >= longTag && data[1] < continues:
		return data[2:], true
	case len(data) >= 3 && data[1] > continues && data[2] < continues:
		return data[3:], true
	default:
		return nil, false
	}
}
