package codec

import (
	"errors"
	"slices"

	"hpsimfs/codec/apdu"
)

// parseCompact reads rules in the compact format (TS 102 221 9.2.5). The standard gives b8 of
// a mode byte no condition byte, and sysmocom's cards give it one. Only one of the two counts fits.
func parseCompact(b []byte) (Rules, error) {
	rules, err := parseCompactFrom(byte(opDelete), b)
	if err != nil {
		return parseCompactFrom(modeProprietary, b)
	}
	return rules, nil
}

// parseCompactFrom reads mode bytes, each followed by one condition byte for each of its bits from the highest down.
func parseCompactFrom(highest byte, b []byte) (Rules, error) {
	var rules Rules
	for len(b) > 0 {
		mode := b[0]
		b = b[1:]
		before := len(rules.list)
		for bit := highest; bit > 0; bit >>= 1 {
			if mode&bit == 0 {
				continue
			}
			if len(b) == 0 {
				return Rules{}, errors.New("a compact rule lacks a condition")
			}
			rules.list = append(rules.list, rule{
				mode:      modeObject(mode&modeProprietary | bit),
				condition: compactCondition(b[0]),
			})
			b = b[1:]
		}
		// A mode of 00 alone grants nothing. After one with b8, it is more likely a condition that was not counted.
		leftOver := len(rules.list) == before && slices.ContainsFunc(rules.list, rule.isProprietary)
		if leftOver {
			return Rules{}, errors.New("a compact rule has a condition too many")
		}
	}
	return rules, nil
}

func (r rule) isProprietary() bool { return r.mode.Value[0]&modeProprietary != 0 }

// The security condition byte (E.2.2).
const (
	compactAlways = 0x00
	compactNever  = 0xFF
	compactPIN    = 0x10 // 9.2.5, example 2
	compactADM    = 0x90 // E.2.3

	compactMethodMask = 0x70
	compactUserAuth   = 0x10
	// ISO/IEC 7816-4 puts a security environment in the low nibble, and UICCs number theirs after the key.
	compactKeyMask = 0x0F
)

func compactCondition(sc byte) Condition {
	switch {
	case sc == compactAlways:
		return Condition{tag: tagAlways}
	case sc == compactNever:
		return never
	case sc == compactPIN:
		return Condition{tag: tagKey, key: apdu.PIN1, anyPIN: true}
	case sc == compactADM:
		return Condition{tag: tagKey, key: apdu.ADM1}
	case sc&compactMethodMask == compactUserAuth:
		return Condition{tag: tagKey, key: apdu.KeyRef(sc & compactKeyMask)}
	default:
		return Condition{tag: tagUnknown}
	}
}

// ForPIN returns the rules for an application with this PIN. A compact rule can ask for the PIN without naming its key.
func (r Rules) ForPIN(pin apdu.KeyRef) Rules {
	var named Rules
	for _, rule := range r.list {
		if rule.condition.anyPIN {
			rule.condition.key = pin
		}
		named.list = append(named.list, rule)
	}
	return named
}
