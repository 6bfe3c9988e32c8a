package emulator

import (
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// authenticate is AUTHENTICATE (TS 31.104 7.1).
func (c *Card) authenticate(ch *channel, cmd apdu.Command) apdu.Response {
	app := ch.app
	switch {
	case cmd.P1 != 0 || cmd.P2 != apdu.ContextAKA:
		return status(apdu.IncorrectP1P2)
	case !c.inUsableApplication(ch):
		return status(apdu.ConditionsNotMet)
	case !c.satisfied(c.verification(ch).PIN):
		return status(apdu.SecurityNotMet)
	}
	challenge, err := aka.ParseChallenge(cmd.Data)
	if err != nil {
		return status(apdu.WrongLength)
	}
	sqn, result, ok := app.subscriber.Verify(challenge)
	if !ok {
		return status(apdu.IncorrectMAC)
	}
	resynchronise := func(sqnMS aka.SQN) apdu.Response {
		return success(aka.Answer{AUTS: new(app.subscriber.AUTS(challenge.RAND, sqnMS))}.Bytes())
	}
	// An SQN is a SEQ above an IND, which chooses the slot (TS 33.102 C.1.1).
	seq := uint64(sqn >> indBits)
	slot := &app.SEQ[sqn%(1<<indBits)]
	switch {
	case app.Algorithm == aka.XOR && challenge.AMF() == aka.AMF{0xFF, 0xFF}:
		return resynchronise(sqn) // how a test card is asked for an AUTS (TS 34.108 8.1.2.2)
	case app.AcceptAnySQN: // there is nothing to check or to store
	case seq <= *slot || app.jumpsTooFar(seq): // TS 33.102 C.2
		return resynchronise(app.sqnMS())
	default:
		sw := change(c, slot, seq)
		if sw != apdu.OK {
			return status(sw)
		}
	}
	if c.files[codec.ADF(app.AID).Child(fidGSMAccess)] != nil {
		result = result.WithKc()
	}
	return success(aka.Answer{Result: result}.Bytes())
}

// inUsableApplication reports whether a channel's current DF lies in its
// application, and neither is locked or deactivated.
func (c *Card) inUsableApplication(ch *channel) bool {
	if ch.app == nil || ch.app.Locked {
		return false
	}
	return ch.df.Path.Root() == codec.ADF(ch.app.AID) && !c.inDeactivatedDF(ch.df)
}

// fidGSMAccess is the DF of a USIM that offers GSM access, and so adds Kc (TS 31.102 4.4.3, 7.1.2.1).
const fidGSMAccess apdu.FID = 0x5F3B

func (a *application) jumpsTooFar(seq uint64) bool {
	if a.MaxSEQJump == 0 {
		return false
	}
	seqMS := uint64(a.sqnMS() >> indBits)
	return seq > seqMS && seq-seqMS > a.MaxSEQJump
}

// sqnMS returns the highest sequence number ever accepted.
func (a *application) sqnMS() (highest aka.SQN) {
	for ind, seq := range a.SEQ {
		if seq > 0 {
			highest = max(highest, aka.SQN(seq<<indBits|uint64(ind)))
		}
	}
	return highest
}
