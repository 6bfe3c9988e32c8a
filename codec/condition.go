package codec

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/codec/apdu"
	"hpsimfs/codec/tlv"
)

// Tags of security conditions (TS 102 221 9.2.6, ISO/IEC 7816-4 table 33).
const (
	tagAlways tlv.Tag = 0x90
	tagNever  tlv.Tag = 0x97
	tagKey    tlv.Tag = 0xA4
	tagOr     tlv.Tag = 0xA0
	tagNot    tlv.Tag = 0xA7
	tagAnd    tlv.Tag = 0xAF

	tagKeyRef tlv.Tag = 0x83 // inside A4
	tagUsage  tlv.Tag = 0x95
	usagePIN          = 0x08 // TS 31.104 6.1

	// tagUnknown stands for a condition that no PIN meets, such as secure messaging.
	tagUnknown tlv.Tag = 0

	maxNesting = 8
)

// Condition is what an access rule asks for.
type Condition struct {
	tag   tlv.Tag
	key   apdu.KeyRef
	terms []Condition
}

var (
	never      = Condition{tag: tagNever}
	errNesting = fmt.Errorf("conditions are nested more than %d deep", maxNesting)
)

// join combines terms with tagAnd or tagOr. No terms grant nothing.
func join(tag tlv.Tag, terms []Condition) Condition {
	switch len(terms) {
	case 0:
		return never
	case 1:
		return terms[0]
	default:
		return Condition{tag: tag, terms: terms}
	}
}

// Met reports whether the condition holds, given which keys are verified or disabled.
func (c Condition) Met(satisfied func(apdu.KeyRef) bool) bool {
	met := func(term Condition) bool { return term.Met(satisfied) }
	switch c.tag {
	case tagAlways:
		return true
	case tagKey:
		return satisfied(c.key)
	case tagOr:
		return slices.ContainsFunc(c.terms, met)
	case tagAnd:
		return !slices.ContainsFunc(c.terms, func(term Condition) bool { return !met(term) })
	case tagNot:
		return !met(c.terms[0])
	default:
		return false
	}
}

// String returns text such as ALW, NEV, PIN1 or "PIN1 or ADM1".
func (c Condition) String() string {
	var terms []string
	for _, term := range c.terms {
		if len(term.terms) > 1 {
			terms = append(terms, "("+term.String()+")")
		} else {
			terms = append(terms, term.String())
		}
	}
	switch c.tag {
	case tagAlways:
		return "ALW"
	case tagNever:
		return "NEV"
	case tagKey:
		return c.key.String()
	case tagOr:
		return strings.Join(terms, " or ")
	case tagAnd:
		return strings.Join(terms, " and ")
	case tagNot:
		return "not " + terms[0]
	default:
		return "unknown"
	}
}

func (c Condition) bytes() []byte {
	if c.tag == tagKey {
		return tlv.Encode(tagKey, tlv.Encode(tagKeyRef, []byte{byte(c.key)}), tlv.Encode(tagUsage, []byte{usagePIN}))
	}
	var terms [][]byte
	for _, term := range c.terms {
		terms = append(terms, term.bytes())
	}
	return tlv.Encode(c.tag, terms...)
}

func decodeConditions(objects tlv.List, depth int) ([]Condition, error) {
	if depth > maxNesting {
		return nil, errNesting
	}
	var terms []Condition
	for _, o := range objects {
		term, err := decodeCondition(o, depth)
		if err != nil {
			return nil, err
		}
		terms = append(terms, term)
	}
	return terms, nil
}

func decodeCondition(o tlv.Object, depth int) (Condition, error) {
	switch o.Tag {
	case tagAlways, tagNever:
		return Condition{tag: o.Tag}, nil
	case tagKey, tagOr, tagAnd, tagNot:
	default:
		return Condition{tag: tagUnknown}, nil
	}
	inner, err := tlv.Parse(o.Value)
	if err != nil {
		return never, err
	}
	if len(inner) == 0 {
		return never, fmt.Errorf("the condition %02X is empty", o.Tag)
	}
	if o.Tag == tagKey {
		ref, _ := inner.Find(tagKeyRef)
		if usage, ok := inner.Find(tagUsage); len(ref) != 1 || ok && !slices.Equal(usage, []byte{usagePIN}) {
			return Condition{tag: tagUnknown}, nil
		}
		return Condition{tag: tagKey, key: apdu.KeyRef(ref[0])}, nil
	}
	terms, err := decodeConditions(inner, depth+1)
	if o.Tag == tagNot {
		return Condition{tag: tagNot, terms: []Condition{join(tagOr, terms)}}, err
	}
	return join(o.Tag, terms), err
}

var errCondition = errors.New(`a condition is ALW, NEV or keys, such as "PIN1" or "PIN1 or ADM1"`)

// conditionParser reads what Condition.String writes. "and" binds tighter than "or".
type conditionParser struct{ words []string }

func parseCondition(s string) (Condition, error) {
	p := conditionParser{strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(strings.ToUpper(s)))}
	c, err := p.expression(0)
	if err == nil && len(p.words) > 0 {
		return never, errCondition
	}
	return c, err
}

func (p *conditionParser) take(word string) bool {
	if len(p.words) == 0 || p.words[0] != word {
		return false
	}
	p.words = p.words[1:]
	return true
}

func (p *conditionParser) expression(depth int) (Condition, error) {
	var alternatives, required []Condition
	for {
		term, err := p.term(depth)
		if err != nil {
			return never, err
		}
		if required = append(required, term); p.take("AND") {
			continue
		}
		if alternatives, required = append(alternatives, join(tagAnd, required)), nil; !p.take("OR") {
			return join(tagOr, alternatives), nil
		}
	}
}

func (p *conditionParser) term(depth int) (Condition, error) {
	var key apdu.KeyRef
	switch {
	case depth > maxNesting:
		return never, errNesting
	case p.take("ALW"):
		return Condition{tag: tagAlways}, nil
	case p.take("NEV"):
		return never, nil
	case p.take("NOT"):
		term, err := p.term(depth + 1)
		return Condition{tag: tagNot, terms: []Condition{term}}, err
	case p.take("("):
		c, err := p.expression(depth + 1)
		if err == nil && !p.take(")") {
			return never, errCondition
		}
		return c, err
	case len(p.words) > 0 && key.UnmarshalText([]byte(p.words[0])) == nil:
		p.words = p.words[1:]
		return Condition{tag: tagKey, key: key}, nil
	default:
		return never, errCondition
	}
}
