package program

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/cardtype"
	"hpsimfs/cmd/hpsimfs/internal/restore"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

// No standard says where a card keeps its keys. The layouts here are sysmocom's. An identifier may
// mean anything on another card, so a key is written only if the type, the marker and the size all fit.

// keyFile is a file that takes a key, or a part of one.
type keyFile struct {
	place

	sizes []int
	edit  editor
}

// The sizes of a sysmoISIM's key file.
const (
	sja2KeyFile = 33
	sja5KeyFile = 67
)

const (
	fidAuthKey   apdu.FID = 0xAF20 // in each ADF of a sysmoISIM
	fidAuthKey2G apdu.FID = 0x6F20 // in its DF_SYSTEM
	fidConstants apdu.FID = 0x6F21 // likewise
)

const offsetOfK = 1 // in a key file, after its header

var keyFileSizes = map[cardtype.Type][]int{
	cardtype.SJA2:     {sja2KeyFile},
	cardtype.SJA5:     {sja5KeyFile},
	cardtype.Emulator: {sja2KeyFile, sja5KeyFile},
}

// planKeys adds the key files to the plan, unless every application has the keys already.
func (j *job) planKeys(c *cardio.Card, apps []place) error {
	lacking, err := j.lacking(c, apps)
	if err != nil {
		return err
	}
	if len(lacking) == 0 {
		j.report.Keys = KeysHeld
		j.compareGSMKey(c)
		return nil
	}
	files, err := j.keyFiles(c, lacking)
	if err != nil {
		return err
	}
	for _, f := range files {
		if err := j.planKeyFile(c, f); err != nil {
			return err
		}
	}
	if err := j.plan.Settle(c); err != nil {
		return err
	}
	if len(j.plan.Changes) == j.firstKeyFile {
		return fmt.Errorf("the key files hold the row's keys, but %s does not answer with them: %s", lacking[0].name, lacking[0].cause)
	}
	// Ctrl-C must not leave one application with the new keys, and another with the old.
	for i := j.firstKeyFile + 1; i < len(j.plan.Changes); i++ {
		j.plan.Changes[i].Follows = true
	}
	if keys := j.subscriber.keys; keys.RESLength != 0 && keys.Algorithm != aka.TUAK {
		j.note("the length of RES is left as the card has it, since --res-length is written only for TUAK")
	}
	j.report.Keys = KeysPlanned
	return nil
}

func (j *job) keyFiles(c *cardio.Card, lacking []unproved) ([]keyFile, error) {
	maker := codec.Sysmoisim
	if j.cardType == cardtype.SJS1 {
		maker = codec.Sysmousim
	}
	made, err := c.MadeBy(maker)
	switch {
	case err != nil:
		return nil, err
	case j.cardType == "":
		return nil, errors.New("the card does not have the row's keys, and its type is not known, so they cannot be written; " +
			"if it is a sysmocom card, give --card-type, which a card in a modem always needs")
	case !made && j.cardType == cardtype.Emulator:
		return nil, errors.New("the card does not have the row's keys, and has no key files; `hpsimfs new --programmable` makes one that has")
	case !made:
		return nil, fmt.Errorf("the card lacks the DF %s, so it is no %s, and its keys cannot be written", maker.Marker.FID(), j.cardType)
	case j.cardType == cardtype.SJS1:
		return sysmousimFiles(*j.subscriber.keys)
	default:
		return j.sysmoisimFiles(c, lacking), j.checkConstants(c)
	}
}

// checkConstants refuses a sysmoISIM that would lose its keys, and then fail their proof. Its
// r1 to r5 and c1 to c5 must be those of TS 35.206 4.1. Where they cannot be read, the proof decides.
func (j *job) checkConstants(c *cardio.Card) error {
	if j.subscriber.keys.Algorithm != aka.Milenage {
		return nil
	}
	usual := []byte{64, 0, 32, 64, 96}
	for _, last := range []byte{0, 1, 2, 4, 8} {
		usual = slices.Concat(usual, make([]byte, 15), []byte{last})
	}
	found, _ := j.ring.Read(c, codec.Sysmoisim.Marker.Child(fidConstants), 0)
	if len(found) == len(usual) && !bytes.Equal(found, usual) {
		return errors.New("MF/DF_SYSTEM/EF_MILENAGE_CFG has other MILENAGE constants than the standard's, so the keys could not be proved")
	}
	return nil
}

// compareGSMKey tells of the one key that no challenge proves, if it can be read, on a sysmoISIM that has the others.
func (j *job) compareGSMKey(c *cardio.Card) {
	keys := j.subscriber.keys
	made, _ := c.MadeBy(codec.Sysmoisim) // a fault of the link ends the turn in any case
	if !made || keyFileSizes[j.cardType] == nil || keys.Algorithm == aka.TUAK {
		return
	}
	content, _ := j.ring.Read(c, codec.Sysmoisim.Marker.Child(fidAuthKey2G), 0)
	if len(content) >= sja2KeyFile && !bytes.HasPrefix(content[offsetOfK:], keys.K) {
		j.note("the card %s has another key for GSM in MF/DF_SYSTEM/EF_SIM_AUTH_KEY, which is left as it is", c.ICCID())
	}
}

