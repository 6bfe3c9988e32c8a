package codec

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/internal/ef"
	"hpsimfs/codec/text"
)

// Sysmoisim is sysmocom's sysmoISIM-SJA2 and SJA5. The names are pySim's, and the layouts are as pySim and sysmo-usim-tool know them.
var Sysmoisim = register(Maker{
	Name:   "sysmoISIM",
	Marker: sjaSystem,
	Models: []Model{
		{Name: sja5, ATRs: []string{
			"3b9f96801f878031e073fe211b674a357530350251cc",
			"3b9f96801f878031e073fe211b674a357530350265f8",
			"3b9f96801f878031e073fe211b674a357530350259c4",
		}},
		{Name: sja2, CannotConceal: true, ATRs: []string{
			"3b9f96801f878031e073fe211b674a4c753034054ba9",
			"3b9f96801f878031e073fe211b674a4c7531330251b2",
			"3b9f96801f878031e073fe211b674a4c5275310451d5",
		}},
	},
	Challenged: []apdu.FID{sjaSQN},
	Keys: KeyLayout{
		HoldsK: func(p Path) bool { return p.Parent().IsADF() && p.FID() == sjaAuthKey },
		Read:   readSJAKeys,
		Write:  writeSJAKeys,
		Stray:  straySJAKey,
		New:    newSJAKeyFile,
	},
	SQNs: &SQNLayout{FID: sjaSQN, Read: readSJASQNs, Accept: acceptSJASQN},
	files: map[string][]File{
		"MF": {df("SYSTEM", 0xA515)},
		"MF/a515": {
			secretEF("CHV1", 0x6F01),
			secretEF("ADM1", 0x6F0A),
			secretEF("ADM2", 0x6F0B),
			secretEF("ADM3", 0x6F0C),
			secretEF("ADM4", 0x6F0D),
			secretEF("SIM_AUTH_KEY", 0x6F20).withCodec(decoder{ef.AuthKey2G}),
			secretEF("MILENAGE_CFG", 0x6F21),
			secretEF("0348_KEY", 0x6F22),
			secretEF("0348_COUNT", 0x6F23),
			secretEF("GP_COUNT", 0x6F26),
			secretEF("GP_DIV_DATA", 0x6F27),
			secretEF("CHV2", 0x6F81),
			secretEF("SIM_AUTH_COUNTER", 0xAF24),
		},
		"USIM": {
			secretEF("USIM_AUTH_KEY", 0xAF20).withCodec(decoder{ef.AuthKey}),
			secretEF("USIM_AUTH_KEY_2G", 0xAF22).withCodec(decoder{ef.AuthKey2G}),
			secretEF("USIM_SQN", 0xAF30).withCodec(decoder{ef.SQN}),
			secretEF("GBA_SK", 0xAF31),
			secretEF("GBA_REC_LIST", 0xAF32),
			secretEF("GBA_INT_KEY", 0xAF33),
		},
		"ISIM": {
			secretEF("ISIM_AUTH_KEY", 0xAF20).withCodec(decoder{ef.AuthKey}),
			secretEF("ISIM_AUTH_KEY_2G", 0xAF22).withCodec(decoder{ef.AuthKey2G}),
			secretEF("ISIM_SQN", 0xAF30).withCodec(decoder{ef.SQN}),
		},
		// No source confirms these two. They follow the pattern of the other applications.
		"HPSIM": {
			secretEF("HPSIM_AUTH_KEY", 0xAF20).withCodec(decoder{ef.AuthKey}),
			secretEF("HPSIM_SQN", 0xAF30).withCodec(decoder{ef.SQN}),
		},
	},
})

const (
	sja2, sja5 = "sysmoisim-sja2", "sysmoisim-sja5"

	sjaAuthKey apdu.FID = 0xAF20 // in each ADF
	sjaSQN     apdu.FID = 0xAF30 // likewise

	sja2KeyFileSize = 33
	sja5KeyFileSize = 67
)

var (
	sjaSystem    = MF.Child(0xA515)
	sjaGSMKey    = sjaSystem.Child(0x6F20)
	sjaConstants = sjaSystem.Child(0x6F21)
)

// usualConstants returns r1 to r5 and c1 to c5 of TS 35.206 4.1, as the card keeps them.
func usualConstants() []byte {
	constants := []byte{64, 0, 32, 64, 96}
	for _, last := range []byte{0, 1, 2, 4, 8} {
		constants = slices.Concat(constants, make([]byte, 15), []byte{last})
	}
	return constants
}

