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

// suciClause is that of EF_SUCI_Calc_Info in TS 31.102.
const suciClause = "4.4.11.8"

func (u usimChecker) checkSUCI() {
	conceals := u.services.Has(subscriber.ServiceSUCI)
	if conceals {
		checkRouting(u.file("4.4.11.11", subscriber.RoutingIndicator))
	}
	keysOfPhone := u.file(suciClause, subscriber.SUCIKeysOfPhone)
	if conceals && !u.services.Has(subscriber.ServiceSUCIByUSIM) {
		checkConcealingByPhone(keysOfPhone)
		return
	}
	if conceals {
		u.checkConcealingByCard(u.file(suciClause, subscriber.SUCIKeysOfCard))
	}
	// No phone uses this list now, but any can read a private key in it.
	content, _ := keysOfPhone.read(isHidden)
	if err := suci.Validate(content); err != nil {
		keysOfPhone.warn(SUCIError{err})
	}
}

func checkRouting(f usimFile) {
	if !f.checkPresent(subscriber.ServiceSUCI) {
		return
	}
	content, err := f.read(isAbsent)
	if err == nil && subscriber.IsUnrouted(content) {
		f.warn(SUCIError{errors.New("service 124 is on, but the routing indicator is blank, so a phone may not register in 5G")})
	}
}

// faultOfKeys says why a phone or a card cannot conceal with a list of keys. IsUsable tells which schemes that phone or card has.
func faultOfKeys(content []byte, isUsable func(codec.SUCIKey) bool) error {
	keys, _, err := codec.DecodeSUCIKeys(content)
	if err == nil && !slices.ContainsFunc(keys, isUsable) {
		return errors.New("no usable scheme is listed, so a phone may not register in 5G")
	}
	return cmp.Or(err, suci.Validate(content))
}

// isStandard reports whether a key's scheme is one that every phone has.
func isStandard(key codec.SUCIKey) bool { return key.Scheme <= codec.ProfileB }

func checkConcealingByPhone(f usimFile) {
	if !f.checkPresent(subscriber.ServiceSUCI) {
		return
	}
	content, err := f.read(isAbsent)
	if fault := faultOfKeys(content, isStandard); err == nil && fault != nil {
		f.warn(SUCIError{fmt.Errorf("service 124 is on and 125 is off, but %w", fault)})
	}
}

// checkConcealingByCard is for services 124 and 125. A card of an unknown make need not show its keys, nor keep them in DF_SAIP.
func (u usimChecker) checkConcealingByCard(f usimFile) {
	const on, harm = "services 124 and 125 are on", "so a phone may not register in 5G"
	maker, known := u.CardType.Maker()
	if slices.ContainsFunc(maker.Models, func(m codec.Model) bool { return m.Name == string(u.CardType) && m.CannotConceal }) {
		f.warn(SUCIError{fmt.Errorf("%s, but a %s cannot conceal the IMSI itself, %s", on, u.CardType, harm)})
		return
	}
	const firstOfOperator = 0xC // the card may have a scheme that is its operator's own (TS 24.501 9.11.3.4)
	content, err := f.read(isHidden)
	fault := faultOfKeys(content, func(key codec.SUCIKey) bool { return isStandard(key) || key.Scheme >= firstOfOperator })
	switch {
	case known && isAbsent(err):
		f.warn(SUCIError{fmt.Errorf("%s, but the card has no list of keys in DF_SAIP to conceal the IMSI with, %s", on, harm)})
	case isHidden(err): // which is no fault, but the user must not take the keys for checked
		f.recordReason(Pass, "", on, fmt.Errorf("the card's own keys were NOT checked: %w", err))
	case err == nil && fault != nil:
		f.warn(SUCIError{fmt.Errorf("%s, but in DF_SAIP %w", on, fault)})
	}
}
