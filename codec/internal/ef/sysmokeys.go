package ef

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"

	"hpsimfs/codec/text"
)

// The key files of a sysmoISIM. No error here may repeat a value, since most values are keys.
var (
	// AuthKey is EF_USIM_AUTH_KEY and EF_ISIM_AUTH_KEY: 33 bytes on an SJA2, and 67 on an SJA5.
	AuthKey = keyFile(nil)
	// AuthKey2G is EF_SIM_AUTH_KEY and its links in the applications, which have GSM's algorithms too.
	AuthKey2G = keyFile(map[byte]string{0x1: "comp128v1", 0x2: "comp128v2", 0x3: "comp128v3", 0xE: "xor-2g"})
)

type keyFields struct {
	Algorithm *string   `json:"algorithm"`
	K         *text.Hex `json:"k"`
	OPc       *text.Hex `json:"opc"`
	OP        *text.Hex `json:"op"`
	tuakFields
}

// tuakFields are null with any other algorithm.
type tuakFields struct {
	RESBits          *int `json:"res_bits"`
	MACBits          *int `json:"mac_bits"`
	CKIKBits         *int `json:"ck_ik_bits"`
	KeccakIterations *int `json:"keccak_iterations"`
}

// The first byte is a header.
const (
	algorithmMask = 0x0F
	milenage      = 0x4
	sha1AKA       = 0x5
	tuak          = 0x6
	xor           = 0xF

	headerOPc   = 0x10 // the operator's key is OPc, and not OP
	headerLongK = 0x40 // with TUAK, K has 256 bits; with the others, this bit shortens RES
)

// The header is followed by K and OP or OPc; or, with TUAK, by its parameters, TOP or TOPc, and K.
const (
	shortKey = 16
	longKey  = 32

	keyFileSize = 1 + 2*shortKey

	tuakSizes      = 1
	tuakIterations = 2
	tuakOperator   = 3
	tuakK          = tuakOperator + longKey
	tuakFileSize   = tuakK + longKey
)

// bitLength is a length whose code stands in TUAK's byte of sizes.
type bitLength struct {
	shift, mask byte
	lengths     []int // by code
}

var (
	resLength  = bitLength{shift: 0, mask: 0x07, lengths: []int{32, 64, 128, 256}}
	macLength  = bitLength{shift: 3, mask: 0x07, lengths: []int{64, 128, 256}}
	ckIKLength = bitLength{shift: 6, mask: 0x01, lengths: []int{128, 256}}

	keccakIterations = smallNumber{mask: 0xFF, least: 1, most: 0xFF}
)

// usualTUAKSizes are those of MILENAGE: a RES and a MAC of 64 bits, and a CK and IK of 128.
const usualTUAKSizes = 0x01

// in returns nil for a reserved code.
func (l bitLength) in(sizes byte) *int {
	code := int(sizes >> l.shift & l.mask)
	if code >= len(l.lengths) {
		return nil
	}
	return new(l.lengths[code])
}

func (l bitLength) set(name string, sizes *byte, old, wanted *int) error {
	return set(name, old, wanted, func(length int) error {
		code := slices.Index(l.lengths, length)
		if code < 0 {
			return fmt.Errorf("the choices are %v", l.lengths)
		}
		*sizes = *sizes&^(l.mask<<l.shift) | byte(code)<<l.shift
		return nil
	})
}

func keyFile(furtherAlgorithms map[byte]string) FieldCodec[keyFields] {
	algorithm := choice{mask: algorithmMask, names: map[byte]string{milenage: "milenage", sha1AKA: "sha1-aka", tuak: "tuak", xor: "xor"}}
	maps.Copy(algorithm.names, furtherAlgorithms)
	return FieldCodec[keyFields]{
		Writable:     []string{"algorithm", "k", "opc", "op", "res_bits", "mac_bits", "ck_ik_bits", "keccak_iterations"},
		Alternatives: []string{"opc", "op"},
		MinSize:      keyFileSize,
		Rebuilds:     true,
		Decode: func(content []byte, _ Context) (keyFields, error) {
			return decodeKeys(content, algorithm)
		},
		Encode: func(content []byte, old, wanted keyFields) ([]byte, error) {
			return encodeKeys(content, algorithm, old, wanted)
		},
	}
}

func isTUAK(content []byte) bool { return content[0]&algorithmMask == tuak }

// keysIn returns the bytes of K and of the operator's key, in the layout that the header gives.
func keysIn(content []byte) (k, operator []byte, err error) {
	if !isTUAK(content) {
		return content[1 : 1+shortKey], content[1+shortKey : keyFileSize], nil
	}
	if len(content) < tuakFileSize {
		return nil, nil, fmt.Errorf("TUAK needs %d bytes, as an SJA5 has, and the card has room for %d", tuakFileSize, len(content))
	}
	k = content[tuakK:tuakFileSize]
	if content[0]&headerLongK == 0 {
		k = k[:shortKey]
	}
	return k, content[tuakOperator:tuakK], nil
}

