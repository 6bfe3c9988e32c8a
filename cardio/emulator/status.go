package emulator

import (
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// What STATUS returns, by its P2 (11.1.2.2).
const (
	returnCurrentDF = 0x00
	returnAID       = 0x01
)

const tagDFName = 0x84 // 11.1.1.4.5

// statusCommand is STATUS (11.1.2).
func (c *Card) statusCommand(ch *channel, cmd apdu.Command) apdu.Response {
	var r apdu.Response
	switch {
	case cmd.P1 > apdu.Terminating:
		return status(apdu.IncorrectP1P2)
	case len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case cmd.P2 == apdu.ReturnNothing:
		r = status(apdu.OK)
	case cmd.P2 == returnCurrentDF:
		r = c.answerUpToLe(ch, cmd, c.currentFCP(ch, ch.df))
	case cmd.P2 != returnAID:
		return status(apdu.IncorrectP1P2)
	case ch.app == nil:
		return status(apdu.ReferenceNotFound)
	default:
		r = c.answerUpToLe(ch, cmd, tlv.Encode(tagDFName, ch.app.AID))
	}
	reportsInitialisation := cmd.P1 == apdu.Initialised && ch.app != nil
	if r.SW == apdu.OK && reportsInitialisation {
		c.initialised = true
		c.resumeApplet()
	}
	return r
}
