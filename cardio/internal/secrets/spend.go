package secrets

import "hpsimfs/codec/apdu"

// Instructions that open a secure channel, whose failures a card counts too (GlobalPlatform 11.1).
const (
	initializeUpdate     apdu.Instruction = 0x50
	externalAuthenticate apdu.Instruction = 0x82
)

// SpendsATry reports whether a command, in whatever class, can bring a key closer to being blocked.
func SpendsATry(cmd apdu.Command) bool {
	const odd = 0x01 // an odd instruction is its even counterpart with the data in BER-TLV (ISO/IEC 7816-4)
	switch cmd.INS &^ odd {
	case apdu.VerifyPIN, apdu.ChangePIN, apdu.DisablePIN, apdu.EnablePIN, apdu.UnblockPIN, initializeUpdate, externalAuthenticate:
		// Under T=0 the card takes the Le of these instructions for the length of a secret.
		return len(cmd.Data) > 0 || cmd.Le%apdu.MaxLe != 0
	default:
		return false
	}
}
