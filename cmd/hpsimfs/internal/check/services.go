package check

import (
	"errors"
	"fmt"
	"path"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// A card may match its row, and still not work in a phone. The checks here warn of that, in a USIM and an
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
	if err != nil && adf != c.adf { // the application in use has a line for its IMSI already
		u.file("4.2.2", "EF_IMSI").notCompared(fmt.Errorf("the USIM: %w", err))
	}
	if isLocked(err) {
		return
	}
	ust := u.file("4.2.8", subscriber.UST)
	u.services, err = ust.read(isAbsent)
	if errors.Is(err, cardio.Deactivated) {
		ust.warn(fmt.Errorf("it is deactivated, so a phone finds no service; write `activate %s` to a mount's ctl", ust.path))
	}
	if imsi, err := codec.DecodeIMSI(content); err == nil {
		u.checkHome(imsi)
		u.checkIMS(imsi)
	}
	for _, needed := range neededFiles {
		if u.services.Has(needed.service) {
			u.file(needed.clause, needed.path).checkPresent(needed.service)
		}
	}
	u.checkSUCI()
}

// application finds an application of one kind. It prefers the one in use, and otherwise takes the card's first.
func (c *checker) application(kind codec.Kind) (_ codec.Path, found bool) {
	for _, app := range append([]subscriber.File{{Path: c.adf}}, c.layout.Applications...) {
		if codec.KindOf(app.Path.AID()) == kind {
			return app.Path, true
		}
	}
	return codec.Path{}, false
}

// usimFile is the check of one file of a USIM.
type usimFile struct {
	subject

	card inspect.Card
	path codec.Path
}

func (u usimChecker) file(clause, name string) usimFile {
	return usimFile{u.about("31.102/"+clause, path.Base(name)), u.card, subscriber.Below(u.usim, name)}
}

// read returns the file's content. It warns of any error that isExpected does not accept.
func (f usimFile) read(isExpected func(error) bool) ([]byte, error) {
	content, err := f.card.Read(f.path, 0)
	if err != nil && !isExpected(err) {
		f.notCompared(err)
	}
	return content, err
}

// checkPresent warns of a file that a service needs, if the file is absent or deactivated.
func (f usimFile) checkPresent(service int) (present bool) {
	p := f.path
	fcp, err := f.card.FCP(p.Parent())
	if fcp.Deactivated {
		p = p.Parent()
	} else if err == nil {
		fcp, err = f.card.FCP(p)
	}
	switch {
	case errors.Is(err, cardio.NotFound):
		f.warn(fmt.Errorf("service %d is on, but the card lacks this file; take the service out of EF_UST.json", service))
	case fcp.Deactivated, errors.Is(err, cardio.Deactivated):
		f.warn(fmt.Errorf("service %d is on, but this file or its DF is deactivated; "+
			"write `activate %s` to a mount's ctl, or take the service out of EF_UST.json", service, p))
	case err != nil:
		f.notCompared(err)
	default:
		return true
	}
	return false
}

func (u usimChecker) checkHome(imsi string) {
	ad, ehplmn, fplmn := u.file("4.2.18", "EF_AD"), u.file("4.2.84", "EF_EHPLMN"), u.file("4.2.16", "EF_FPLMN")
	content, err := ad.read(isAbsent)
	if err != nil && !isAbsent(err) {
		return // the home network is not known
	}
	home := subscriber.Identity{IMSI: imsi, MNCLength: codec.MNCLength(content)}.Home()
	usual := subscriber.Identity{IMSI: imsi}.Home()
	if home != usual && !u.rowGivesMNC && !subscriber.HasBothMNCLengths(home.MCC) {
		ad.warn(fmt.Errorf("the home network is %s, but an MNC of the MCC %s usually has %d digits; "+
			"give the sheet an mnc, and if %s is meant, run program", home, home.MCC, len(usual.MNC), usual))
	}
	if u.services == nil || u.services.Has(subscriber.ServiceEHPLMN) {
		content, _ := ehplmn.read(isAbsent) // read has warned of any fault
		if equivalent := codec.DecodePLMNs(content).All(); len(equivalent) > 0 && !slices.Contains(equivalent, home) {
			ehplmn.warn(HomeListError{fmt.Errorf("it lacks the home network %s, so a phone takes that for a visited one", home)})
		}
	}
	forbidden, _ := fplmn.read(isAbsent) // likewise
	if slices.Contains(codec.DecodePLMNs(forbidden).All(), home) {
		fplmn.warn(HomeListError{fmt.Errorf("it forbids the home network %s, so a phone may not try that", home)})
	}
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
			s.warn(IMSError{fmt.Errorf("%s is made of the IMSI %s, and the USIM has %s, so VoLTE would not register",
				identity, other, imsi)})
			return
		}
	}
	if err != nil && !isAbsent(err) {
		s.notCompared(err)
	}
}
