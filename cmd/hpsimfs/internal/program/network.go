package program

import (
	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/plmn"
	"hpsimfs/codec"
)

// move is a subscriber's change of home network.
type move struct {
	from []plmn.PLMN
	to   plmn.PLMN
}

// networkLists has the rule for each list of networks, with its clause of TS 31.102.
var networkLists = []struct {
	file      string
	entrySize int
	rule      func(move, plmn.Entries)
}{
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
		for _, entry := range entries.Of(previous) {
			copy(entry, m.to.Bytes())
		}
	}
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
			m := move{from: homesOf(old), to: home}
			if j.templateIsCopy && j.plan.Has(f.path) {
				m.from = homesOf(templates) // the list is that of the template's card
			}
			edit := func(content []byte, _ codec.Codec) ([]byte, error) {
				list.rule(m, plmn.List(content, list.entrySize))
				return content, nil
			}
			j.planRecord(c, f, 0, value{edit: edit, derived: true, optional: true})
		}
	}
}

func homesOf(identities []identity) (homes []plmn.PLMN) {
	for _, i := range identities {
		if i.imsi != "" {
			homes = append(homes, i.home())
		}
	}
	return homes
}