// sysmoisimFiles puts the key for GSM first. No challenge proves that one, so
// a card that is pulled midway must not be left with only that one to write.
func (j *job) sysmoisimFiles(c *cardio.Card, lacking []unproved) []keyFile {
	keys := *j.subscriber.keys
	var files []keyFile
	gsm := codec.Sysmoisim.Marker.Child(fidAuthKey2G)
	_, err := c.FCP(gsm)
	switch {
	case errors.Is(err, cardio.NotFound):
	case keys.Algorithm == aka.TUAK:
		j.note("the key for GSM is left as it is, since its file has no room for TUAK's")
	default: // the algorithm for GSM is the card's own choice
		fields := keyFields{K: keys.K, OPc: keys.OPc}
		files = append(files, keyFile{place{"MF/DF_SYSTEM", gsm}, []int{sja2KeyFile, sja5KeyFile}, fields.apply})
	}
	fields := keyFields{Algorithm: keys.Algorithm, K: keys.K, OPc: keys.OPc}
	if keys.Algorithm == aka.TUAK { // the parameters are those that package aka has
		fields.RESBits = 8 * cmp.Or(keys.RESLength, 8)
		fields.MACBits = 64
		fields.CKIKBits = 128
		fields.KeccakIterations = 1
	}
	for _, app := range lacking {
		files = append(files, keyFile{place{app.name, app.path.Child(fidAuthKey)}, keyFileSizes[j.cardType], fields.apply})
	}
	return files
}

// keyFields are those of a sysmoISIM's key file, in its .json.
type keyFields struct {
	Algorithm        aka.Algorithm `json:"algorithm,omitempty"`
	K                text.Hex      `json:"k"`
	OPc              text.Hex      `json:"opc,omitempty"`
	RESBits          int           `json:"res_bits,omitempty"`
	MACBits          int           `json:"mac_bits,omitempty"`
	CKIKBits         int           `json:"ck_ik_bits,omitempty"`
	KeccakIterations int           `json:"keccak_iterations,omitempty"`
}

func (f keyFields) apply(content []byte, decoder codec.Codec) ([]byte, error) {
	if decoder == nil {
		return nil, errors.New("its layout is not known")
	}
	return decoder.Apply(content, text.JSON(f), codec.Context{})
}

func sysmousimFiles(keys aka.Keys) ([]keyFile, error) {
	const (
		isOPc          = 0x01
		milenage, xor  = 0x01, 0x08
		gsmDF          = 0x7F20
		fidK, fidOPc   = 0x00FF, 0x00F7
		fidAlgorithms  = 0x6F00 // for 2G and for 3G, a byte each
		algorithmFor3G = 1
	)
	if keys.Algorithm == aka.TUAK {
		return nil, errors.New("a sysmoUSIM-SJS1 has no TUAK")
	}
	whole := func(fid apdu.FID, content []byte) keyFile {
		edit := func([]byte, codec.Codec) ([]byte, error) { return content, nil }
		return keyFile{place{"MF/DF_GSM", codec.MF.Child(gsmDF).Child(fid)}, []int{len(content)}, edit}
	}
	files := []keyFile{whole(fidK, keys.K)}
	algorithm := byte(xor)
	if keys.Algorithm == aka.Milenage {
		algorithm = milenage
		files = append(files, whole(fidOPc, slices.Concat([]byte{isOPc}, keys.OPc)))
	}
	choose := func(content []byte, _ codec.Codec) ([]byte, error) {
		content[algorithmFor3G] = algorithm
		return content, nil
	}
	return append(files, keyFile{place{"MF/DF_AUTH", codec.Sysmousim.Marker.Child(fidAlgorithms)}, []int{2}, choose}), nil
}

func (j *job) planKeyFile(c *cardio.Card, f keyFile) error {
	row, err := c.Describe(f.path)
	if err != nil {
		return err
	}
	name := f.name + "/" + cmp.Or(row.Name, codec.NameByFID(f.path.FID(), false))
	fcp, err := c.FCP(f.path)
	switch {
	case errors.Is(err, cardio.NotFound):
		return fmt.Errorf("the card lacks %s, so the keys cannot be written there", name)
	case err != nil:
		return err
	case fcp.Structure != apdu.Transparent || !slices.Contains(f.sizes, fcp.Size):
		return fmt.Errorf("%s has %d bytes, and that of a %s has %d, so no key is written", name, fcp.Size, j.cardType, f.sizes[0])
	}
	edit := func(content []byte) ([]byte, error) {
		edited, err := f.edit(content, row.Codec)
		if err != nil {
			return nil, fmt.Errorf("the keys do not go into %s: %w", name, err)
		}
		return edited, nil
	}
	return j.plan.Amend(c, restore.Amendment{Name: name, Path: f.path, Edit: edit})
}
