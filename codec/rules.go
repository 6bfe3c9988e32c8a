package codec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// Operation is a bit of an EF's access mode byte (TS 102 221 9.2.4).
type Operation byte

// The operations that TS 31.104 gives conditions for.
const (
	Read       Operation = 0x01
	Update     Operation = 0x02
	Deactivate Operation = 0x08
	Activate   Operation = 0x10
)

var operationNames = map[Operation]string{
	Read: "read", Update: "update", 0x04: "write", Deactivate: "deactivate", Activate: "activate",
	0x20: "terminate", 0x40: "delete",
}

func (o Operation) String() string { return operationNames[o] }

// Access mode objects: 80 holds a mode byte, and 81 to 8F parts of a command header (9.2.6).
const (
	tagMode       tlv.Tag = 0x80
	tagLastHeader tlv.Tag = 0x8F
	tagINS        tlv.Tag = 0x84
)

type rule struct {
	mode      tlv.Object
	condition Condition
	encoded   []byte // the condition as the card has it
}

// operations returns the bits of a mode byte. With b8 set, only b3 to b1 keep their meaning.
func (r rule) operations() Operation {
	switch {
	case r.mode.Tag != tagMode:
		return 0
	case r.mode.Value[0]&0x80 != 0:
		return Operation(r.mode.Value[0] & 0x07)
	default:
		return Operation(r.mode.Value[0])
	}
}

// Rules is the access rules of one file. The zero value grants nothing.
type Rules struct{ list []rule }

// ParseRules reads rules in the expanded format, as a record of EF_ARR has them (9.2.6, 9.2.7).
func ParseRules(record []byte) (Rules, error) {
	objects, err := tlv.Parse(record)
	if err != nil {
		return Rules{}, err
	}
	isMode := func(o tlv.Object) bool { return o.Tag >= tagMode && o.Tag <= tagLastHeader }
	var rules Rules
	for len(objects) > 0 {
		mode, end := objects[0], 1
		if !isMode(mode) || mode.Tag == tagMode && len(mode.Value) != 1 {
			return Rules{}, errors.New("a rule does not start with an access mode")
		}
		for end < len(objects) && !isMode(objects[end]) {
			end++
		}
		if end == 1 {
			return Rules{}, errors.New("a rule has no condition")
		}
		terms, err := decodeConditions(objects[1:end], 0)
		if err != nil {
			return Rules{}, err
		}
		rules.list = append(rules.list, rule{mode, join(tagAnd, terms), objects[1:end].Bytes()})
		objects = objects[end:]
	}
	return rules, nil
}

// InlineRules reads the rules of a file whose FCP holds them itself.
func InlineRules(fcp apdu.FCP) (Rules, error) {
	if len(fcp.Compact) > 0 {
		return parseCompact(fcp.Compact)
	}
	if len(fcp.Expanded) == 0 {
		return Rules{}, errors.New("the FCP has no access rules")
	}
	return ParseRules(fcp.Expanded)
}

// parseCompact reads mode bytes, each followed by one condition byte for each of its bits from b7 down (9.2.5).
func parseCompact(b []byte) (Rules, error) {
	var rules Rules
	for len(b) > 0 {
		mode := b[0]
		b = b[1:]
		for bit := byte(0x40); bit > 0; bit >>= 1 {
			if mode&bit == 0 {
				continue
			}
			if len(b) == 0 {
				return Rules{}, errors.New("a compact rule lacks a condition")
			}
			rules.list = append(rules.list, rule{
				mode: tlv.Object{Tag: tagMode, Value: []byte{mode&0x80 | bit}}, condition: compactCondition(b[0]),
			})
			b = b[1:]
		}
	}
	return rules, nil
}

func compactCondition(sc byte) Condition {
	switch {
	case sc == 0x00:
		return Condition{tag: tagAlways}
	case sc == 0xFF:
		return never
	case sc&0x70 == 0x10 && sc&0x0F != 0:
		// User authentication. ISO/IEC 7816-4 puts a security environment in
		// the low nibble, and UICCs number theirs after the key.
		return Condition{tag: tagKey, key: apdu.KeyRef(sc & 0x0F)}
	default:
		return Condition{tag: tagUnknown}
	}
}

// Condition returns what an operation needs. One with no rule is never allowed.
func (r Rules) Condition(op Operation) Condition {
	var alternatives []Condition
	for _, rule := range r.list {
		if rule.operations()&op != 0 {
			alternatives = append(alternatives, rule.condition)
		}
	}
	return join(tagOr, alternatives)
}

// With returns the rules with a condition, such as "PIN1 or ADM1", for some operations.
func (r Rules) With(ops Operation, condition string) (Rules, error) {
	c, err := parseCondition(condition)
	if err != nil {
		return Rules{}, err
	}
	var edited Rules
	pending := ops
	for _, rule := range r.list {
		if rule.mode.Tag == tagMode {
			mode := rule.mode.Value[0] &^ byte(rule.operations()&ops)
			if mode&0x80 == 0 && slices.Equal(rule.encoded, c.bytes()) {
				mode, pending = mode|byte(pending), 0 // records are short, so share a rule
			}
			if rule.mode.Value = []byte{mode}; mode == 0 {
				continue
			}
		}
		edited.list = append(edited.list, rule)
	}
	if pending != 0 {
		edited.list = append(edited.list, rule{tlv.Object{Tag: tagMode, Value: []byte{byte(pending)}}, c, c.bytes()})
	}
	return edited, nil
}

// Bytes encodes rules that came from ParseRules or With, without padding.
func (r Rules) Bytes() []byte {
	var b []byte
	for _, rule := range r.list {
		b = slices.Concat(b, tlv.Encode(rule.mode.Tag, rule.mode.Value), rule.encoded)
	}
	return b
}

// Summary returns text such as "read=PIN1 update=ADM1 activate=ADM1 deactivate=ADM1".
// A DF has only the last two.
func (r Rules) Summary(structure apdu.Structure) string {
	ops := []Operation{Read, Update, Activate, Deactivate}
	if structure == apdu.DF {
		ops = ops[2:]
	}
	var parts []string
	for _, op := range ops {
		parts = append(parts, fmt.Sprintf("%s=%s", op, r.Condition(op)))
	}
	return strings.Join(parts, " ")
}

// AdministeredRules encodes the rules of an EF that ADM1 activates and deactivates, as nearly all are.
func AdministeredRules(read, update string) ([]byte, error) {
	rules, err := Rules{}.With(Read, read)
	if err == nil {
		rules, err = rules.With(Update, update)
	}
	if err == nil {
		rules, err = rules.With(Activate|Deactivate, apdu.ADM1.String())
	}
	return rules.Bytes(), err
}
