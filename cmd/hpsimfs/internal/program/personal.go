package program

import (
	"bytes"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/backup"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
)

// stateFile is a file in which a phone keeps a subscriber's location or session keys.
// For a new subscriber it holds start, then FF, and then end (TS 31.102 annex E).
type stateFile struct {
	name       string
	start, end string
	// isLocation says that the three bytes before end are a network.
	isLocation bool
}

const (
	noKey      = "\x07" // a key set identifier
	notUpdated = "\x01" // an update status
)

var stateFiles = []stateFile{
	{name: "EF_LOCI", isLocation: true, end: "\x00\x00\xFF" + notUpdated},
	{name: "EF_PSLOCI", isLocation: true, end: "\x00\x00\xFF" + notUpdated},
	{name: "EF_LOCIGPRS", isLocation: true, end: "\x00\x00\xFF" + notUpdated},
	{name: "EF_EPSLOCI", isLocation: true, end: "\x00\x00" + notUpdated},
	{name: "EF_5GS3GPPLOCI", isLocation: true, end: "\x00\x00\x00" + notUpdated},
	{name: "EF_5GSN3GPPLOCI", isLocation: true, end: "\x00\x00\x00" + notUpdated},
	{name: "EF_Keys", start: noKey},
	{name: "EF_KeysPS", start: noKey},
	{name: "EF_Kc", end: noKey},
	{name: "EF_KcGPRS", end: noKey},
	{name: "EF_EPSNSC"},
	{name: "EF_5GS3GPPNSC"},
	{name: "EF_5GSN3GPPNSC"},
	{name: "EF_5GAUTHKEYS"},
}

// fresh returns a file's content, or a record, as a new subscriber has it.
func (s stateFile) fresh(content []byte, decoder codec.Codec, home codec.PLMN) []byte {
	plmnSize := len(home.Bytes())
	fresh := codec.Blank(len(content))
	network := len(content) - len(s.end) - plmnSize
	if network < 0 || decoder != nil && decoder.Validate(make([]byte, len(content))) != nil {
		return fresh // the file is too short for its coding
	}
	copy(fresh, s.start)
	copy(fresh[network+plmnSize:], s.end)
	if !s.isLocation {
		return fresh
	}
	// A new card has no network here. If the rest is fresh already, that is left so, which saves a write.
	copy(fresh[network:], content[network:network+plmnSize])
	if codec.DecodePLMN(content[network:]) != (codec.PLMN{}) || !bytes.Equal(fresh, content) {
		copy(fresh[network:], home.Bytes())
	}
	return fresh
}

// planFreshState takes the last subscriber's temporary identities and session keys off the card.
func (j *job) planFreshState(c *cardio.Card) {
	for _, state := range stateFiles {
		for f := range j.filesNamed(c, state.name) {
			edit := func(content []byte) ([]byte, error) {
				return state.fresh(content, codec.Describe(f.Path).Codec, j.wanted.Home()), nil
			}
			for record := f.FirstRecord(); record <= f.FCP.Records; record++ {
				j.planRecord(c, f, record, change{edit: edit, derived: true, optional: true})
			}
		}
	}
}

// otherSessionFiles hold the temporary identities and keys of WLAN access, GBA and MBMS (TS 31.102 4.4.5, 4.2.79 to 4.2.83).
var otherSessionFiles = strings.Fields(`EF_Pseudo EF_WRI EF_GBABP EF_GBANL EF_MSK EF_MUK`)

// isSession reports whether a file of this name holds session keys or temporary identities.
func isSession(name string) bool {
	return slices.Contains(otherSessionFiles, name) || slices.ContainsFunc(stateFiles, func(s stateFile) bool { return s.name == name })
}

// personalFiles are the other files that belong to one subscriber, without their EF_.
var personalFiles = strings.Fields(`
	ICCID IMSI MSISDN IMPI IMPU SUPI_NAI START-HFN Hiddenkey
	SMS SMSS SMSR MMSN EXT8 MML MMDF MWIS CFIS EXT7
	ICI OCI ICT OCT LND ACM EXT5
	ADN EXT1 FDN FDNURI EXT2 BDN BDNURI EXT4 ICE_DN ICE_FF`)

// isPersonal reports whether a file holds a subscriber's identity, state, messages, calls or phone book.
func isPersonal(p codec.Path) bool {
	name := codec.Describe(p).Name
	return isSession(name) || slices.Contains(personalFiles, strings.TrimPrefix(name, "EF_")) || codec.IsPhonebook(p.Parent())
}

// isCopy reports whether a template was copied from some card, and not written for the job. Only a copy has an IMSI,
// an ICCID, session keys, a temporary identity, or identities for IMS that are made of another IMSI than the row's.
func isCopy(template backup.Card, imsi string) bool {
	return slices.ContainsFunc(template.Files, func(f *backup.File) bool {
		switch row := codec.Describe(f.Name.Path); {
		case !f.Unread && !f.HasContent():
			return false
		case row.Name == "EF_IMPI" || row.Name == "EF_IMPU":
			return imsi != "" && holdsAny(f, func(content []byte) bool {
				identity, _ := codec.FieldIdentity.Get(content)
				return !slices.Contains([]string{"", imsi}, subscriber.IMSIIn(identity))
			})
		case isLocation(row.Name) && !f.Unread:
			const tmsiSize = 4 // each starts with a TMSI, a P-TMSI or a GUTI
			return holdsAny(f, func(content []byte) bool { return !bytes.HasPrefix(content, codec.Blank(tmsiSize)) })
		default:
			return row.Name == "EF_IMSI" || row.Name == "EF_ICCID" || isSession(row.Name)
		}
	})
}

func isLocation(name string) bool {
	return slices.ContainsFunc(stateFiles, func(s stateFile) bool { return s.name == name && s.isLocation })
}

// holdsAny reports whether a test is true of any content that a template gives a file.
func holdsAny(f *backup.File, test func(content []byte) bool) bool {
	const anySize = 255 // for fields that are given without their bytes
	for _, record := range f.Records {
		content, err := record.Bytes(codec.Blank(anySize), codec.Describe(f.Name.Path).Codec)
		if err == nil && test(content) { // the plan refuses a faulty one
			return true
		}
	}
	return false
}
