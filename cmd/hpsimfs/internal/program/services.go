package program

import (
	"bytes"
	"cmp"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/codec"
)

// deriveIMS makes the ISIM's identities from the IMSI (TS 23.003 13.2, 13.3 and 13.4B).
func (j *job) deriveIMS(c *cardio.Card) {
	imsi := j.wanted.IMSI
	if imsi == "" {
		j.refuse(fmt.Errorf("%w needs an IMSI, and neither the row nor the card has one", ForIMS))
		return
	}
	usual := "ims." + subscriber.DomainLabels(j.wanted.Home()) + ".3gppnetwork.org"
	domain := cmp.Or(j.subscriber.Texts[sheet.IMSDomain], j.templateDomain(c), usual)
	j.derived[sheet.IMSDomain] = derivedText{domain, ForIMS}
	j.derived[sheet.IMPI] = derivedText{imsi + "@" + domain, ForIMS}
	j.derived[sheet.IMPU] = derivedText{"sip:" + imsi + "@" + domain, ForIMS}
}

// templateDomain returns the domain that a template for the job gives, or nothing.
func (j *job) templateDomain(c *cardio.Card) string {
	for _, app := range j.layout.Applications {
		f, named := app.Child("EF_DOMAIN")
		if !named || j.templateIsCopy || !j.plan.Has(f.Path) {
			continue
		}
		fcp, err := c.FCP(f.Path)
		j.refuse(err)
		content, _ := j.plan.Preview(f.Path, 0, codec.Blank(fcp.Size))
		domain, _ := codec.FieldIdentity.Get(content) // the plan refuses a content that does not decode
		return domain
	}
	return ""
}

// planFurtherIMPUs blanks the last subscriber's URIs in the records of EF_IMPU after the first.
// For a new subscriber it blanks all of them, and otherwise those that are made of another IMSI.
func (j *job) planFurtherIMPUs(c *cardio.Card, f subscriber.File, origin Origin) {
	isOfAnother := func(record []byte) bool {
		uri, _ := codec.FieldIdentity.Get(record)
		imsi := subscriber.IMSIIn(uri)
		return imsi != "" && imsi != j.wanted.IMSI && uri != j.subscriber.Texts[sheet.IMPU]
	}
	// An earlier run may have changed the IMSI, and left the ISIM to the last subscriber.
	firstRecord, _ := c.Read(f.Path, 1) // planning that record has reported any error
	isNew := j.isNewSubscriber || isOfAnother(firstRecord)
	blanking := change{origin: origin, derived: true, activates: true}
	blanking.edit = func(record []byte) ([]byte, error) {
		uri, damage := codec.FieldIdentity.Get(record)
		isUnused := uri == "" && damage == nil
		if isNew && !isUnused || isOfAnother(record) {
			return codec.Blank(len(record)), nil
		}
		return record, nil
	}
	for record := 2; record <= f.FCP.Records; record++ {
		j.planRecord(c, f, record, blanking)
	}
}

// planSUCI has the phone conceal the IMSI, with the network's keys (TS 31.102 4.4.11.8). The services come after their files.
func (j *job) planSUCI(c *cardio.Card) {
	plan := func(file string, edit func([]byte) ([]byte, error)) {
		j.planFiles(c, file, change{edit: edit, origin: ForSUCI, required: true, activates: true})
	}
	plan(suci.FileName, func(content []byte) ([]byte, error) { return codec.SetSUCIKeys(content, j.options.SUCIKeys) })
	plan("EF_Routing_Indicator", routeByDefault)
	plan(subscriber.UST, switchService(subscriber.ServiceSUCIByUSIM, false))
	plan(subscriber.UST, switchService(subscriber.ServiceSUCI, true))
}

// routeByDefault gives a blank routing indicator the digit 0.
func routeByDefault(content []byte) ([]byte, error) {
	if !subscriber.IsUnrouted(content) {
		return content, nil
	}
	if len(content) > 2 && bytes.Equal(content, codec.Blank(len(content))) {
		clear(content[2:]) // the reserved bytes, as in TS 31.102 annex E
	}
	return codec.FieldRoutingIndicator.Set(content, "0")
}
