package check

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/plmn"
	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/cmd/hpsimfs/internal/usim"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// A card can hold its row, and a phone still not work with it. The checks here warn of that, in a USIM and an
// ISIM. They add a line only for a fault, under the name of its file. Clauses are of TS 31.102.

// neededFiles has the files that must be there when a service of EF_UST is on.
var neededFiles = []struct {
	service      int
	clause, path string
}{
	{usim.ServiceEHPLMN, "4.2.84", "EF_EHPLMN"},
	{85, "4.2.91", "EF_EPSLOCI"},
	{85, "4.2.92", "EF_EPSNSC"},
	{122, "4.4.11.2", "DF_5GS/EF_5GS3GPPLOCI"},
	{122, "4.4.11.3", "DF_5GS/EF_5GSN3GPPLOCI"},
	{122, "4.4.11.4", "DF_5GS/EF_5GS3GPPNSC"},
	{122, "4.4.11.5", "DF_5GS/EF_5GSN3GPPNSC"},
	{123, "4.4.11.6", "DF_5GS/EF_5GAUTHKEYS"},
}

// usimChecker checks one USIM.
type usimChecker struct {
	*checker

	usim     codec.Path
	services usim.Services
}

// checkServices checks the USIM in use, or else the card's first, and its first ISIM.
func (c *checker) checkServices() {
	adf, found := c.application(codec.USIM)
	if !found {
		return
	}
	u := usimChecker{checker: c, usim: adf}
	content, err := c.card.Read(adf.Child(codec.FIDIMSI), 0)
	if isLocked(err) {
		if adf != c.adf { // or else the check of its IMSI has said so
			u.warn("4.2.2", "EF_IMSI", fmt.Errorf("the USIM's files were not checked: %w", err))
		}
		return
	}
	u.services, err = u.read("4.2.8", "EF_UST")
	if errors.Is(err, cardio.Deactivated) {
		u.warn("4.2.8", "EF_UST", fmt.Errorf("it is deactivated, so a phone finds no service; write `activate %s` to a mount's ctl", usim.File(adf, "EF_UST")))
	}
	if imsi, err := codec.DecodeIMSI(content); err == nil {
		u.checkHome(imsi)
		u.checkIMS(imsi)
	}
	u.checkNeededFiles()
	u.checkSUCI()
}

func (c *checker) application(kind codec.Kind) (_ codec.Path, found bool) {
	aids := append([][]byte{c.adf.AID()}, c.listedAIDs()...)
	i := slices.IndexFunc(aids, func(aid []byte) bool { return codec.KindOf(aid) == kind })
	if i < 0 {
		return codec.Path{}, false
	}
	return codec.ADF(aids[i]), true
}

func (u usimChecker) warn(clause, name string, reason error) {
	u.about("31.102/"+clause, path.Base(name)).recordReason(Warn, "", "", reason)
}

// isAbsent reports whether an error says that a phone would find no such file.
func isAbsent(err error) bool {
	return errors.Is(err, cardio.NotFound) || errors.Is(err, cardio.Deactivated)
}

// read returns a file of the USIM. It warns of one that is there, and cannot be read.
func (u usimChecker) read(clause, name string) ([]byte, error) {
	content, err := u.card.Read(usim.File(u.usim, name), 0)
	if err != nil && !isAbsent(err) {
		u.warn(clause, name, fmt.Errorf("not checked: %w", err))
	}
	return content, err
}

func (u usimChecker) checkHome(imsi string) {
	ad, _ := u.read("4.2.18", "EF_AD")
	length, usual := codec.MNCLength(ad), plmn.UsualMNCLength(imsi)
	home := plmn.Home(imsi, cmp.Or(length, usual))
	if length != 0 && length != usual {
		u.warn("4.2.18", "EF_AD", fmt.Errorf("the home network is %s, but an MNC of the MCC %s usually has %d digits; "+
			"if %s is meant, give the sheet that mnc and run program", home, home.MCC, usual, plmn.Home(imsi, usual)))
	}
	if u.services == nil || u.services.Has(usim.ServiceEHPLMN) {
		equivalent, _ := u.read("4.2.84", "EF_EHPLMN")
		if plmn.List(equivalent, plmn.Size).NameOnlyOthers(home) {
			u.warn("4.2.84", "EF_EHPLMN", HomeListError{fmt.Errorf("it lacks the home network %s, so a phone takes that for a visited one", home)})
		}
	}
	forbidden, _ := u.read("4.2.16", "EF_FPLMN")
	if len(plmn.List(forbidden, plmn.Size).Of(home)) > 0 {
		u.warn("4.2.16", "EF_FPLMN", HomeListError{fmt.Errorf("it forbids the home network %s, so a phone may not try that", home)})
	}
}

