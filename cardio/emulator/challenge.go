package emulator

import (
	"crypto/rand"

	"hpsimfs/codec/apdu"
)

// getChallenge is GET CHALLENGE (11.1.18). No command of an HPSIM uses the number, so it is not kept.
func (c *Card) getChallenge(_ *channel, cmd apdu.Command) apdu.Response {
	switch {
	case cmd.P1 != 0 || cmd.P2 != 0:
		return status(apdu.IncorrectP1P2)
	case cmd.Le == 0 || len(cmd.Data) > 0:
		return status(apdu.WrongLength)
	}
	number := make([]byte, cmd.Le)
	_, _ = rand.Read(number) // it never fails
	return success(number)
}
