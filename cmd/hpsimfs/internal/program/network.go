package program

import (
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/plmn"
	"hpsimfs/codec"
)

// move is a subscriber's change of home network.
type move struct {
	from []identity
	to   plmn.PLMN
}

type networkList struct {
	file      string
	entrySize int
	rule      func(move, plmn.Entries)
}

// networkLists has the rule for each list of networks, with its clause of TS 31.102.
var networkLists = []networkList{
	{"EF_EHPLMN", plmn.Size, move.onlyHome},           // 4.2.84
	{"EF_HPLMNwAcT", plmn.SizeWithAcT, move.onlyHome}, // 4.2.54
	{"EF_PLMNwAcT", plmn.SizeWithAcT, move.rename},    // 4.2.5
	{"EF_OPLMNwAcT", plmn.SizeWithAcT, move.rename},   // 4.2.53
	{"EF_PLMNsel", plmn.Size, move.rename},            // TS 51.011 10.3.4
	{"EF_FPLMN", plmn.Size, move.allow},               // 4.2.16
}

// onlyHome is for a list of home networks. If that names only others, a phone takes its own for a visited one.
// The first entry keeps its technologies.
func (m move) onlyHome(entries plmn.Entries) {
	if entries.NameOnlyOthers(m.to) {
		copy(entries[0], m.to.Bytes())
		entries[1:].Clear()
	}
}

func (m move) rename(entries plmn.Entries) {
	for _, previous := range m.from {
		if previous.imsi == "" || m.isDone(previous, entries) {
			continue
		}
		for _, entry := range entries.Of(previous.home()) {
			copy(entry, m.to.Bytes())
		}
	}
}

// isDone knows a card that was pulled between EF_AD and EF_IMSI. Its old IMSI has the
// new length of the MNC, and so seems to be of a network that was never its home.
func (m move) isDone(previous identity, entries plmn.Entries) bool {
	hasNewLength := previous.mncLength == len(m.to.MNC) && previous.mncLength != plmn.UsualMNCLength(previous.imsi)
	return hasNewLength && len(entries.Of(m.to)) > 0
}

func (m move) allow(entries plmn.Entries) { entries.Of(m.to).Clear() }

// planLists makes the lists name the home network.
func (j *job) planLists(c *cardio.Card, old []identity, home plmn.PLMN) {
	var templates []identity
	for _, imsi := range j.options.Template.IMSIs() {
		templates = append(templates, identity{imsi, j.templateMNCLength(c)})
	}
	for _, list := range networkLists {
		for f := range j.filesNamed(c, list.file) {
			m := move{from: old, to: home}
			if j.templateIsCopy && j.plan.Has(f.path) {
				m.from = templates // the list is that of the template's card
			}
			edit := func(content []byte, _ codec.Codec) ([]byte, error) {
				list.rule(m, plmn.List(content, list.entrySize))
				return content, nil
			}
			j.planRecord(c, f, 0, value{edit: edit, derived: true, optional: true})
		}
	}
}

func isNetworkList(p codec.Path) bool {
	name := codec.Describe(p).Name
	return slices.ContainsFunc(networkLists, func(list networkList) bool { return list.file == name })
}
