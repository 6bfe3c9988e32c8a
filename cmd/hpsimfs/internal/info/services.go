package info

import (
	"cmp"
	"fmt"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/suci"
	"hpsimfs/cmd/hpsimfs/internal/usim"
	"hpsimfs/codec"
	"hpsimfs/codec/text"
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
	if app.MNC.lack == "" {
		u.HomeNetwork.text = app.MCC.text + "-" + app.MNC.text
	}
	var table struct{ Hex text.Hex }
	tableLack := read(r, card, adf, "EF_UST", 0, &table)
	services := usim.Services(table.Hex)
	if services == nil {
		u.EquivalentHomes, u.SUCI = Value{lack: tableLack}, Value{lack: tableLack}
		return &u
	}
	u.EquivalentHomes = r.equivalentHomes(card, adf, services)
	u.SUCI = r.suci(card, adf, services)
	return &u
}

func (r *Report) equivalentHomes(card inspect.Card, adf codec.Path, services usim.Services) Value {
	if !services.Has(usim.ServiceEHPLMN) {
		return Value{lack: "not in use"}
	}
	var list struct{ PLMNs []struct{ MCC, MNC string } }
	lack := read(r, card, adf, "EF_EHPLMN", 0, &list)
	var networks []string
	for _, network := range list.PLMNs {
		networks = append(networks, network.MCC+"-"+network.MNC)
	}
	return valueOr(strings.Join(networks, ", "), lack)
}

func (r *Report) suci(card inspect.Card, adf codec.Path, services usim.Services) Value {
	switch {
	case !services.Has(suci.ServicePrivacy):
		return Value{text: "off"}
	case services.Has(suci.ServiceByUSIM):
		return Value{text: "by the card"}
	}
	var info suci.Info
	lack := read(r, card, adf, suci.PhonesFile, 0, &info)
	return Value{text: "by the phone: " + cmp.Or(info.String(), fmt.Sprintf("no scheme (%s)", lack))}
}

func (r *Report) isim(card inspect.Card, adf codec.Path) *ISIM {
	var fields struct{ NAI, URI, Domain string }
	impiLack := read(r, card, adf, "EF_IMPI", 0, &fields)
	impuLack := read(r, card, adf, "EF_IMPU", 1, &fields)
	domainLack := read(r, card, adf, "EF_DOMAIN", 0, &fields)
	return &ISIM{IMPI: valueOr(fields.NAI, impiLack), IMPU: valueOr(fields.URI, impuLack), Domain: valueOr(fields.Domain, domainLack)}
}
