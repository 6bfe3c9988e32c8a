package ota

import (
	"math/big"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// The values of a Script Chaining TLV (TS 102 226 5.2.1.4), and of its response (table 5.16).
const (
	firstScript      = 0x01
	subsequentScript = 0x02
	lastScript       = 0x03

	noPreviousScript = 0x01
	unableToChain    = 0x03
)

const (
	minCommandSize = 4 // 5.2.2
	// maxResponseBytes limits the R-APDU TLVs of one script, so that they fit in an HTTP body with their template.
	maxResponseBytes = maxBody - 1024
	responseOverhead = 6 // the tag, length and status word of an R-APDU TLV
)

// commandSession runs commands that share a file context (TS 102 226 4).
type commandSession = func(command []byte) apdu.Response

// receiver is an application on the card that runs scripts in the expanded format (TS 102 226 5.2).
type receiver struct {
	chained commandSession // the session in which a chained script continues, or nil
}

// run returns the response to a script, which runs in newSession unless it continues a chain.
func (r *receiver) run(script []byte, newSession commandSession) []byte {
	previous := r.chained
	r.chained = nil
	out := responseScript{definite: !isIndefinite(tagCommandScript, script), bytesLeft: maxResponseBytes}
	body, fault := unwrap(tagCommandScript, script)
	if fault != wellFormed {
		return out.endWith(tagBadFormat, byte(fault))
	}
	session := newSession
	for len(body) > 0 {
		out.count++
		o, rest, fault := cutCommand(body, out.count == 1)
		if fault != wellFormed {
			return out.endWith(tagBadFormat, byte(fault))
		}
		body = rest
		switch o.Tag {
		case tagImmediateAction, tagErrorAction: // skipped: most are for a phone's user, and the card sends its own REFRESH
		case tagScriptChaining:
			var refusal byte
			session, refusal = r.chain(o.Value[0], previous, newSession)
			if session == nil {
				return out.endWith(tagScriptChaining, refusal)
			}
		default:
			continues := out.add(o.Value, session(o.Value))
			if !continues {
				return out.end()
			}
		}
	}
	return out.end()
}

// chain returns the session for a script with a Script Chaining TLV, or nil and the reason.
func (r *receiver) chain(position byte, previous, newSession commandSession) (session commandSession, refusal byte) {
	switch position {
	case firstScript:
		r.chained = newSession
		return newSession, 0
	case subsequentScript:
		r.chained = previous
		return previous, noPreviousScript
	case lastScript:
		return previous, noPreviousScript
	default: // such as 11, which asks that the context outlive a reset
		return nil, unableToChain
	}
}

// cutCommand reads the Command TLV that starts b (5.2.1.0).
func cutCommand(b []byte, isFirst bool) (o tlv.Object, rest []byte, fault formatError) {
	tag := tlv.Tag(b[0])
	isAPDU := tag&^comprehensionRequired == tagCommand
	isAction := tag == tagImmediateAction || tag == tagErrorAction
	isChaining := tag == tagScriptChaining && isFirst
	if !isAPDU && !isAction && !isChaining {
		return tlv.Object{}, nil, unknownTag
	}
	o, rest, fault = cutObject(b)
	switch {
	case fault != wellFormed:
		return tlv.Object{}, nil, fault
	case isAPDU && len(o.Value) < minCommandSize, isChaining && len(o.Value) != 1:
		return tlv.Object{}, nil, wrongLength
	default:
		return o, rest, wellFormed
	}
}

// responseScript gathers the response to a script, in the form that the script has (5.2.2).
type responseScript struct {
	definite  bool
	count     int // of the Command TLVs reached, a faulty one included
	bytesLeft int
	objects   tlv.List
	// lastWithoutLe is the latest response if its command has no Le. The definite form holds such a response only as its last.
	lastWithoutLe tlv.List
}

// add takes a command's response, and reports whether the script goes on (5.2.1.1).
func (s *responseScript) add(command []byte, r apdu.Response) (continues bool) {
	s.lastWithoutLe = nil
	parsed, _ := apdu.Parse(command) // a command that does not parse has no Le
	if s.definite && parsed.Le == 0 {
		s.lastWithoutLe = tlv.List{{Tag: tagResponse, Value: apdu.Response{SW: r.SW}.Bytes()}}
		return !halts(r.SW)
	}
	s.bytesLeft -= responseOverhead
	if len(r.Data) > s.bytesLeft {
		r = apdu.Response{Data: r.Data[:s.bytesLeft], SW: truncated}
	}
	s.bytesLeft -= len(r.Data)
	s.objects = append(s.objects, tlv.Object{Tag: tagResponse, Value: r.Bytes()})
	return !halts(r.SW) && s.bytesLeft >= responseOverhead
}

// endWith ends the response with an error of the script itself.
func (s *responseScript) endWith(tag tlv.Tag, reason byte) []byte {
	s.lastWithoutLe = nil
	s.objects = append(s.objects, tlv.Object{Tag: tag, Value: []byte{reason}})
	return s.end()
}

func (s *responseScript) end() []byte {
	if !s.definite {
		return wrapIndefinite(tagResponseScript, s.objects)
	}
	number := big.NewInt(int64(s.count))
	integer := number.FillBytes(make([]byte, number.BitLen()/8+1)) // as in ASN.1, the first bit is the sign
	return tlv.Encode(tagResponseScript, tlv.Encode(tagCount, integer), s.objects.Bytes(), s.lastWithoutLe.Bytes())
}
