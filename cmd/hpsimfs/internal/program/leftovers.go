package program

import (
	"bytes"
	"errors"
	"fmt"
	"path"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// Some files belong to the home network, and nothing in a row says what they should hold for the new one.
// They stay as they are, and get a warning. A later check cannot give that warning, since it knows no previous home network.

// warn keeps a warning for the check that ends the job.
func (j *job) warn(clause, file string, reason error) {
	j.warnings = append(j.warnings, check.Line{Outcome: check.Warn, Clause: clause, Name: file, Reason: reason})
}

// networkFile is a file of a USIM or an ISIM that belongs to the home network.
type networkFile struct {
	clause, name string
	// isWritten says that the job itself writes the file, or its first record.
	isWritten bool
	// validate says why a content does not suit the home network.
	validate func(content []byte, home codec.PLMN) error
}

var networkLabels = sheet.Pattern(`mnc\d{3}\.mcc\d{3}`)

func validateName(content []byte, home codec.PLMN) error {
	for _, labels := range networkLabels().FindAll(bytes.ToLower(content), -1) {
		if string(labels) != subscriber.DomainLabels(home) {
			return fmt.Errorf("it still has a name with %s, though the home network is now %s; a template can give it the new name", labels, home)
		}
	}
	return nil
}

func validateKeys(content []byte, home codec.PLMN) error {
	keys, _, _ := codec.DecodeSUCIKeys(content) // the check warns of a damaged list
	if !slices.ContainsFunc(keys, func(key codec.SUCIKey) bool { return key.Public != nil }) {
		return nil
	}
	return OldKeyError{fmt.Errorf("it still has another network's key, and the new home network %s cannot open a SUCI that is made with that", home)}
}

// findLeftovers warns of what will stay of a previous home network.
func (j *job) findLeftovers(c *cardio.Card) {
	if j.wanted.IMSI == "" || !j.isNewHome && !j.copyIsForeign() {
		return
	}
	for _, app := range j.layout.Applications {
		for _, f := range []networkFile{
			{"31.103/4.2.3", "EF_DOMAIN", j.hasText(sheet.IMSDomain), validateName},
			{"31.103/4.2.8", "EF_P-CSCF", j.hasText(sheet.PCSCF), validateName},
			{"31.102/4.2.103", "EF_ePDGId", false, validateName},
			{"31.102/4.2.104a", "EF_ePDGIdEm", false, validateName},
			{"31.102/4.4.11.8", j.suciKeysInUse(c, app.Path), len(j.options.SUCIKeys) > 0, validateKeys},
		} {
			j.findLeftover(c, subscriber.Below(app.Path, f.name), f)
		}
	}
}

// copyIsForeign reports whether the template is a copy of a card that is not known to be of the new home network.
func (j *job) copyIsForeign() bool {
	return j.templateIsCopy && !slices.Contains(j.copyHomes, j.wanted.Home())
}

// suciKeysInUse names the card's own list of keys if the card conceals the IMSI, and otherwise the phone's.
func (j *job) suciKeysInUse(c *cardio.Card, adf codec.Path) string {
	if codec.KindOf(adf.AID()) != codec.USIM {
		return ""
	}
	ust, _, _ := j.plannedContent(c, subscriber.Below(adf, subscriber.UST), 0) // the check warns of an EF_UST that cannot be read
	if services := codec.Services(ust); services.Has(subscriber.ServiceSUCI) && services.Has(subscriber.ServiceSUCIByUSIM) {
		return subscriber.SUCIKeysOfCard
	}
	return subscriber.SUCIKeysOfPhone
}

// findLeftover warns once of a file, whichever of its records is of a previous home network.
func (j *job) findLeftover(c *cardio.Card, p codec.Path, f networkFile) {
	if p == codec.MF { // this application has no such file
		return
	}
	c.Expect(p)
	fcp, err := c.FCP(p)
	first := min(1, fcp.Records)
	if f.isWritten {
		first++
	}
	var fault error
	for record := first; record <= fcp.Records && err == nil && fault == nil; record++ {
		var content []byte
		var isForeign bool
		content, isForeign, err = j.plannedContent(c, p, record)
		if isForeign {
			fault = f.validate(content, j.wanted.Home())
		}
	}
	switch {
	case fault != nil:
		j.warn(f.clause, path.Base(f.name), fmt.Errorf("%w (a later run may not warn of this again)", fault))
	case err == nil, errors.Is(err, cardio.NotFound), errors.Is(err, cardio.Deactivated): // no phone reads it
	case check.IsUnanswered(err):
		j.refuse(err)
	default:
		j.warn(f.clause, path.Base(f.name), fmt.Errorf("it may be that of the previous home network, and cannot be read: %w", err))
	}
}

// plannedContent returns what a record will hold, and whether that content comes from a card of another network.
// A content that was written or edited for the job is never foreign.
func (j *job) plannedContent(c *cardio.Card, p codec.Path, record int) (content []byte, isForeign bool, _ error) {
	content, err := c.Read(p, record)
	if err != nil {
		return nil, false, err
	}
	planned, isEdit := j.plan.Preview(p, record, slices.Clone(content))
	if planned == nil {
		return content, j.isNewHome, nil
	}
	return planned, j.copyIsForeign() && !isEdit, nil
}
