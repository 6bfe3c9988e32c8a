package apdu

import "fmt"

// SW is a status word (10.2.1; TS 31.104 7.1.3). An SW is an error, so that
// errors.Is finds the one that a card refused with.
type SW uint16

// Status words. Those that end in 00 and carry a count in SW2 say so.
const (
	OK                  SW = 0x9000
	ProactivePending    SW = 0x9100 // plus the length for FETCH
	ToolkitBusy         SW = 0x9300
	MaximumReached      SW = 0x9850
	IncorrectMAC        SW = 0x9862
	ResponseWaiting     SW = 0x6100 // plus the length for GET RESPONSE
	EndReached          SW = 0x6282
	FileDeactivated     SW = 0x6283
	FileTerminated      SW = 0x6285
	VerificationFailed  SW = 0x63C0 // plus the tries left
	MemoryProblem       SW = 0x6581
	WrongLength         SW = 0x6700
	ChannelUnsupported  SW = 0x6881
	NoSecureMessaging   SW = 0x6882
	WrongStructure      SW = 0x6981
	SecurityNotMet      SW = 0x6982
	KeyBlocked          SW = 0x6983
	DataInvalidated     SW = 0x6984
	ConditionsNotMet    SW = 0x6985
	NoCurrentEF         SW = 0x6986
	WrongData           SW = 0x6A80
	FunctionUnsupported SW = 0x6A81
	FileNotFound        SW = 0x6A82
	RecordNotFound      SW = 0x6A83
	NotEnoughMemory     SW = 0x6A84
	IncorrectP1P2       SW = 0x6A86
	LcInconsistent      SW = 0x6A87
	ReferenceNotFound   SW = 0x6A88
	WrongP1P2           SW = 0x6B00
	WrongLe             SW = 0x6C00 // plus the right length
	UnknownInstruction  SW = 0x6D00
	UnknownClass        SW = 0x6E00
	TechnicalProblem    SW = 0x6F00
)

var meanings = map[SW]string{
	OK:                  "normal ending",
	ToolkitBusy:         "the toolkit is busy",
	MaximumReached:      "INCREASE cannot be performed, maximum value reached",
	IncorrectMAC:        "authentication error, incorrect MAC",
	0x9864:              "authentication error, security context not supported",
	0x6200:              "warning, memory unchanged",
	0x6281:              "part of the returned data may be corrupted",
	EndReached:          "end of file or record reached, or nothing found",
	FileDeactivated:     "the selected file is deactivated",
	FileTerminated:      "the selected file is terminated",
	0x62F1:              "more data available",
	0x62F2:              "more data available, and a proactive command pending",
	0x62F3:              "response data available",
	0x63F1:              "more data expected",
	0x63F2:              "more data expected, and a proactive command pending",
	0x6400:              "execution error, memory unchanged",
	0x6500:              "execution error, memory changed",
	MemoryProblem:       "memory problem",
	WrongLength:         "wrong length",
	0x6800:              "function in the class byte not supported",
	ChannelUnsupported:  "logical channel not supported",
	NoSecureMessaging:   "secure messaging not supported",
	0x6900:              "command not allowed",
	WrongStructure:      "command incompatible with the file structure",
	SecurityNotMet:      "security status not satisfied",
	KeyBlocked:          "the PIN or key is blocked",
	DataInvalidated:     "referenced data invalidated",
	ConditionsNotMet:    "conditions of use not satisfied",
	NoCurrentEF:         "no EF selected",
	WrongData:           "incorrect parameters in the data field",
	FunctionUnsupported: "function not supported",
	FileNotFound:        "file not found",
	RecordNotFound:      "record not found",
	NotEnoughMemory:     "not enough memory space",
	IncorrectP1P2:       "incorrect parameters P1 to P2",
	LcInconsistent:      "Lc inconsistent with P1 to P2",
	ReferenceNotFound:   "referenced data not found",
	WrongP1P2:           "wrong parameters P1 to P2",
	UnknownInstruction:  "instruction not supported",
	UnknownClass:        "class not supported",
	TechnicalProblem:    "technical problem, no precise diagnosis",
}

// SW1 returns the first byte.
func (sw SW) SW1() byte { return byte(sw >> 8) }

// SW2 returns the second byte.
func (sw SW) SW2() byte { return byte(sw) }

// Group returns the status word with SW2 cleared, to compare with those that carry a length.
func (sw SW) Group() SW { return SW(sw.SW1()) << 8 }

// Success reports a normal ending, with or without a proactive command to fetch.
func (sw SW) Success() bool { return sw == OK || sw.Group() == ProactivePending }

// Warning reports 62xx and 63xx, after which a command may still have data.
func (sw SW) Warning() bool { return sw.SW1() == 0x62 || sw.SW1() == 0x63 }

// triesMask covers the x of 63Cx (10.2.1.3).
const triesMask = 0x0F

// Tries returns the count of a 63Cx.
func (sw SW) Tries() (int, bool) { return int(sw & triesMask), sw&^triesMask == VerificationFailed }

// Hex returns the four digits, in lower case.
func (sw SW) Hex() string { return fmt.Sprintf("%04x", uint16(sw)) }

// Meaning describes the status word.
func (sw SW) Meaning() string {
	if m, ok := meanings[sw]; ok {
		return m
	}
	if n, ok := sw.Tries(); ok {
		return fmt.Sprintf("not verified, tries left: %d", n)
	}
	switch sw.Group() {
	case ProactivePending:
		return fmt.Sprintf("normal ending, a proactive command of %d bytes waits", Length(sw.SW2()))
	case ResponseWaiting:
		return fmt.Sprintf("%d response bytes wait", Length(sw.SW2()))
	case WrongLe:
		return fmt.Sprintf("wrong Le, the card has %d bytes", Length(sw.SW2()))
	case WrongLength:
		return "wrong length, with a diagnosis of the card's own"
	case TechnicalProblem:
		return "technical problem, with a diagnosis of the card's own"
	default:
		return "unknown status"
	}
}

func (sw SW) Error() string { return fmt.Sprintf("%s (SW %s)", sw.Meaning(), sw.Hex()) }
