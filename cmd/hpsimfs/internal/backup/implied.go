package backup

import (
	"bytes"
	"iter"
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// secondPIN is the second PIN of the first application (TS 102 221 table 9.3).
const secondPIN apdu.KeyRef = 0x81

// withImpliedDFs returns the entries, after one for each DF that pySim's older layout only names.
func (s *script) withImpliedDFs(lines iter.Seq2[int, scriptLine]) ([]*entry, error) {
	// A directory line with nothing after it does not describe its DF either.
	s.entries = slices.DeleteFunc(s.entries, func(e *entry) bool { return e.fcp == nil && s.implied[e.label] != "" })
	described := map[string]bool{}
	for _, e := range s.entries {
		described[e.label] = true
	}
	var dfs []*entry
	listed := listedAIDs(lines)
	for _, name := range slices.Sorted(maps.Keys(s.implied)) {
		for ids := s.implied[name]; name != "" && !described[name]; {
			if len(dfs)+len(s.entries) == maxFiles {
				return nil, errTooMany
			}
			described[name] = true
			above, lastID := splitName(ids)
			id, _ := text.ParseHex(lastID)
			dfs = append(dfs, &entry{label: name, id: id, fcp: standInFCP(id, listed)})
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

// listedAIDs returns the applications in the script's EF_DIR. The DFs must be known before its commands can be followed.
func listedAIDs(lines iter.Seq2[int, scriptLine]) (aids [][]byte) {
	inDir := false
	for _, line := range lines {
		switch words := strings.Fields(line.command); {
		case len(words) == 2:
			inDir = strings.EqualFold(words[1], "MF/EF.DIR")
		case len(words) == 3 && inDir:
			record, _ := text.ParseHex(words[2])
			aids = append(aids, codec.DirAID(record))
		}
	}
	return aids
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
