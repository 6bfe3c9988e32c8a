package backup

import (
	"bytes"
	"maps"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// secondPIN is the second PIN of the first application (TS 102 221 table 9.3).
const secondPIN apdu.KeyRef = 0x81

// withImpliedDFs returns the entries, after one for each DF that pySim's older layout only names.
func (s *script) withImpliedDFs() ([]*entry, error) {
	// A directory line with nothing after it does not describe its DF either.
	s.entries = slices.DeleteFunc(s.entries, func(e *entry) bool { return e.fcp == nil && s.implied[e.label] != "" })
	described := map[string]bool{}
	for _, e := range s.entries {
		described[e.label] = true
	}
	var dfs []*entry
	for _, name := range slices.Sorted(maps.Keys(s.implied)) {
		for ids := s.implied[name]; name != "" && !described[name]; {
			if len(dfs)+len(s.entries) == maxFiles {
				return nil, errTooMany
			}
			described[name] = true
			above, lastID := splitName(ids)
			id, _ := text.ParseHex(lastID)
			dfs = append(dfs, &entry{label: name, id: id, fcp: standInFCP(id, s.listed)})
			s.GuessesPINs = true
			if !s.isSource {
				s.Notes.Add("this older layout has no FCP for a DF, so these have a made-up one: %s", name)
			}
			name, _ = splitName(name)
			ids = above
		}
	}
	return append(dfs, s.entries...), nil
}

// standInFCP describes a DF by its identifier, or by the start of its AID. PIN1 is disabled, as on the demo card.
func standInFCP(id []byte, listed [][]byte) []byte {
	fcp := apdu.FCP{
		Structure: apdu.DF,
		Compact:   []byte{0x00}, // an access mode that allows no command on the DF itself (TS 102 221 9.2.5)
		Keys:      []apdu.KeyStatus{{Key: apdu.PIN1}, {Key: secondPIN, Enabled: true}, {Key: apdu.ADM1, Enabled: true}},
	}
	switch {
	case len(id) == 2:
		fcp.FID = apdu.FID(id[0])<<8 | apdu.FID(id[1])
	case codec.IsAID(id):
		fcp.AID = id
		if i := slices.IndexFunc(listed, func(aid []byte) bool { return bytes.HasPrefix(aid, id) }); i >= 0 {
			fcp.AID = listed[i]
		}
	default:
		return nil
	}
	return fcp.Bytes()
}
