package codec

import (
	"bytes"
	"cmp"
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

// The other bits of an access mode byte.
const (
	opWrite     Operation = 0x04
	opTerminate Operation = 0x20
	opDelete    Operation = 0x40

	// With modeProprietary set, only the bits of modeAlwaysStandard keep their meaning.
	modeProprietary    = 0x80
	modeAlwaysStandard = Read | Update | opWrite
)

var operationNames = map[Operation]string{
	Read: "read", Update: "update", opWrite: "write", Deactivate: "deactivate", Activate: "activate",
	opTerminate: "terminate", opDelete: "delete",
}

func (o Operation) String() string { return operationNames[o] }

// Access mode objects: 80 holds a mode byte, and 81 to 8F parts of a command header (9.2.6).
const (
	tagMode         tlv.Tag = 0x80
	tagLastHeader   tlv.Tag = 0x8F
	tagINS          tlv.Tag = 0x84
	tagStateMachine tlv.Tag = 0x9C // a mode of the maker's own (E.3.1)
)

func isMode(tag tlv.Tag) bool {
	return tag >= tagMode && tag <= tagLastHeader || tag == tagStateMachine
}

func modeObject(mode byte) tlv.Object { return tlv.Object{Tag: tagMode, Value: []byte{mode}} }

type rule struct {
	mode      tlv.Object
	condition Condition
	encoded   []byte // the condition as the card has it
}

// operations returns the operations that a rule governs. A rule for a command header governs none.
func (r rule) operations() Operation {
	switch {
	case r.mode.Tag != tagMode:
		return 0
	case r.isProprietary():
		return Operation(r.mode.Value[0]) & modeAlwaysStandard
	default:
		return Operation(r.mode.Value[0])
	}
}

// Rules is the access rules of one file. The zero value grants nothing.
type Rules struct{ list []rule }

// ParseRules reads rules in the expanded format, as a record of EF_ARR has them (9.2.6, 9.2.7).
// A malformed rule voids only itself (9.2.4), so the others are returned with its error.
func ParseRules(record []byte) (Rules, error) {
	objects, fault := tlv.Parse(record)
	if fault != nil {
		objects = withoutCutRule(objects, record)
	}
	var rules Rules
	for len(objects) > 0 {
		end := 1
		for end < len(objects) && !isMode(objects[end].Tag) {
			end++
		}
		r, err := parseRule(objects[0], objects[1:end])
		if err == nil {
			rules.list = append(rules.list, r)
		}
		fault = cmp.Or(fault, err)
		objects = objects[end:]
	}
	return rules, fault
}

// withoutCutRule drops the last rule of those before a broken object, unless that object starts another rule.
func withoutCutRule(objects tlv.List, record []byte) tlv.List {
	rest, located := bytes.CutPrefix(record, objects.Bytes())
	if located && len(rest) > 0 && isMode(tlv.Tag(rest[0])) {
		return objects
	}
	for i, o := range slices.Backward(objects) {
		if isMode(o.Tag) {
			return objects[:i]
		}
	}
	return nil
}

// parseRule reads an access mode and its conditions, all of which must hold.
func parseRule(mode tlv.Object, conditions tlv.List) (rule, error) {
	badModeByte := mode.Tag == tagMode && len(mode.Value) != 1
	if !isMode(mode.Tag) || badModeByte {
		return rule{}, errors.New("a rule does not start with an access mode")
	}
	if len(conditions) == 0 {
		return rule{}, errors.New("a rule has no condition")
	}
	terms, err := decodeConditions(conditions, 0)
	if err != nil {
		return rule{}, err
	}
	return rule{mode: mode, condition: join(tagAnd, terms), encoded: conditions.Bytes()}, nil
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

// Condition returns what an operation needs. An operation with no rule is never allowed.
func (r Rules) Condition(op Operation) Condition {
	var alternatives []Condition
	for _, rule := range r.list {
		if rule.operations()&op != 0 {
			alternatives = append(alternatives, rule.condition)
		}
	}
	return join(tagOr, alternatives)
}

// CommandCondition returns what a command needs that no bit of the access mode byte
// stands for, such as INCREASE. Its rule names the instruction (11.1.8.1).
func (r Rules) CommandCondition(ins apdu.Instruction) Condition {
	var alternatives []Condition
	for _, rule := range r.list {
		if rule.mode.Tag == tagINS && slices.Contains(rule.mode.Value, byte(ins)) {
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
	encoded := c.bytes()
	var edited Rules
	unplaced := ops
	for _, existing := range r.list {
		if existing.mode.Tag != tagMode {
			edited.list = append(edited.list, existing)
			continue
		}
		mode := existing.mode.Value[0] &^ byte(existing.operations()&ops)
		// Records are short, so the operations join a rule that has the same condition.
		canShare := mode&modeProprietary == 0 && slices.Equal(existing.encoded, encoded)
		if canShare {
			mode |= byte(unplaced)
			unplaced = 0
		}
		if mode == 0 {
			continue // the rule has no operation left
		}
		existing.mode = modeObject(mode)
		edited.list = append(edited.list, existing)
	}
	if unplaced != 0 {
		edited.list = append(edited.list, rule{mode: modeObject(byte(unplaced)), condition: c, encoded: encoded})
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
		ops = []Operation{Activate, Deactivate}
	}
	var parts []string
	for _, op := range ops {
		parts = append(parts, fmt.Sprintf("%s=%s", op, r.Condition(op)))
	}
	return strings.Join(parts, " ")
}

// ParseSummary reads what [Rules.Summary] writes. A condition that is unknown becomes NEV, since no key meets either.
func ParseSummary(summary string) (rules Rules, err error) {
	rest := " " + strings.ReplaceAll(summary, "unknown", "NEV")
	for _, op := range []Operation{Deactivate, Activate, Update, Read} { // from the end
		before, condition, found := strings.Cut(rest, " "+op.String()+"=")
		if found && err == nil {
			rules, err = rules.With(op, condition)
		}
		rest = before
	}
	return rules, err
}

// AdministeredRules encodes the rules of an EF that ADM1 activates and deactivates, as nearly all are.
func AdministeredRules(read, update string) ([]byte, error) {
	rules, err := Rules{}.With(Read, read)
	if err != nil {
		return nil, err
	}
	rules, err = rules.With(Update, update)
	if err != nil {
		return nil, err
	}
	rules, err = rules.With(Activate|Deactivate, apdu.ADM1.String())
	if err != nil {
		return nil, err
	}
	return rules.Bytes(), nil
}
