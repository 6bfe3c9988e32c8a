package check

import (
	"errors"
	"fmt"
	"path"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// A card can hold its row, and a phone still not work with it. The checks here warn of that, in a USIM and an
// ISIM. They add a line only for a fault, under the name of its file. Clauses are of TS 31.102.

// neededFiles has the files that must be there when a service of EF_UST is on.
var neededFiles = []struct {
	service      int
	clause, path string
}{
	{subscriber.ServiceEHPLMN, "4.2.84", "EF_EHPLMN"},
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
	services codec.Services
}

// checkServices checks the USIM in use, or else the card's first, and its first ISIM.
func (c *checker) checkServices() {
	adf, found := c.application(codec.USIM)
	if !found {
		return
	}
	u := usimChecker{checker: c, usim: adf}
	content, err := c.card.Read(adf.Child(codec.FIDIMSI), 0)
	if err != nil && adf != c.adf { // or else the check of its IMSI has said so
		u.aboutFile("4.2.2", "EF_IMSI").notCompared(fmt.Errorf("the USIM: %w", err))
	}
	if isLocked(err) {
		return
	}
	u.services, err = u.read("4.2.8", "EF_UST")
	if errors.Is(err, cardio.Deactivated) {
		u.warn("4.2.8", "EF_UST", fmt.Errorf("it is deactivated, so a phone finds no service; write `activate %s` to a mount's ctl", subscriber.Below(adf, "EF_UST")))
	}
	if imsi, err := codec.DecodeIMSI(content); err == nil {
		u.checkHome(imsi)
		u.checkIMS(imsi)
	}
	u.checkNeededFiles()
	u.checkSUCI()
}

// application returns the one in use if it is of a kind, or else the card's first of that kind.
func (c *checker) application(kind codec.Kind) (_ codec.Path, found bool) {
	for _, app := range append([]subscriber.File{{Path: c.adf}}, c.layout.Applications...) {
		if codec.KindOf(app.Path.AID()) == kind {
			return app.Path, true
		}
	}
	return codec.Path{}, false
}

func (u usimChecker) aboutFile(clause, name string) subject {
	return u.about("31.102/"+clause, path.Base(name))
}

func (u usimChecker) warn(clause, name string, reason error) {
	u.aboutFile(clause, name).recordReason(Warn, "", "", reason)
}

// read returns a file of the USIM. It warns of one that is there, and cannot be read.
func (u usimChecker) read(clause, name string) ([]byte, error) {
	content, err := u.card.Read(subscriber.Below(u.usim, name), 0)
	if err != nil && !isAbsent(err) {
		u.aboutFile(clause, name).notCompared(err)
	}
	return content, err
}

func (u usimChecker) checkHome(imsi string) {
	ad, err := u.read("4.2.18", "EF_AD")
	if err != nil && !isAbsent(err) {
		return // the home network is not known
	}
	home := subscriber.Identity{IMSI: imsi, MNCLength: codec.MNCLength(ad)}.Home()
	usual := subscriber.Identity{IMSI: imsi}.Home()
	if home != usual && !u.rowGivesMNC && !subscriber.HasBothMNCLengths(home.MCC) {
		u.warn("4.2.18", "EF_AD", fmt.Errorf("the home network is %s, but an MNC of the MCC %s usually has %d digits; "+
			"give the sheet an mnc, and if %s is meant, run program", home, home.MCC, len(usual.MNC), usual))
	}
	if u.services == nil || u.services.Has(subscriber.ServiceEHPLMN) {
		content, _ := u.read("4.2.84", "EF_EHPLMN") // which has warned of any fault
		if equivalent := codec.DecodePLMNs(content).All(); len(equivalent) > 0 && !slices.Contains(equivalent, home) {
			u.warn("4.2.84", "EF_EHPLMN", HomeListError{fmt.Errorf("it lacks the home network %s, so a phone takes that for a visited one", home)})
		}
	}
	forbidden, _ := u.read("4.2.16", "EF_FPLMN") // likewise
	if slices.Contains(codec.DecodePLMNs(forbidden).All(), home) {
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
	p := subscriber.Below(u.usim, name)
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
		u.aboutFile(clause, name).notCompared(err)
	default:
		return true
	}
	return false
}

// checkIMS warns of the ISIM's identities that are made of another IMSI than the USIM's.
func (u usimChecker) checkIMS(imsi string) {
	isim, found := u.application(codec.ISIM)
	if !found {
		return
	}
	u.checkIdentities(u.about("31.103/4.2.2", "EF_IMPI"), subscriber.Below(isim, "EF_IMPI"), imsi)
	u.checkIdentities(u.about("31.103/4.2.4", "EF_IMPU"), subscriber.Below(isim, "EF_IMPU"), imsi)
}

// checkIdentities warns once of a file, whichever of its records has another IMSI.
func (u usimChecker) checkIdentities(s subject, file codec.Path, imsi string) {
	fcp, err := u.card.FCP(file)
	for record := min(1, fcp.Records); record <= fcp.Records && err == nil; record++ {
		var content []byte
		content, err = u.card.Read(file, record)
		identity, _ := codec.FieldIdentity.Get(content) // what does not decode names nobody
		if other := subscriber.IMSIIn(identity); other != "" && other != imsi {
			s.recordReason(Warn, "", "", IMSError{fmt.Errorf("%s is made of the IMSI %s, and the USIM has %s, so VoLTE would not register",
				identity, other, imsi)})
			return
		}
	}
	if err != nil && !isAbsent(err) {
		s.notCompared(err)
	}
}
