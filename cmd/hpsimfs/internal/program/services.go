package program

import (
	"bytes"
	"cmp"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/cmd/hpsimfs/internal/usim"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// A service is switched on only after its files, so that a card which is pulled never offers one that it cannot give.

// servicePCSCF is that of the P-CSCF's address, in EF_IST (TS 31.103 4.2.7).
const servicePCSCF = 1

// planIMS adds the ISIM's identities and server. A column wins over what is derived from the IMSI.
func (j *job) planIMS(c *cardio.Card, subscriber identity) {
	cells := j.subscriber.texts
	derived := map[sheet.Column]string{}
	switch {
	case j.options.IMS && subscriber.imsi == "":
		j.refuse(fmt.Errorf("%w needs an IMSI, and neither the row nor the card has one", ForIMS))
	case j.options.IMS:
		// TS 23.003 13.2, 13.3 and 13.4B.
		home := subscriber.home()
		domain := cmp.Or(cells[sheet.IMSDomain], j.templateDomain(c), fmt.Sprintf("ims.mnc%03s.mcc%s.3gppnetwork.org", home.MNC, home.MCC))
		derived[sheet.IMSDomain] = domain
		derived[sheet.IMPI] = subscriber.imsi + "@" + domain
		derived[sheet.IMPU] = "sip:" + subscriber.imsi + "@" + domain
	}
	for _, each := range []struct {
		column      sheet.Column
		file, field string
	}{
		{sheet.IMPI, "EF_IMPI", "nai"},
		{sheet.IMSDomain, "EF_DOMAIN", "domain"},
		{sheet.IMPU, "EF_IMPU", "uri"},
	} {
		v := value{file: each.file, required: j.options.IMS, activates: true}
		switch {
		case cells[each.column] != "":
			v.column, v.edit = each.column, setField(each.field, cells[each.column])
		case derived[each.column] != "":
			v.source, v.derived, v.edit = ForIMS, true, setField(each.field, derived[each.column])
		default:
			continue
		}
		if held := j.planValue(c, v); !held && v.required {
			return // a card without an ISIM lacks them all
		}
	}
	if address := cells[sheet.PCSCF]; address != "" {
		if j.planValue(c, value{file: "EF_P-CSCF", column: sheet.PCSCF, edit: setField("address", address), activates: true}) {
			j.planValue(c, value{file: "EF_IST", column: sheet.PCSCF, edit: setService(servicePCSCF, true), activates: true, required: true})
		}
	}
}

// templateDomain returns the domain that a template for the job gives, or nothing.
func (j *job) templateDomain(c *cardio.Card) string {
	for f := range j.filesNamed(c, "EF_DOMAIN") {
		if content, _ := j.plan.Preview(f.path, codec.Blank(f.fcp.Size)); content != nil && !j.templateIsCopy {
			domain, _ := usim.Text(f.path, content, "domain")
			return domain
		}
	}
	return ""
}

// planSUCI has the phone conceal the IMSI, with the network's keys (TS 31.102 4.4.11.8).
func (j *job) planSUCI(c *cardio.Card) {
	if len(j.options.SUCIKeys) == 0 {
		return
	}
	setKeys := func(content []byte, decoder codec.Codec) ([]byte, error) {
		return decoder.Apply(content, text.JSON(suci.InfoFor(j.options.SUCIKeys)), codec.Context{})
	}
	for _, v := range []value{
		{file: "EF_SUCI_Calc_Info", edit: setKeys},
		{file: "EF_Routing_Indicator", edit: routeByDefault},
		{file: "EF_UST", edit: setService(suci.ServiceByUSIM, false)},
		{file: "EF_UST", edit: setService(suci.ServicePrivacy, true)},
	} {
		v.source, v.required, v.activates = ForSUCI, true, true
		if held := j.planValue(c, v); !held {
			return
		}
	}
}

// routeByDefault gives a blank routing indicator the digit 0.
func routeByDefault(content []byte, decoder codec.Codec) ([]byte, error) {
	if !suci.IsUnrouted(content) {
		return content, nil
	}
	if len(content) > 2 && bytes.Equal(content, codec.Blank(len(content))) {
		clear(content[2:]) // the reserved bytes, as in TS 31.102 annex E
	}
	return setField("routing_indicator", "0")(content, decoder)
}
