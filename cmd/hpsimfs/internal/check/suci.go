package check

import (
	"cmp"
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
	if conceals {
		u.checkRouting()
	}
	if conceals && !u.services.Has(subscriber.ServiceSUCIByUSIM) {
		u.checkConcealingByPhone()
		return
	}
	if conceals {
		u.checkConcealingByCard()
	}
	// No phone uses this list now, but any can read a private key in it.
	content, _ := u.readIfShown(subscriber.SUCIKeysOfPhone)
	keys, _ := codec.DecodeSUCIKeys(content)
	u.warnOfSUCI(suci.Validate(keys))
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

// warnOfSUCI warns of a fault, unless that is nil.
func (u usimChecker) warnOfSUCI(fault error) {
	if fault != nil {
		u.warn(suciClause, subscriber.SUCIKeysOfPhone, SUCIError{fault})
	}
}

// faultOfKeys says why a list of keys is of no use to a phone or a card, which has the schemes that isUsable picks.
func faultOfKeys(content []byte, isUsable func(codec.SUCIKey) bool) error {
	keys, err := codec.DecodeSUCIKeys(content)
	if err == nil && !slices.ContainsFunc(keys, isUsable) {
		return errors.New("no usable scheme is listed, so a phone may not register in 5G")
	}
	return cmp.Or(err, suci.Validate(keys))
}

// isStandard reports whether every phone has a scheme.
func isStandard(key codec.SUCIKey) bool { return key.Scheme <= codec.ProfileB }

func (u usimChecker) checkConcealingByPhone() {
	if !u.checkPresent(suciClause, subscriber.SUCIKeysOfPhone, subscriber.ServiceSUCI) {
		return
	}
	content, err := u.read(suciClause, subscriber.SUCIKeysOfPhone)
	if fault := faultOfKeys(content, isStandard); err == nil && fault != nil {
		u.warnOfSUCI(fmt.Errorf("service 124 is on and 125 is off, but %w", fault))
	}
}

// checkConcealingByCard is for services 124 and 125. A card of an unknown make need not show its keys, nor keep them in DF_SAIP.
func (u usimChecker) checkConcealingByCard() {
	const on, harm = "services 124 and 125 are on", "so a phone may not register in 5G"
	maker, known := u.CardType.Maker()
	if slices.ContainsFunc(maker.Models, func(m codec.Model) bool { return m.Name == string(u.CardType) && m.CannotConceal }) {
		u.warnOfSUCI(fmt.Errorf("%s, but a %s cannot conceal the IMSI itself, %s", on, u.CardType, harm))
		return
	}
	const firstOfOperator = 0xC // the card may have a scheme that is its operator's own (TS 24.501 9.11.3.4)
	content, err := u.readIfShown(subscriber.SUCIKeysOfCard)
	fault := faultOfKeys(content, func(key codec.SUCIKey) bool { return isStandard(key) || key.Scheme >= firstOfOperator })
	switch {
	case known && isAbsent(err):
		u.warnOfSUCI(fmt.Errorf("%s, but the card has no list of keys in DF_SAIP to conceal the IMSI with, %s", on, harm))
	case isHidden(err): // which is no fault, but the user must not take the keys for checked
		u.aboutFile(suciClause, subscriber.SUCIKeysOfCard).recordReason(Pass, "", on, fmt.Errorf("the card's own keys were NOT checked: %w", err))
	case err == nil && fault != nil:
		u.warnOfSUCI(fmt.Errorf("%s, but in DF_SAIP %w", on, fault))
	}
}

// readIfShown returns a list of keys that the card is free to hide. It warns only if the card fails to give it.
func (u usimChecker) readIfShown(name string) ([]byte, error) {
	content, err := u.card.Read(subscriber.Below(u.usim, name), 0)
	if err != nil && !isHidden(err) {
		u.aboutFile(suciClause, name).notCompared(err)
	}
	return content, err
}
