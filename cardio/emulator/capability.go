package emulator

import "hpsimfs/codec/apdu"

// terminalCapability is TERMINAL CAPABILITY (11.1.19). The card draws no
// power and has no extended channels, so nothing depends on what it is told.
func (c *Card) terminalCapability(_ *channel, cmd apdu.Command) apdu.Response {
	switch {
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.IncorrectP1P2)
	case len(cmd.Data) == 0:
		return status(apdu.WrongLength)
	case !apdu.IsCapability(cmd.Data):
		return status(apdu.WrongData)
	default:
		return status(apdu.OK)
	}
}
