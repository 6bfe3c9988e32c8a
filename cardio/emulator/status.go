package emulator

import (
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// status is STATUS (11.1.2).
func (c *Card) status(ch *channel, cmd apdu.Command) apdu.Response {
	const returnCurrentDF, returnAID, tagDFName = 0x00, 0x01, 0x84
	var r apdu.Response
	switch {
	case cmd.P1 > apdu.Terminating:
		return status(apdu.IncorrectP1P2)
	case len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	case cmd.P2 == apdu.ReturnNothing:
		r = status(apdu.OK)
	case cmd.P2 == returnCurrentDF:
		r = c.exactly(ch, cmd, c.currentFCP(ch.df))
	case cmd.P2 != returnAID:
		return status(apdu.IncorrectP1P2)
	case ch.app == nil:
		return status(apdu.ReferenceNotFound)
	default:
		r = c.exactly(ch, cmd, tlv.Encode(tagDFName, ch.app.AID))
	}
	if r.SW == apdu.OK && cmd.P1 == apdu.Initialised && ch.app != nil {
		c.initialised = true
		c.resumeApplet()
	}
	return r
}
