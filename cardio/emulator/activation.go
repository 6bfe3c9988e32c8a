package emulator

import (
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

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
