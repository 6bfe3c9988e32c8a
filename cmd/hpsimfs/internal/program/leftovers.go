package program

import (
	"bytes"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// Some files belong to the home network, and nothing in a row says what they should hold for the new one.
// They stay as they are, and get a warning. A later check cannot give that, since it knows no previous home.

// warn keeps a warning for the check that ends the job.
func (j *job) warn(clause, file string, reason error) {
	j.warnings = append(j.warnings, check.Line{Outcome: check.Warn, Clause: clause, Name: file, Reason: reason})
}

// namedFiles hold domain names, which may be made of a network's codes. A column gives at most a file's first record.
var namedFiles = []struct {
	clause, file string
	column       sheet.Column
}{
	{"31.103/4.2.3", "EF_DOMAIN", sheet.IMSDomain},
	{"31.103/4.2.8", "EF_P-CSCF", sheet.PCSCF},
	{"31.102/4.2.103", "EF_ePDGId", ""},
	{"31.102/4.2.104a", "EF_ePDGIdEm", ""},
}

// findLeftovers warns of what will stay of a previous home network.
func (j *job) findLeftovers(c *cardio.Card) {
	if len(move{slices.Concat(j.oldInApplications, j.copied), j.wanted.Home()}.previousHomes()) == 0 {
		return
	}
	for _, named := range namedFiles {
		for f := range j.filesNamed(c, named.file) {
			first := f.FirstRecord()
			if j.hasText(named.column) {
				first++
			}
			j.findOldName(c, named.clause, named.file, f, first)
		}
	}
	for _, app := range j.layout.Applications {
		if codec.KindOf(app.Path.AID()) == codec.USIM && len(j.options.SUCIKeys) == 0 {
			j.findOldKey(c, app.Path)
		}
	}
}

// findOldName warns once of a file, for the first record from some number on that is named after a previous home.
func (j *job) findOldName(c *cardio.Card, clause, file string, f subscriber.File, first int) {
	for record := first; record <= f.FCP.Records; record++ {
		content, homes, err := j.leftover(c, f.Path, record)
		if err != nil {
			j.warnUnread(clause, file, err)
			return
		}
		for _, home := range homes {
			if labels := subscriber.DomainLabels(home); bytes.Contains(bytes.ToLower(content), []byte(labels)) {
				j.warn(clause, file, fmt.Errorf("it still has a name with %s, of the previous home network %s; "+
					"give it the new name, by a column or a template", labels, home))
				return
			}
		}
	}
}

// findOldKey looks at the card's own list of keys if the card conceals the IMSI, and otherwise at the phone's.
func (j *job) findOldKey(c *cardio.Card, usim codec.Path) {
	const clause, file = "31.102/4.4.11.8", "EF_SUCI_Calc_Info"
	name := subscriber.SUCIKeysOfPhone
	ust, _, _ := j.leftover(c, subscriber.Below(usim, subscriber.UST), 0) // the check warns of an EF_UST that cannot be read
	if services := codec.Services(ust); services.Has(subscriber.ServiceSUCI) && services.Has(subscriber.ServiceSUCIByUSIM) {
		name = subscriber.SUCIKeysOfCard
	}
	content, homes, err := j.leftover(c, subscriber.Below(usim, name), 0)
	keys, _ := codec.DecodeSUCIKeys(content) // the check warns of a damaged list
	switch {
	case err != nil:
		j.warnUnread(clause, file, err)
	case len(homes) > 0 && slices.ContainsFunc(keys, func(key codec.SUCIKey) bool { return key.Public != nil }):
		j.warn(clause, file, OldKeyError{fmt.Errorf("it still has the key of the previous home network %s, so the new one cannot open the SUCI", homes[0])})
	}
}

// leftover returns what a record will hold, and the previous homes that this content is from.
// There are none if a template for the job, or an edit of a copy, gives the content.
func (j *job) leftover(c *cardio.Card, p codec.Path, record int) (content []byte, homes []codec.PLMN, _ error) {
	content, err := c.Read(p, record)
	if err != nil {
		return nil, nil, err
	}
	fromTemplate, isEdit := j.plan.Preview(p, record, slices.Clone(content))
	switch {
	case fromTemplate == nil:
		return content, move{j.oldInApplications, j.wanted.Home()}.previousHomes(), nil
	case isEdit:
		return fromTemplate, nil, nil
	default:
		return fromTemplate, move{j.copied, j.wanted.Home()}.previousHomes(), nil
	}
}

func (j *job) warnUnread(clause, file string, err error) {
	switch {
	case errors.Is(err, cardio.NotFound), errors.Is(err, cardio.Deactivated): // no phone reads it
	case check.IsUnanswered(err):
		j.refuse(err)
	default:
		j.warn(clause, file, fmt.Errorf("it may be that of the previous home network, and cannot be read: %w", err))
	}
}
