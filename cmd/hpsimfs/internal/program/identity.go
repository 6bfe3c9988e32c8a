package program

import (
	"cmp"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/plmn"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
)

// identity is an IMSI, with the length of its MNC if an EF_AD gives that.
type identity struct {
	imsi      string // empty if the file holds none
	mncLength int
}

func (i identity) home() plmn.PLMN {
	return plmn.Home(i.imsi, cmp.Or(i.mncLength, plmn.UsualMNCLength(i.imsi)))
}

func sameMCC(a, b string) bool {
	return a != "" && b != "" && a[:plmn.MCCLength] == b[:plmn.MCCLength]
}

// planIdentity adds the IMSI and all that follows from it, and returns the identity that the card will have.
//
// The order lets a second run finish a card that was pulled at any point. Only the old IMSI and EF_AD tell of the previous
// home network, so the lists go before both. Only the old IMSI shows that the subscriber or the country is new, so it goes last.
func (j *job) planIdentity(c *cardio.Card) identity {
	old := j.currentIdentities(c)
	wanted := identity{imsi: j.subscriber.imsi, mncLength: j.subscriber.mncLength}
	isNew := wanted.imsi != "" && slices.ContainsFunc(old, func(i identity) bool { return i.imsi != wanted.imsi })
	if wanted.imsi == "" && len(old) > 0 {
		if wanted.mncLength == 0 && !j.templateIsCopy {
			return old[0] // nothing touches the home network
		}
		wanted.imsi = old[0].imsi
	}
	length := value{file: "EF_AD", column: j.subscriber.mncColumn}
	if wanted.imsi != "" && wanted.mncLength == 0 {
		length = value{file: "EF_AD", source: "the length of the MNC", derived: true}
		wanted.mncLength = j.deriveMNCLength(c, old, wanted.imsi)
	}
	if wanted.imsi != "" && !j.options.KeepNetwork {
		j.planLists(c, old, wanted.home())
	}
	if isNew && !j.options.KeepNetwork {
		j.planFreshState(c, wanted.home())
	}
	if wanted.mncLength != 0 {
		length.edit = setField("mnc_length", wanted.mncLength)
		j.planValue(c, length)
	}
	if j.subscriber.imsi != "" {
		j.planValue(c, value{file: "EF_IMSI", column: sheet.IMSI, edit: setField("imsi", wanted.imsi), required: true})
	}
	return wanted
}

// currentIdentities returns what each EF_IMSI of the card holds.
func (j *job) currentIdentities(c *cardio.Card) (identities []identity) {
	for f := range j.filesNamed(c, "EF_IMSI") {
		// A file that cannot be read holds the plan up when its turn comes.
		content, _ := c.Read(f.path, 0)
		ad, _ := c.Read(f.path.Parent().Child(codec.FIDAD), 0)
		imsi, _ := codec.DecodeIMSI(content)
		identities = append(identities, identity{imsi, codec.MNCLength(ad)})
	}
	return identities
}

// deriveMNCLength returns the length for a row that does not give it.
func (j *job) deriveMNCLength(c *cardio.Card, old []identity, imsi string) int {
	templateKnows := !j.templateIsCopy || slices.ContainsFunc(j.options.Template.IMSIs(), func(its string) bool { return sameMCC(its, imsi) })
	if length := j.templateMNCLength(c); templateKnows && length != 0 {
		return length
	}
	if len(old) > 0 && sameMCC(old[0].imsi, imsi) && old[0].mncLength != 0 {
		return old[0].mncLength
	}
	length := plmn.UsualMNCLength(imsi)
	j.note("the sheet has neither an mnc nor an mnc_length, so the MNC is taken to have %d digits, as is usual for its MCC: the home network is %s",
		length, plmn.Home(imsi, length))
	return length
}

// templateMNCLength returns the length that the template sets, or 0 if it sets none. An edit wins over a copy.
func (j *job) templateMNCLength(c *cardio.Card) (length int) {
	for f := range j.filesNamed(c, "EF_AD") {
		withoutLength := make([]byte, f.fcp.Size)
		ad, isEdit := j.plan.Preview(f.path, withoutLength)
		if its := codec.MNCLength(ad); its != 0 && (length == 0 || isEdit) {
			length = its
		}
	}
	return length
}
