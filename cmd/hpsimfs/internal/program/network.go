package program

import (
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// move is a subscriber's change of home network.
type move struct {
	from []codec.PLMN
	to   codec.PLMN
}

type networkList struct {
	file   string
	decode func(content []byte) codec.PLMNList
	rule   func(move, codec.PLMNList)
}

// The rule for each list of networks, with its clause of TS 31.102.
var (
	homeLists = []networkList{
		{"EF_EHPLMN", codec.DecodePLMNs, move.onlyHome},           // 4.2.84
		{"EF_HPLMNwAcT", codec.DecodePLMNsWithAcT, move.onlyHome}, // 4.2.54
	}
	networkLists = slices.Concat(homeLists, []networkList{
		{"EF_PLMNwAcT", codec.DecodePLMNsWithAcT, move.rename},  // 4.2.5
		{"EF_OPLMNwAcT", codec.DecodePLMNsWithAcT, move.rename}, // 4.2.53
		{"EF_PLMNsel", codec.DecodePLMNs, move.rename},          // TS 51.011 10.3.4
		{"EF_FPLMN", codec.DecodePLMNs, move.allow},             // 4.2.16
	})
)

// onlyHome is for a list of home networks. If that names only others, a phone takes its own for a visited one.
// The first entry keeps its technologies.
func (m move) onlyHome(list codec.PLMNList) {
	networks := list.All()
	if len(networks) == 0 || slices.Contains(networks, m.to) {
		return
	}
	list.Set(0, m.to)
	for i := 1; i < len(networks); i++ {
		list.Set(i, codec.PLMN{})
	}
}

func (m move) rename(list codec.PLMNList) {
	for _, previous := range m.from {
		if !m.isDone(previous, list) {
			replace(list, previous, m.to)
		}
	}
}

// isDone knows a card that was pulled between EF_AD and EF_IMSI. Its old IMSI has the
// new length of the MNC, and so seems to be of a network that was never its home.
func (m move) isDone(previous codec.PLMN, list codec.PLMNList) bool {
	hasNewLength := len(previous.MNC) == len(m.to.MNC) && len(previous.MNC) != subscriber.UsualMNCLength(previous.MCC+previous.MNC+"0")
	return hasNewLength && slices.Contains(list.All(), m.to)
}

func (m move) allow(list codec.PLMNList) { replace(list, m.to, codec.PLMN{}) }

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
			m := move{from: j.cardHomes, to: j.wanted.Home()}
			if j.templateIsCopy && j.plan.Has(f.Path) {
				m.from = j.copyHomes // the list is that of the template's card
			}
			edit := func(content []byte) ([]byte, error) {
				list.rule(m, list.decode(content))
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