func (u usimChecker) checkNeededFiles() {
	for _, needed := range neededFiles {
		if u.services.Has(needed.service) {
			u.checkPresent(needed.clause, needed.path, needed.service)
		}
	}
}

// checkPresent warns of a file that a service needs, and that a phone cannot have.
func (u usimChecker) checkPresent(clause, name string, service int) (present bool) {
	p := usim.File(u.usim, name)
	fcp, err := u.card.FCP(p.Parent())
	if fcp.Deactivated {
		p = p.Parent()
	} else if err == nil {
		fcp, err = u.card.FCP(p)
	}
	switch {
	case errors.Is(err, cardio.NotFound):
		u.warn(clause, name, fmt.Errorf("service %d is on, but the card lacks this file; take the service out of EF_UST.json", service))
	case fcp.Deactivated, errors.Is(err, cardio.Deactivated):
		u.warn(clause, name, fmt.Errorf("service %d is on, but this file or its DF is deactivated; "+
			"write `activate %s` to a mount's ctl, or take the service out of EF_UST.json", service, p))
	case err != nil:
		u.warn(clause, name, fmt.Errorf("not checked: %w", err))
	default:
		return true
	}
	return false
}

func (u usimChecker) checkSUCI() {
	const clause, routingClause = "4.4.11.8", "4.4.11.11"
	if !u.services.Has(suci.ServicePrivacy) {
		return
	}
	if u.checkPresent(routingClause, suci.RoutingFile, suci.ServicePrivacy) {
		if content, err := u.read(routingClause, suci.RoutingFile); err == nil && suci.IsUnrouted(content) {
			u.warn(routingClause, suci.RoutingFile, SUCIError{errors.New("service 124 is on, but the routing indicator is blank, so a phone may not register in 5G")})
		}
	}
	if u.services.Has(suci.ServiceByUSIM) {
		// The card need not show the keys that it uses itself, nor keep them in this file.
		if content, err := u.card.Read(usim.File(u.usim, suci.CardsFile), 0); err == nil {
			if _, err := suci.Decode(content); err != nil {
				u.warn(clause, suci.CardsFile, fmt.Errorf("in DF_SAIP, %w", err))
			}
		}
		return
	}
	if !u.checkPresent(clause, suci.PhonesFile, suci.ServicePrivacy) {
		return
	}
	content, err := u.read(clause, suci.PhonesFile)
	if err != nil {
		return
	}
	switch info, err := suci.Decode(content); {
	case err != nil:
		u.warn(clause, suci.PhonesFile, SUCIError{err})
	case !info.HasStandardScheme():
		u.warn(clause, suci.PhonesFile, SUCIError{errors.New("service 124 is on and 125 is off, but no scheme is listed that a phone can use, so it may not register in 5G")})
	}
}

// checkIMS warns once of identities that are made of another IMSI (TS 23.003 13.3, 13.4B).
func (u usimChecker) checkIMS(imsi string) {
	isim, found := u.application(codec.ISIM)
	if !found {
		return
	}
	for _, identity := range []struct {
		clause, file, field string
		record              int
	}{{"4.2.2", "EF_IMPI", "nai", 0}, {"4.2.4", "EF_IMPU", "uri", 1}} {
		s := u.about("31.103/"+identity.clause, identity.file)
		value, err := usim.ReadText(u.card, usim.File(isim, identity.file), identity.record, identity.field)
		if err != nil && !isAbsent(err) {
			s.recordReason(Warn, "", "", fmt.Errorf("not checked: %w", err))
			return
		}
		if other := imsiIn(value); other != "" && other != imsi {
			s.recordReason(Warn, "", "", IMSError{fmt.Errorf("it is made of the IMSI %s, and the USIM has %s, so VoLTE would not register", other, imsi)})
			return
		}
	}
}

// imsiIn returns the IMSI that an identity is made of, or nothing. A telephone number is shorter, or does not start with the domain's MCC.
func imsiIn(identity string) string {
	user, domain, _ := strings.Cut(strings.TrimPrefix(identity, "sip:"), "@")
	if text.IsDigits(user, 14, 15) || text.IsDigits(user, 6, 15) && strings.Contains(domain, ".mcc"+user[:plmn.MCCLength]) {
		return user
	}
	return ""
}
