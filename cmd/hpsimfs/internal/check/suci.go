package check

import (
	"errors"
	"fmt"
	"slices"

	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/codec"
)

// The clauses of TS 31.102 for EF_SUCI_Calc_Info and EF_Routing_Indicator.
const suciClause, routingClause = "4.4.11.8", "4.4.11.11"

func (u usimChecker) checkSUCI() {
	conceals := u.services.Has(subscriber.ServiceSUCI)
	byUSIM := u.services.Has(subscriber.ServiceSUCIByUSIM)
	if conceals {
		u.checkRouting()
	}
	if conceals && !byUSIM {
		u.checkConcealingByPhone()
		return
	}
	if conceals {
		u.checkConcealingByCard()
	}
	// No phone uses this list now, but any can read a private key in it.
	content, _ := u.readIfShown(subscriber.SUCIKeysOfPhone)
	keys, _ := codec.DecodeSUCIKeys(content)
	u.checkKeysArePublic(keys)
}

func (u usimChecker) checkRouting() {
	if !u.checkPresent(routingClause, subscriber.RoutingIndicator, subscriber.ServiceSUCI) {
		return
	}
	content, err := u.read(routingClause, subscriber.RoutingIndicator)
	if err == nil && subscriber.IsUnrouted(content) {
		u.warn(routingClause, subscriber.RoutingIndicator,
			SUCIError{errors.New("service 124 is on, but the routing indicator is blank, so a phone may not register in 5G")})
	}
}

func (u usimChecker) warnOfSUCI(format string, args ...any) {
	u.warn(suciClause, subscriber.SUCIKeysOfPhone, SUCIError{fmt.Errorf(format, args...)})
}

func (u usimChecker) checkConcealingByPhone() {
	if !u.checkPresent(suciClause, subscriber.SUCIKeysOfPhone, subscriber.ServiceSUCI) {
		return
	}
	content, err := u.read(suciClause, subscriber.SUCIKeysOfPhone)
	if err != nil {
		return
	}
	keys, err := codec.DecodeSUCIKeys(content)
	switch {
	case err != nil:
		u.warnOfSUCI("%w", err)
	case !slices.ContainsFunc(keys, isStandard):
		u.warnOfSUCI("service 124 is on and 125 is off, but no scheme is listed that a phone can use, so it may not register in 5G")
	default:
		u.checkKeysArePublic(keys)
	}
}

// isStandard reports whether every phone has a scheme.
func isStandard(key codec.SUCIKey) bool { return key.Scheme <= codec.ProfileB }

// checkConcealingByCard is for services 124 and 125. A card of an unknown make need not show its keys, nor keep them in DF_SAIP.
func (u usimChecker) checkConcealingByCard() {
	const on, harm = "services 124 and 125 are on", "so a phone may not register in 5G"
	maker, known := u.CardType.Maker()
	if slices.ContainsFunc(maker.Models, func(m codec.Model) bool { return m.Name == string(u.CardType) && m.CannotConceal }) {
		u.warnOfSUCI("%s, but a %s cannot conceal the IMSI itself, %s", on, u.CardType, harm)
		return
	}
	content, err := u.readIfShown(subscriber.SUCIKeysOfCard)
	keys, damage := codec.DecodeSUCIKeys(content)
	isUsable := func(key codec.SUCIKey) bool { return isStandard(key) || key.Scheme >= firstOperatorScheme }
	switch {
	case known && isAbsent(err):
		u.warnOfSUCI("%s, but the card has no list of keys in DF_SAIP to conceal the IMSI with, %s", on, harm)
	case err != nil:
	case damage != nil:
		u.warnOfSUCI("in DF_SAIP, %w", damage)
	case !slices.ContainsFunc(keys, isUsable):
		u.warnOfSUCI("%s, but DF_SAIP lists no scheme that the card can use, %s", on, harm)
	default:
		u.checkKeysArePublic(keys)
	}
}

// firstOperatorScheme starts the schemes that are an operator's own, which its card may have (TS 24.501 9.11.3.4).
const firstOperatorScheme = 0xC

// readIfShown returns a list of keys that the card is free to hide. It warns only if the card fails to give it.
func (u usimChecker) readIfShown(name string) ([]byte, error) {
	content, err := u.card.Read(subscriber.Below(u.usim, name), 0)
	if err != nil && !isHidden(err) {
		u.aboutFile(suciClause, name).notCompared(err)
	}
	return content, err
}

func (u usimChecker) checkKeysArePublic(keys []codec.SUCIKey) {
	for _, key := range keys {
		switch {
		case key.Public == nil || suci.IsPublic(key):
		case key.Scheme == codec.ProfileA:
			u.warnOfSUCI("the key %d of profile A is no public key of X25519, so the network cannot open a SUCI; "+
				"if it is the network's PRIVATE key, any phone could read it, and the network needs a new one", key.ID)
		case key.Scheme == codec.ProfileB:
			u.warnOfSUCI("the key %d of profile B is no point of P-256, so a phone cannot conceal with it", key.ID)
		}
	}
}