func decodeKeys(content []byte, algorithm choice) (keyFields, error) {
	k, operator, err := keysIn(content)
	if err != nil {
		return keyFields{}, err
	}
	f := keyFields{Algorithm: algorithm.in(content[0]), K: hexIn(k)}
	if content[0]&headerOPc != 0 {
		f.OPc = hexIn(operator)
	} else {
		f.OP = hexIn(operator)
	}
	if isTUAK(content) {
		f.tuakFields = tuakFields{
			RESBits:          resLength.in(content[tuakSizes]),
			MACBits:          macLength.in(content[tuakSizes]),
			CKIKBits:         ckIKLength.in(content[tuakSizes]),
			KeccakIterations: keccakIterations.in(content[tuakIterations]),
		}
	}
	return f, nil
}

func encodeKeys(content []byte, algorithm choice, old, wanted keyFields) ([]byte, error) {
	if isBlank(content) {
		content[0] = headerOPc | milenage
	}
	wasTUAK := isTUAK(content)
	if err := algorithm.set("algorithm", &content[0], old.Algorithm, wanted.Algorithm); err != nil {
		return nil, err
	}
	if _, _, err := keysIn(content); err != nil {
		return nil, err
	}
	if isTUAK(content) != wasTUAK {
		changeLayout(content)
	}
	return finish(content,
		putK(content, wanted.K),
		putOperatorKey(content, old, wanted),
		setTUAKParameters(content, old.tuakFields, wanted.tuakFields))
}

// changeLayout wipes the keys of the layout that the header no longer gives.
func changeLayout(content []byte) {
	content[0] &^= headerLongK
	fill(content[1:tuakFileSize], nil)
	if isTUAK(content) {
		content[tuakSizes] = usualTUAKSizes
		content[tuakIterations] = 1
	}
}

// putK writes K even if it has not changed, since the layout may have.
func putK(content []byte, wanted *text.Hex) error {
	if wanted == nil {
		return errors.New("k is needed, and cannot be null")
	}
	if isTUAK(content) {
		if len(*wanted) != shortKey && len(*wanted) != longKey {
			return errors.New("k: with TUAK, the card has room for 32 or 64 hex digits")
		}
		oldK, _, _ := keysIn(content)
		fill(oldK, nil)
		putFlag(&content[0], headerLongK, len(*wanted) == longKey)
	}
	k, _, _ := keysIn(content)
	return setHex("k", k, nil, wanted)
}

// putOperatorKey writes OPc or OP, whichever has been given a new value, and says in the header which it is.
func putOperatorKey(content []byte, old, wanted keyFields) error {
	newOPc := wanted.OPc != nil && !same(old.OPc, wanted.OPc)
	newOP := wanted.OP != nil && !same(old.OP, wanted.OP)
	if newOPc && newOP {
		return errors.New("the card keeps either opc or op, so give only one")
	}
	isOPc := wanted.OPc != nil && !newOP
	name, value := "op", wanted.OP
	if isOPc {
		name, value = "opc", wanted.OPc
	}
	_, operator, _ := keysIn(content)
	needed := slices.Contains([]byte{milenage, tuak}, content[0]&algorithmMask)
	hadOne := old.OPc != nil || old.OP != nil
	switch {
	case value == nil && (needed || hadOne):
		return errors.New("opc or op is needed, so both cannot be null")
	case value == nil:
		return nil
	case !needed && !newOPc && !newOP && len(*value) != len(operator):
		return nil // TUAK's key does not fit this layout, and the algorithm needs none
	}
	putFlag(&content[0], headerOPc, isOPc)
	return setHex(name, operator, nil, value)
}

func setTUAKParameters(content []byte, old, wanted tuakFields) error {
	if !isTUAK(content) {
		if same(old, wanted) || wanted == (tuakFields{}) {
			return nil
		}
		return errors.New("res_bits, mac_bits, ck_ik_bits and keccak_iterations are only for the algorithm tuak")
	}
	sizes := &content[tuakSizes]
	return cmp.Or(
		resLength.set("res_bits", sizes, old.RESBits, wanted.RESBits),
		macLength.set("mac_bits", sizes, old.MACBits, wanted.MACBits),
		ckIKLength.set("ck_ik_bits", sizes, old.CKIKBits, wanted.CKIKBits),
		keccakIterations.set("keccak_iterations", &content[tuakIterations], old.KeccakIterations, wanted.KeccakIterations))
}
