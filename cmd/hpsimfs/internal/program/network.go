package program

import (
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// homeChange is a subscriber's change of home network.
type homeChange struct {
	from []codec.PLMN
	to   codec.PLMN
}

type networkList struct {
	file   string
	decode func(content []byte) codec.PLMNList
	rule   func(homeChange, codec.PLMNList)
}

// The rule for each list of networks, with its clause of TS 31.102.
var (
	homeLists = []networkList{
		{"EF_EHPLMN", codec.DecodePLMNs, homeChange.onlyHome},           // 4.2.84
		{"EF_HPLMNwAcT", codec.DecodePLMNsWithAcT, homeChange.onlyHome}, // 4.2.54
	}
	networkLists = slices.Concat(homeLists, []networkList{
		{"EF_PLMNwAcT", codec.DecodePLMNsWithAcT, homeChange.rename},  // 4.2.5
		{"EF_OPLMNwAcT", codec.DecodePLMNsWithAcT, homeChange.rename}, // 4.2.53
		{"EF_PLMNsel", codec.DecodePLMNs, homeChange.rename},          // TS 51.011 10.3.4
		{"EF_FPLMN", codec.DecodePLMNs, homeChange.allow},             // 4.2.16
	})
)

// onlyHome makes the new home network the only entry of a list of home networks that lacks it, or a phone
// would take that network for a visited one. The first entry keeps its technologies.
func (h homeChange) onlyHome(list codec.PLMNList) {
	networks := list.All()
	if len(networks) == 0 || slices.Contains(networks, h.to) {
		return
	}
	list.Set(0, h.to)
	for i := 1; i < len(networks); i++ {
		list.Set(i, codec.PLMN{})
	}
}

func (h homeChange) rename(list codec.PLMNList) {
	for _, previous := range h.from {
		if !h.isDone(previous, list) {
			replace(list, previous, h.to)
		}
	}
}

// isDone recognises a card that was pulled after the write of EF_AD, and before that of EF_IMSI. Its old IMSI
// is then read with the new length of the MNC, and so seems to be of a network that was never its home.
func (h homeChange) isDone(previous codec.PLMN, list codec.PLMNList) bool {
	hasNewLength := len(previous.MNC) == len(h.to.MNC) && len(previous.MNC) != subscriber.UsualMNCLength(previous.MCC+previous.MNC+"0")
	return hasNewLength && slices.Contains(list.All(), h.to)
}

func (h homeChange) allow(list codec.PLMNList) { replace(list, h.to, codec.PLMN{}) }

func replace(list codec.PLMNList, old, wanted codec.PLMN) {
	for i, network := range list.All() {
		if network == old {
			list.Set(i, wanted)
		}
	}
}

// planLists makes the lists name the home network.
func (j *job) planLists(c *cardio.Card) {
	for _, list := range networkLists {
		for f := range j.filesNamed(c, list.file) {
			h := homeChange{from: j.cardHomes, to: j.wanted.Home()}
			if j.templateIsCopy && j.plan.Has(f.Path) {
				h.from = j.copyHomes // the list is that of the template's card
			}
			edit := func(content []byte) ([]byte, error) {
				list.rule(h, list.decode(content))
				return content, nil
			}
			j.planRecord(c, f, 0, change{edit: edit, derived: true, optional: true})
		}
	}
}

func isNetworkList(p codec.Path) bool {
	name := codec.Describe(p).Name
	return slices.ContainsFunc(networkLists, func(list networkList) bool { return list.file == name })
}
