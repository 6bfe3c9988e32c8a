package program

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// identities compares the subscriber that the card gets with those that the card and the template had.
type identities struct {
	// wanted is the subscriber that the card will have. Its IMSI is empty if the job has no need of one.
	wanted subscriber.Identity
	// cardHomes has the home network of each IMSI that the card holds now. copyHomes is the same for a template that is a copy.
	cardHomes, copyHomes []codec.PLMN
	// replacesIMSI says that the row changes some EF_IMSI, so the locations and session keys are stale.
	replacesIMSI bool
	// isNewSubscriber and isNewHome ignore the IMSI in DF_GSM, which may only have missed an earlier change.
	isNewSubscriber, isNewHome bool
}

// setsHome reports whether the row gives an IMSI or an MNC, or the template brings another card's lists of networks.
func (j *job) setsHome() bool {
	return j.subscriber.Identity() != subscriber.Identity{} || j.templateIsCopy
}

// findIdentities must come before any amendment of the plan, which would hide what the template has.
func (j *job) findIdentities(c *cardio.Card) error {
	if !j.setsHome() && !j.options.IMS && !j.hasText(sheet.IMPU) {
		return nil
	}
	old, err := j.readOldIdentities(c)
	if err != nil {
		return fmt.Errorf("the card's IMSI and home network cannot be read: %w", err)
	}
	var current subscriber.Identity
	if len(old) > 0 {
		current = old[0].Identity
	}
	if !j.setsHome() {
		j.wanted = current
		return nil
	}
	j.wanted = j.subscriber.Identity()
	j.wanted.IMSI = cmp.Or(j.wanted.IMSI, current.IMSI)
	if j.wanted.IMSI == "" {
		return nil
	}
	for _, held := range old {
		if held.IMSI != "" {
			j.cardHomes = append(j.cardHomes, held.Home())
		}
	}
	if j.templateIsCopy {
		j.copyHomes = j.homesOfCopy(c)
	}
	if j.wanted.MNCLength == 0 {
		j.wanted.MNCLength = j.deriveMNCLength(c)
		j.derived[sheet.MNCLength] = derivedText{strconv.Itoa(j.wanted.MNCLength), "the length of the MNC"}
	}
	for _, held := range old {
		isReplaced := j.hasText(sheet.IMSI) && held.IMSI != j.wanted.IMSI
		j.replacesIMSI = j.replacesIMSI || isReplaced
		j.isNewSubscriber = j.isNewSubscriber || held.inApplication && isReplaced
		j.isNewHome = j.isNewHome || held.inApplication && held.IMSI != "" && held.Home() != j.wanted.Home()
	}
	return nil
}

// heldIdentity is what one EF_IMSI holds now. Its IMSI is empty if the file is blank or does not decode.
type heldIdentity struct {
	subscriber.Identity

	inApplication bool
}

func (j *job) readOldIdentities(c *cardio.Card) (old []heldIdentity, _ error) {
	for f, err := range j.layout.Files(c, "EF_IMSI") {
		if err != nil {
			return nil, err
		}
		identity, err := j.readIdentity(c, f)
		if f.IsSwitchedOff(c, err) {
			continue
		}
		if err != nil {
			return nil, err
		}
		old = append(old, heldIdentity{identity, f.Path.Root() != codec.MF})
	}
	return old, nil
}

// readIdentity reads an EF_IMSI, and the EF_AD beside it if there is one.
func (j *job) readIdentity(c *cardio.Card, f subscriber.File) (subscriber.Identity, error) {
	content, err := j.ring.Read(c, f.Path, 0)
	if err != nil {
		return subscriber.Identity{}, err
	}
	imsi, _ := codec.DecodeIMSI(content) // a blank card has none
	adPath := f.Path.Parent().Child(codec.FIDAD)
	c.Expect(adPath)
	ad, err := j.ring.Read(c, adPath, 0)
	if err != nil && !errors.Is(err, cardio.NotFound) {
		return subscriber.Identity{}, err
	}
	return subscriber.Identity{IMSI: imsi, MNCLength: codec.MNCLength(ad)}, nil
}

// homesOfCopy returns the home network of the template's card. If EF_IMSI was deleted from the copy, its lists of home networks may still name it.
func (j *job) homesOfCopy(c *cardio.Card) (homes []codec.PLMN) {
	for _, imsi := range j.options.Template.IMSIs() {
		homes = append(homes, subscriber.Identity{IMSI: imsi, MNCLength: j.templateMNCLength(c)}.Home())
	}
	for _, list := range homeLists {
		for f := range j.filesNamed(c, list.file) {
			content, _ := j.plan.Preview(f.Path, 0, codec.Blank(f.FCP.Size))
			if listed := list.decode(content).All(); len(homes) == 0 && len(listed) > 0 {
				homes = listed[:1]
			}
		}
	}
	return homes
}

// deriveMNCLength returns the length of the MNC for a row that does not give one. It adds a note if that is a guess.
func (j *job) deriveMNCLength(c *cardio.Card) int {
	home := j.wanted.Home()
	// The MNCs of one country have one length, and India's follow a table.
	showsLength := func(other codec.PLMN) bool { return other.MCC == home.MCC && other.MCC != subscriber.India }
	length, source := len(home.MNC), "as is usual for its MCC"
	var previous []codec.PLMN
	switch inTemplate := j.templateMNCLength(c); {
	case inTemplate != 0 && !j.templateIsCopy:
		return inTemplate
	case inTemplate != 0 && slices.ContainsFunc(j.copyHomes, showsLength):
		length, source, previous = inTemplate, "as in the template", j.copyHomes
	case len(j.cardHomes) > 0 && showsLength(j.cardHomes[0]):
		length, source, previous = len(j.cardHomes[0].MNC), "as in the card's previous network", j.cardHomes[:1]
	}
	home = subscriber.Identity{IMSI: j.wanted.IMSI, MNCLength: length}.Home()
	isKnown := slices.Contains(previous, home) || previous != nil && !subscriber.HasBothMNCLengths(home.MCC)
	if !isKnown {
		j.note("the sheet has neither an mnc nor an mnc_length, so the MNC is taken to have %d digits, %s: the home network is %s", length, source, home)
	}
	return length
}

// templateMNCLength returns the length that the template sets, or 0 if it sets none. An edited EF_AD wins over one that was only copied.
func (j *job) templateMNCLength(c *cardio.Card) (length int) {
	for f := range j.filesNamed(c, "EF_AD") {
		withoutLength := make([]byte, f.FCP.Size)
		ad, isEdit := j.plan.Preview(f.Path, 0, withoutLength)
		if found := codec.MNCLength(ad); found != 0 && (length == 0 || isEdit) {
			length = found
		}
	}
	return length
}
