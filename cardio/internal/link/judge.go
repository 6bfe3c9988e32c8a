package link

import "hpsimfs/codec/apdu"

// GSMClass is the only class byte that a GSM SIM knows (TS 51.011 9.2).
const GSMClass = 0xA0

// Status words that only this package has to know.
const (
	gsmResponseWaiting apdu.SW = 0x9F00 // a GSM SIM's 61xx (TS 51.011 9.4.1)
	gsmNotPermitted    apdu.SW = 0x9804 // its 6982, which some UICCs use too (TS 51.011 9.4.5)
	transferGoingOn    apdu.SW = 0x9200 // a normal ending (10.2.1.1)
	dataCorrupted      apdu.SW = 0x6281
	notAllowed         apdu.SW = 0x6900
)

// causes is what a refusal means, unless its command gives it another meaning (10.2.1.5).
var causes = map[apdu.SW]Cause{
	apdu.FileNotFound:       NoSuchFile,
	apdu.RecordNotFound:     NoSuchRecord,
	apdu.SecurityNotMet:     NotPermitted,
	gsmNotPermitted:         NotPermitted,
	notAllowed:              NotAllowed,
	apdu.DataInvalidated:    Deactivated,
	apdu.FileDeactivated:    Deactivated,
	apdu.ConditionsNotMet:   ConditionsUnmet,
	apdu.NoCurrentEF:        SelectionLost,
	apdu.ChannelUnsupported: ChannelClosed,
	apdu.IncorrectMAC:       WrongMAC, // TS 31.104 7.1.3
	apdu.KeyBlocked:         Blocked,
	apdu.ReferenceNotFound:  NoSuchKey,
	dataCorrupted:           Fault,
}

// groupCauses is the same for status words whose second byte is the card's own (10.2.1.4, 10.2.1.5.0).
var groupCauses = map[apdu.SW]Cause{0x6400: Fault, 0x6500: MemoryFault, 0x6F00: Fault}

// wellFormed reports whether some bytes can be a response. In one that was cut
// short, the last two bytes of data stand where the status word belongs.
func wellFormed(r apdu.Response) bool {
	sw1 := r.SW.SW1()
	isStatus := sw1 > 0x60 && sw1 <= 0x6F || sw1 >= 0x90 && sw1 <= 0x9F // ISO/IEC 7816-3 10.3.3
	isError := sw1 >= 0x64 && sw1 <= 0x6F && r.SW.Group() != apdu.WrongLe
	errorWithData := isError && len(r.Data) > 0
	return isStatus && !errorWithData && len(r.Data) <= apdu.MaxLe
}

// judge says what a status word means for its command (10.2.2).
func judge(cmd apdu.Command, r apdu.Response) Outcome {
	o := Outcome{Kind: Done, SW: r.SW, Data: r.Data}
	if r.SW.Group() == apdu.ProactivePending {
		o.Proactive = apdu.Length(r.SW.SW2())
	}
	if ran(cmd, r.SW) {
		o.Inactive = cmd.INS == apdu.Select && inactive(r.SW)
		return o
	}
	o.Kind = Refused
	o.Cause = causeOf(cmd, r.SW)
	if concernsKey(cmd.INS) {
		o.tries, o.toldTries = triesIn(r.SW)
	}
	return o
}

// ran reports whether a status word says that the card carried out the command.
func ran(cmd apdu.Command, sw apdu.SW) bool {
	_, hasCount := sw.Tries()
	switch {
	case normal(sw):
		return true
	case hasCount: // of tries for a key, and of the card's own retries for all else (10.2.1.3)
		return !concernsKey(cmd.INS)
	case cmd.CLA == GSMClass:
		return sw.Group() == gsmResponseWaiting
	case cmd.INS == apdu.Select:
		return inactive(sw)
	case cmd.INS == apdu.Status: // the card is there, which is all that STATUS asks
		return sw.Warning() || sw == apdu.ToolkitBusy
	case cmd.INS == apdu.SearchRecord: // the search found nothing; before Release 13, a card could say 6A83 (11.1.7.1)
		return sw == apdu.EndReached || sw == apdu.RecordNotFound
	default:
		return false
	}
}

func normal(sw apdu.SW) bool { return sw.Success() || sw.Group() == transferGoingOn }

func inactive(sw apdu.SW) bool { return sw == apdu.FileDeactivated || sw == apdu.FileTerminated }

func causeOf(cmd apdu.Command, sw apdu.SW) Cause {
	if concernsKey(cmd.INS) && sw.Warning() {
		return NotVerified
	}
	if cause, known := causes[sw]; known {
		return cause
	}
	if cause, known := groupCauses[sw.Group()]; known {
		return cause
	}
	return Other
}

// concernsKey reports whether an instruction presents a PIN or a key (11.1.9 to 11.1.13).
func concernsKey(ins apdu.Instruction) bool {
	switch ins {
	case apdu.VerifyPIN, apdu.ChangePIN, apdu.DisablePIN, apdu.EnablePIN, apdu.UnblockPIN:
		return true
	default:
		return false
	}
}

// triesIn reads the count in the answer to such a command (11.1.9.1.2).
func triesIn(sw apdu.SW) (tries int, told bool) {
	if sw == apdu.KeyBlocked {
		return 0, true
	}
	return sw.Tries()
}

// The P2 of a STATUS that asks for the active application, and the tag of its answer (TS 102 221 11.1.2.2).
const (
	ReturnDFName = 0x01
	TagDFName    = 0x84
)
