package program

import (
	"bytes"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/plmn"
	"hpsimfs/codec"
)

// stateFile is one in which a phone keeps a subscriber's location or session keys.
// Its value is that of TS 31.102 annex E: FF, but for its start and its end.
type stateFile struct {
	name       string
	start, end string
	// located says that a network stands before the end.
	located bool
}

const (
	noKey      = "\x07" // a key set identifier
	notUpdated = "\x01" // an update status
)

var stateFiles = []stateFile{
	{name: "EF_LOCI", located: true, end: "\x00\x00\xFF" + notUpdated},
	{name: "EF_PSLOCI", located: true, end: "\x00\x00\xFF" + notUpdated},
	{name: "EF_LOCIGPRS", located: true, end: "\x00\x00\xFF" + notUpdated},
	{name: "EF_EPSLOCI", located: true, end: "\x00\x00" + notUpdated},
	{name: "EF_5GS3GPPLOCI", located: true, end: "\x00\x00\x00" + notUpdated},
	{name: "EF_5GSN3GPPLOCI", located: true, end: "\x00\x00\x00" + notUpdated},
	{name: "EF_Keys", start: noKey},
	{name: "EF_KeysPS", start: noKey},
	{name: "EF_Kc", end: noKey},
	{name: "EF_KcGPRS", end: noKey},
	{name: "EF_EPSNSC"},
	{name: "EF_5GS3GPPNSC"},
	{name: "EF_5GSN3GPPNSC"},
	{name: "EF_5GAUTHKEYS"},
}

// refresh returns the edit that makes a file or a record that of a new subscriber.
func (s stateFile) refresh(home plmn.PLMN) editor {
	return func(content []byte, decoder codec.Codec) ([]byte, error) { return s.fresh(content, decoder, home), nil }
}

func (s stateFile) fresh(content []byte, decoder codec.Codec, home plmn.PLMN) []byte {
	fresh := codec.Blank(len(content))
	network := len(content) - len(s.end) - plmn.Size
	if network < 0 || decoder != nil && decoder.Validate(make([]byte, len(content))) != nil {
		return fresh // the file is too short for its coding
	}
	copy(fresh, s.start)
	copy(fresh[network+plmn.Size:], s.end)
	if !s.located {
		return fresh
	}
	// A new card names no network here, and needs no write for that alone.
	copy(fresh[network:], content[network:network+plmn.Size])
	if !plmn.IsUnused(content[network:]) || !bytes.Equal(fresh, content) {
		copy(fresh[network:], home.Bytes())
	}
	return fresh
}

// planFreshState takes the last subscriber's temporary identities and session keys off the card.
func (j *job) planFreshState(c *cardio.Card, home plmn.PLMN) {
	for _, state := range stateFiles {
		for f := range j.filesNamed(c, state.name) {
			for record := min(1, f.fcp.Records); record <= f.fcp.Records; record++ {
				j.planRecord(c, f, record, value{edit: state.refresh(home), derived: true, optional: true})
			}
		}
	}
}

// personalFiles are the others that belong to one subscriber, without their EF_.
var personalFiles = strings.Fields(`
	ICCID IMSI MSISDN IMPI IMPU SUPI_NAI Pseudo
	GBABP GBANL MSK MUK WRI START-HFN Hiddenkey
	SMS SMSS SMSR MMSN EXT8 MML MMDF MWIS CFIS EXT7
	ICI OCI ICT OCT LND ACM EXT5
	ADN EXT1 FDN FDNURI EXT2 BDN BDNURI EXT4 ICE_DN ICE_FF`)

// isPersonal reports whether a file holds a subscriber's identity, state, messages, calls or phone book.
func isPersonal(p codec.Path) bool {
	name := codec.Describe(p).Name
	isState := slices.ContainsFunc(stateFiles, func(s stateFile) bool { return s.name == name })
	return isState || slices.Contains(personalFiles, strings.TrimPrefix(name, "EF_")) || codec.IsPhonebook(p.Parent())
}

// isCopy tells a template that was copied from some card from one that was written for the job.
func isCopy(template backup.Card) bool {
	return len(template.Named("EF_IMSI"))+len(template.Named("EF_ICCID")) > 0
}
