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
	// responseRoom is for the R-APDU TLVs of one script. The rest of a body is for their template.
	responseRoom     = maxBody - 1024
	responseOverhead = 6 // the tag, length and status word of an R-APDU TLV
)

// commandSession runs commands that share a file context (TS 102 226 4).
type commandSession = func(command []byte) apdu.Response

// receiver is an application on the card that runs scripts in the expanded format (TS 102 226 5.2).
type receiver struct {
	chained commandSession // what the previous script left for the next, or nil
}

// run returns the response to a script, which runs in the fresh session unless it continues a chain.
func (r *receiver) run(script []byte, fresh commandSession) []byte {
	previous := r.chained
	r.chained = nil
	out := responseScript{definite: !isIndefinite(tagCommandScript, script), room: responseRoom}
	body, fault := unwrap(tagCommandScript, script)
	if fault != wellFormed {
		return out.endWith(tagBadFormat, byte(fault))
	}
	session := fresh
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
			session, refusal = r.chain(o.Value[0], previous, fresh)
			if session == nil {
				return out.endWith(tagScriptChaining, refusal)
			}
		default:
			goesOn := out.add(o.Value, session(o.Value))
			if !goesOn {
				return out.end()
			}
		}
	}
	return out.end()
}

// chain returns the session for a script with a Script Chaining TLV, or nil and the reason.
func (r *receiver) chain(position byte, previous, fresh commandSession) (session commandSession, refusal byte) {
	switch position {
	case firstScript:
		r.chained = fresh
		return fresh, 0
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
	definite bool
	count    int // of the Command TLVs reached, a faulty one included
	room     int
	objects  tlv.List
	// ifLast is the latest response if its command has no Le. The definite form holds such a response only as its last.
	ifLast tlv.List
}

// add takes a command's response, and reports whether the script goes on (5.2.1.1).
func (s *responseScript) add(command []byte, r apdu.Response) (goesOn bool) {
	s.ifLast = nil
	parsed, _ := apdu.Parse(command) // a command that does not parse has no Le
	if s.definite && parsed.Le == 0 {
		s.ifLast = tlv.List{{Tag: tagResponse, Value: apdu.Response{SW: r.SW}.Bytes()}}
		return !halts(r.SW)
	}
	s.room -= responseOverhead
	if len(r.Data) > s.room {
		r = apdu.Response{Data: r.Data[:s.room], SW: truncated}
	}
	s.room -= len(r.Data)
	s.objects = append(s.objects, tlv.Object{Tag: tagResponse, Value: r.Bytes()})
	return !halts(r.SW) && s.room >= responseOverhead
}

// endWith ends the response with an error of the script itself.
func (s *responseScript) endWith(tag tlv.Tag, reason byte) []byte {
	s.ifLast = nil
	s.objects = append(s.objects, tlv.Object{Tag: tag, Value: []byte{reason}})
	return s.end()
}

func (s *responseScript) end() []byte {
	if !s.definite {
		return wrapIndefinite(tagResponseScript, s.objects)
	}
	number := big.NewInt(int64(s.count))
	integer := number.FillBytes(make([]byte, number.BitLen()/8+1)) // as in ASN.1, with room for a sign bit
	return tlv.Encode(tagResponseScript, tlv.Encode(tagCount, integer), s.objects.Bytes(), s.ifLast.Bytes())
}
