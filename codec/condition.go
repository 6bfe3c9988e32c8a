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
	tag    tlv.Tag
	key    apdu.KeyRef
	terms  []Condition
	anyPIN bool // the key is the application's PIN, whichever that is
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

// Keys returns the keys that the condition names, in order.
func (c Condition) Keys() []apdu.KeyRef {
	if c.tag == tagKey {
		return []apdu.KeyRef{c.key}
	}
	var keys []apdu.KeyRef
	for _, term := range c.terms {
		keys = append(keys, term.Keys()...)
	}
	return keys
}

// Met reports whether the condition holds, given which keys are verified or disabled.
func (c Condition) Met(satisfied func(apdu.KeyRef) bool) bool {
	met := func(term Condition) bool { return term.Met(satisfied) }
	unmet := func(term Condition) bool { return !term.Met(satisfied) }
	switch c.tag {
	case tagAlways:
		return true
	case tagKey:
		return satisfied(c.key)
	case tagOr:
		return slices.ContainsFunc(c.terms, met)
	case tagAnd:
		return !slices.ContainsFunc(c.terms, unmet)
	case tagNot:
		return unmet(c.terms[0])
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
		return decodeTemplate(o, depth)
	default:
		return Condition{tag: tagUnknown}, nil
	}
}

// decodeTemplate reads a condition that holds further objects.
func decodeTemplate(o tlv.Object, depth int) (Condition, error) {
	inner, err := tlv.Parse(o.Value)
	if err != nil {
		return Condition{}, err
	}
	if len(inner) == 0 {
		return Condition{}, fmt.Errorf("the condition %02X is empty", o.Tag)
	}
	if o.Tag == tagKey {
		return keyCondition(inner), nil
	}
	terms, err := decodeConditions(inner, depth+1)
	if err != nil {
		return Condition{}, err
	}
	if o.Tag == tagNot {
		return Condition{tag: tagNot, terms: []Condition{join(tagOr, terms)}}, nil
	}
	return join(o.Tag, terms), nil
}

func keyCondition(template tlv.List) Condition {
	ref, _ := template.Find(tagKeyRef)
	usage, hasUsage := template.Find(tagUsage)
	usedAsPIN := !hasUsage || slices.Equal(usage, []byte{usagePIN})
	if len(ref) != 1 || !usedAsPIN {
		return Condition{tag: tagUnknown}
	}
	return Condition{tag: tagKey, key: apdu.KeyRef(ref[0])}
}

var errCondition = errors.New(`a condition must be ALW, NEV or keys, such as "PIN1" or "PIN1 or ADM1"`)

// conditionParser reads what Condition.String writes. "and" binds tighter than "or".
type conditionParser struct{ words []string }

func parseCondition(s string) (Condition, error) {
	spaced := strings.NewReplacer("(", " ( ", ")", " ) ").Replace(s)
	p := conditionParser{words: strings.Fields(strings.ToUpper(spaced))}
	c, err := p.expression(0)
	if err != nil {
		return Condition{}, err
	}
	if len(p.words) > 0 {
		return Condition{}, errCondition
	}
	return c, nil
}

// at reports whether a word comes next.
func (p *conditionParser) at(word string) bool { return len(p.words) > 0 && p.words[0] == word }

// advance drops the next word.
func (p *conditionParser) advance() { p.words = p.words[1:] }

// expression reads terms that are joined by "and" and "or".
func (p *conditionParser) expression(depth int) (Condition, error) {
	term := func() (Condition, error) { return p.term(depth) }
	conjunction := func() (Condition, error) { return p.list("AND", tagAnd, term) }
	return p.list("OR", tagOr, conjunction)
}

// list reads one or more items with a separator between them, and joins them under a tag.
func (p *conditionParser) list(separator string, tag tlv.Tag, readItem func() (Condition, error)) (Condition, error) {
	var items []Condition
	for {
		item, err := readItem()
		if err != nil {
			return Condition{}, err
		}
		items = append(items, item)
		if !p.at(separator) {
			return join(tag, items), nil
		}
		p.advance()
	}
}

// term reads ALW, NEV, a key, a negation, or an expression in brackets.
func (p *conditionParser) term(depth int) (Condition, error) {
	if depth > maxNesting {
		return Condition{}, errNesting
	}
	if len(p.words) == 0 {
		return Condition{}, errCondition
	}
	word := p.words[0]
	p.advance()
	switch word {
	case "ALW":
		return Condition{tag: tagAlways}, nil
	case "NEV":
		return never, nil
	case "NOT":
		negated, err := p.term(depth + 1)
		if err != nil {
			return Condition{}, err
		}
		return Condition{tag: tagNot, terms: []Condition{negated}}, nil
	case "(":
		inner, err := p.expression(depth + 1)
		if err != nil {
			return Condition{}, err
		}
		if !p.at(")") {
			return Condition{}, errCondition
		}
		p.advance()
		return inner, nil
	default:
		var key apdu.KeyRef
		if err := key.UnmarshalText([]byte(word)); err != nil {
			return Condition{}, errCondition
		}
		return Condition{tag: tagKey, key: key}, nil
	}
}
