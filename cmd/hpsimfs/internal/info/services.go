package info

import (
	"cmp"
	"fmt"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// USIM is what a phone needs of a USIM, beside its IMSI.
type USIM struct {
	HomeNetwork Value `json:"home_network"`
	// EquivalentHomes is EF_EHPLMN, where that is in use. A phone then takes only these for its home.
	EquivalentHomes Value `json:"equivalent_home_networks"`
	SUCI            Value `json:"suci"`
}

// ISIM is the identities for IMS.
type ISIM struct {
	IMPI   Value `json:"impi"`
	IMPU   Value `json:"impu"` // the first
	Domain Value `json:"ims_domain"`
}

func (r *Report) usim(card inspect.Card, adf codec.Path, app Application) *USIM {
	u := USIM{HomeNetwork: app.MNC}
	if app.MNC.whyNot == "" {
		u.HomeNetwork.text = app.MCC.text + "-" + app.MNC.text
	}
	services, whyNoTable := r.read(card, adf, subscriber.UST, 0)
	if services == nil {
		u.EquivalentHomes, u.SUCI = Value{whyNot: whyNoTable}, Value{whyNot: whyNoTable}
		return &u
	}
	u.EquivalentHomes = r.equivalentHomes(card, adf, services)
	u.SUCI = r.suci(card, adf, services)
	return &u
}

func (r *Report) equivalentHomes(card inspect.Card, adf codec.Path, services codec.Services) Value {
	if !services.Has(subscriber.ServiceEHPLMN) {
		return Value{whyNot: "not in use"}
	}
	content, whyNot := r.read(card, adf, "EF_EHPLMN", 0)
	return valueOr(join(codec.DecodePLMNs(content).All()), whyNot)
}

func join[T fmt.Stringer](values []T) string {
	var texts []string
	for _, value := range values {
		texts = append(texts, value.String())
	}
	return strings.Join(texts, ", ")
}

func (r *Report) suci(card inspect.Card, adf codec.Path, services codec.Services) Value {
	switch {
	case !services.Has(subscriber.ServiceSUCI):
		return Value{text: "off"}
	case services.Has(subscriber.ServiceSUCIByUSIM):
		return Value{text: "by the card"}
	}
	content, whyNot := r.read(card, adf, subscriber.SUCIKeysOfPhone, 0)
	keys, _, _ := codec.DecodeSUCIKeys(content) // a scheme without its key says so itself
	return Value{text: "by the phone: " + cmp.Or(join(keys), fmt.Sprintf("no scheme (%s)", whyNot))}
}

func (r *Report) isim(card inspect.Card, adf codec.Path) *ISIM {
	return &ISIM{
		IMPI:   r.readText(card, adf, "EF_IMPI", 0, codec.FieldIdentity),
		IMPU:   r.readText(card, adf, "EF_IMPU", 1, codec.FieldIdentity),
		Domain: r.readText(card, adf, "EF_DOMAIN", 0, codec.FieldIdentity),
	}
}
