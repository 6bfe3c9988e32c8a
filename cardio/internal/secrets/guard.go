package secrets

import "hpsimfs/codec/apdu"

// Facts is what the guard goes by.
type Facts struct {
	// Tries is the count that the key has left. It is negative if the card does not tell.
	Tries int
	// Verified says that the key is verified now, which has restored its count.
	Verified bool
	// Rejected says that the card has rejected this value before.
	Rejected bool
	// Force says that the user insists.
	Force bool
}

// Verdict is whether a secret may be sent, or why not.
type Verdict string

// The verdicts.
const (
	Send           Verdict = "send"
	Blocked        Verdict = "blocked"
	LastTry        Verdict = "last try"
	TriesUnknown   Verdict = "tries unknown"
	RejectedBefore Verdict = "rejected before"
)

// Guard refuses to spend a try carelessly.
func Guard(f Facts) Verdict {
	switch {
	case f.Tries == 0:
		return Blocked
	case f.Force:
		return Send
	case f.Tries == 1:
		return LastTry
	case f.Tries < 0 && !f.Verified:
		return TriesUnknown
	case f.Rejected:
		return RejectedBefore
	default:
		return Send
	}
}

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