// writeSJAKeys puts the key for GSM first. No challenge proves that one, so
// a card that is pulled midway must not be left with only that one to write.
func writeSJAKeys(model string, keys aka.Keys, adfs []Path, card ReadFile) ([]KeyFile, error) {
	if keys.Algorithm == aka.Milenage {
		// With other constants the card would lose its keys, and then fail their proof. If they cannot be read, the proof decides.
		usual := usualConstants()
		if found, err := card.sized(sjaConstants, len(usual)); err == nil && !bytes.Equal(found, usual) {
			return nil, errors.New("MF/DF_SYSTEM/EF_MILENAGE_CFG has other MILENAGE constants than the standard's, so the keys could not be proved")
		}
	}
	sizes := []int{sja2KeyFileSize, sja5KeyFileSize}
	fields := keyFields{K: keys.K, OPc: keys.OPc} // the algorithm for GSM is the card's own choice
	files := []KeyFile{{Path: sjaGSMKey, Sizes: sizes, Edit: fields.apply, Optional: true}}
	fields.Algorithm = keys.Algorithm
	if keys.Algorithm == aka.TUAK { // the parameters are those that package aka has
		files[0].Skipped = "the key for GSM is left as it is, since its file has no room for TUAK's"
		fields.RESBits = 8 * cmp.Or(keys.RESLength, 8)
		fields.MACBits = 64
		fields.CKIKBits = 128
		fields.KeccakIterations = 1
	}
	if size, known := map[string]int{sja2: sja2KeyFileSize, sja5: sja5KeyFileSize}[model]; known {
		sizes = []int{size}
	}
	for _, adf := range adfs {
		files = append(files, KeyFile{Path: adf.Child(sjaAuthKey), Sizes: sizes, Edit: fields.apply})
	}
	return files, nil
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

func (f keyFields) apply(content []byte, decoder Codec) ([]byte, error) {
	if decoder == nil {
		return nil, errors.New("its layout is not known")
	}
	return decoder.Apply(content, text.JSON(f), Context{})
}

func straySJAKey(keys aka.Keys, card ReadFile) string {
	if keys.Algorithm == aka.TUAK {
		return ""
	}
	content, _ := card(sjaGSMKey)
	if len(content) < sja2KeyFileSize || bytes.HasPrefix(content[1:], keys.K) { // K follows the header
		return ""
	}
	return "key for GSM in MF/DF_SYSTEM/EF_SIM_AUTH_KEY"
}

// The rest is the card's own side, for the emulator. It shares no code with the
// decoders that write the keys, so that a mistake in one shows against the other.

// The first byte of a sysmoISIM's key file.
const (
	headerAlgorithm = 0x0F
	headerMilenage  = 0x04
	headerTUAK      = 0x06
	headerXOR       = 0x0F

	headerOPc   = 0x10 // rather than OP
	headerRES4  = 0x40 // with MILENAGE and XOR
	headerK256  = 0x40 // with TUAK
	headerRES16 = 0x80 // with XOR
)

// tuakRESLengths is indexed by the byte of sizes. Its other values ask for a RES, a MAC,
// a CK or an IK that is longer than AUTHENTICATE has room for.
var tuakRESLengths = []int{4, 8, 16}

func readSJAKeys(adf Path, card ReadFile) (aka.Keys, error) {
	b, err := card.sized(adf.Child(sjaAuthKey), sja2KeyFileSize, sja5KeyFileSize)
	if err != nil {
		return aka.Keys{}, err
	}
	if bytes.Equal(b, Blank(len(b))) { // which would pass for XOR
		return aka.Keys{}, errors.New("its key file is blank")
	}
	switch b[0] & headerAlgorithm {
	case headerMilenage:
		if found, err := card(sjaConstants); err == nil && !bytes.Equal(found, usualConstants()) {
			return aka.Keys{}, fmt.Errorf("%s has other constants than MILENAGE's own, which the emulator cannot use", sjaConstants)
		}
		return milenageKeys(b)
	case headerXOR:
		return xorKeys(b)
	case headerTUAK:
		return tuakKeys(b)
	default:
		return aka.Keys{}, fmt.Errorf("its key file names algorithm %X, and the emulator has MILENAGE (4), TUAK (6) and XOR (F)", b[0]&headerAlgorithm)
	}
}

// milenageKeys reads a header, K, and OP or OPc.
func milenageKeys(b []byte) (aka.Keys, error) {
	keys := aka.Keys{Algorithm: aka.Milenage, K: b[1:17]}
	if b[0]&headerRES4 != 0 {
		keys.RESLength = 4
	}
	return withOperatorKey(keys, b[17:33], b[0]&headerOPc != 0)
}

// xorKeys reads a header and K.
func xorKeys(b []byte) (aka.Keys, error) {
	keys := aka.Keys{Algorithm: aka.XOR, K: b[1:17], RESLength: 8}
	switch b[0] & (headerRES4 | headerRES16) {
	case headerRES4:
		keys.RESLength = 4
	case headerRES16:
		keys.RESLength = 16
	case headerRES4 | headerRES16:
		return aka.Keys{}, errors.New("its key file asks for a RES of both 4 and 16 bytes")
	}
	return keys, nil
}

// tuakKeys reads a header, the sizes, the number of Keccak iterations, TOP or TOPc, and K.
func tuakKeys(b []byte) (aka.Keys, error) {
	sizes := int(b[1])
	switch {
	case len(b) != sja5KeyFileSize:
		return aka.Keys{}, errors.New("its key file is too short for TUAK")
	case sizes >= len(tuakRESLengths) || b[2] != 1:
		return aka.Keys{}, errors.New("the emulator's TUAK has a RES of up to 128 bits, a MAC of 64, a CK and an IK of 128, and one Keccak iteration")
	}
	keys := aka.Keys{Algorithm: aka.TUAK, K: b[35:51], RESLength: tuakRESLengths[sizes]}
	if b[0]&headerK256 != 0 {
		keys.K = b[35:67]
	}
	return withOperatorKey(keys, b[3:35], b[0]&headerOPc != 0)
}

// encodeKeyFile returns a key file without its padding, for keys that [aka.New] takes.
func encodeKeyFile(keys aka.Keys) ([]byte, error) {
	var b []byte
	switch keys.Algorithm {
	case aka.Milenage:
		b = slices.Concat([]byte{headerMilenage | headerOPc}, keys.K, keys.OPc)
		if keys.RESLength == 4 {
			b[0] |= headerRES4
		}
	case aka.XOR:
		resBits, ok := map[int]byte{4: headerRES4, 8: 0, 16: headerRES16}[cmp.Or(keys.RESLength, 16)]
		if !ok {
			return nil, errors.New("with XOR in a key file, RES must have 4, 8 or 16 bytes")
		}
		b = slices.Concat([]byte{headerXOR | resBits}, keys.K)
	case aka.TUAK:
		sizes := slices.Index(tuakRESLengths, cmp.Or(keys.RESLength, 8))
		b = slices.Concat([]byte{headerTUAK | headerOPc, byte(sizes), 1}, keys.OPc, keys.K)
		if len(keys.K) == 32 {
			b[0] |= headerK256
		}
	}
	return b, nil
}

// newSJAKeyFile returns an application's key file on an SJA5, or for the MF the key for GSM.
func newSJAKeyFile(root Path, keys aka.Keys) (Path, []byte, error) {
	pad := func(b []byte, size int) []byte { return append(b, Blank(size-len(b))...) }
	if root != MF {
		b, err := encodeKeyFile(keys)
		return root.Child(sjaAuthKey), pad(b, sja5KeyFileSize), err
	}
	b := []byte{headerMilenage | headerOPc}
	if keys.Algorithm == aka.Milenage {
		b = slices.Concat(b, keys.K, keys.OPc)
	}
	return sjaGSMKey, pad(b, sja2KeyFileSize), nil
}

// The SQN file has two bytes of flags, and then numbers as long as an SQN.
const (
	sqnSize      = 6
	offsetJump   = 2
	offsetAge    = offsetJump + sqnSize
	offsetSlots  = offsetAge + sqnSize
	sqnFileSize  = offsetSlots + sqnSize<<indBits
	flagsINDBits = 0x0F
	flagCheck    = 0x10
	flagAge      = 0x20
	flagJump     = 0x40
	flagSkipOnce = 0x80

	// standardTokens is the second byte when AUTN and AUTS are concealed, and MAC-S is over AMF 0000.
	standardTokens = 0x03
)

func readSJASQNs(b []byte) (Freshness, error) {
	standard := len(b) == sqnFileSize && b[0]&flagsINDBits == indBits && b[1] == standardTokens
	if !standard {
		return Freshness{}, fmt.Errorf("an IND of %d bits, and 03 as its second byte", indBits)
	}
	seqAt := func(offset int) uint64 {
		return binary.BigEndian.Uint64(slices.Concat([]byte{0, 0}, b[offset:offset+sqnSize])) >> indBits
	}
	state := Freshness{AcceptAny: b[0]&flagCheck == 0, SkipOnce: b[0]&flagSkipOnce != 0}
	if b[0]&flagJump != 0 {
		state.MaxJump = seqAt(offsetJump)
	}
	if b[0]&flagAge != 0 {
		state.MaxAge = seqAt(offsetAge)
	}
	for ind := range state.SEQ {
		state.SEQ[ind] = seqAt(offsetSlots + sqnSize*ind)
	}
	return state, nil
}

func acceptSJASQN(b []byte, sqn aka.SQN) []byte {
	b = slices.Clone(b)
	b[0] &^= flagSkipOnce
	number := binary.BigEndian.AppendUint64(nil, uint64(sqn))
	copy(b[offsetSlots+sqnSize*(sqn%(1<<indBits)):], number[len(number)-sqnSize:])
	return b
}
