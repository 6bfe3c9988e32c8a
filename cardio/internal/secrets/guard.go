package secrets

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
