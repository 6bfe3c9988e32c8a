package program

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// identities are the subscribers that a job has to do with.
type identities struct {
	// old has what each EF_IMSI of the card holds now. The IMSI is empty where that is none.
	old []subscriber.Identity
	// oldInApplications leaves out the copy in DF_GSM, which may have fallen behind.
	oldInApplications []subscriber.Identity
	// copied has the subscriber of the card that the template is a copy of.
	copied []subscriber.Identity
	// wanted is the one that the card will have. Its IMSI is empty if the job has no need of one.
	wanted subscriber.Identity
}

// replaces reports whether the row's IMSI is another than one of some identities has.
func (j *job) replaces(old []subscriber.Identity) bool {
	imsi := j.subscriber.Texts[sheet.IMSI]
	return imsi != "" && slices.ContainsFunc(old, func(i subscriber.Identity) bool { return i.IMSI != imsi })
}

// setsHome reports whether the job says which the home network is, or brings the lists of another card.
func (j *job) setsHome() bool {
	return j.subscriber.Identity() != subscriber.Identity{} || j.templateIsCopy
}

// findIdentities must come before any amendment of the plan, which would hide what the template has.
func (j *job) findIdentities(c *cardio.Card) error {
	if !j.setsHome() && !j.options.IMS && !j.hasText(sheet.IMPU) {
		return nil
	}
	if err := j.readOldIdentities(c); err != nil {
		return fmt.Errorf("the card's IMSI and home network cannot be read: %w", err)
	}
	if j.templateIsCopy {
		j.copied = j.copiedIdentities(c)
	}
	j.wanted = j.subscriber.Identity()
	switch {
	case j.wanted.IMSI != "" || len(j.old) == 0:
	case j.setsHome():
		j.wanted.IMSI = j.old[0].IMSI
	default:
		j.wanted = j.old[0]
	}
	if j.setsHome() && j.wanted.IMSI != "" && j.wanted.MNCLength == 0 {
		j.wanted.MNCLength = j.deriveMNCLength(c)
		j.derived[sheet.MNCLength] = derivedText{strconv.Itoa(j.wanted.MNCLength), "the length of the MNC"}
	}
	return nil
}

func (j *job) readOldIdentities(c *cardio.Card) error {
	for f, err := range j.layout.Files(c, "EF_IMSI") {
		if err != nil {
			return err
		}
		old, err := j.readIdentity(c, f)
		if f.IsSwitchedOff(c, err) {
			continue
		}
		if err != nil {
			return err
		}
		j.old = append(j.old, old)
		if f.Path.Root() != codec.MF {
			j.oldInApplications = append(j.oldInApplications, old)
		}
	}
	return nil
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

// copiedIdentities returns the subscriber of the template's card. Where the
// IMSI was deleted from the copy, its lists still show the home network.
func (j *job) copiedIdentities(c *cardio.Card) (copied []subscriber.Identity) {
	for _, imsi := range j.options.Template.IMSIs() {
		copied = append(copied, subscriber.Identity{IMSI: imsi, MNCLength: j.templateMNCLength(c)})
	}
	if len(copied) > 0 {
		return copied
	}
	for _, list := range homeLists {
		for f := range j.filesNamed(c, list.file) {
			content, _ := j.plan.Preview(f.Path, 0, codec.Blank(f.FCP.Size))
			if homes := list.decode(content).All(); len(homes) > 0 {
				anyIMSI := homes[0].MCC + homes[0].MNC + "0"
				return []subscriber.Identity{{IMSI: anyIMSI, MNCLength: len(homes[0].MNC)}}
			}
		}
	}
	return nil
}

// deriveMNCLength returns the length for a row that does not give it.
func (j *job) deriveMNCLength(c *cardio.Card) int {
	imsi := j.wanted.IMSI
	usual := subscriber.UsualMNCLength(imsi)
	// Another IMSI's length holds in the same country, and in India only among networks of the same usual length.
	isAlike := func(other subscriber.Identity) bool {
		return other.IMSI != "" && other.Home().MCC == j.wanted.Home().MCC && subscriber.UsualMNCLength(other.IMSI) == usual
	}
	templateKnows := !j.templateIsCopy || slices.ContainsFunc(j.copied, isAlike)
	if length := j.templateMNCLength(c); templateKnows && length != 0 {
		return length
	}
	if len(j.old) > 0 && isAlike(j.old[0]) && j.old[0].MNCLength != 0 {
		return j.old[0].MNCLength
	}
	j.note("the sheet has neither an mnc nor an mnc_length, so the MNC is taken to have %d digits, as is usual for its MCC: the home network is %s",
		usual, j.wanted.Home())
	return usual
}

// templateMNCLength returns the length that the template sets, or 0 if it sets none. An edit wins over a copy.
func (j *job) templateMNCLength(c *cardio.Card) (length int) {
	for f := range j.filesNamed(c, "EF_AD") {
		withoutLength := make([]byte, f.FCP.Size)
		ad, isEdit := j.plan.Preview(f.Path, 0, withoutLength)
		if its := codec.MNCLength(ad); its != 0 && (length == 0 || isEdit) {
			length = its
		}
	}
	return length
}
