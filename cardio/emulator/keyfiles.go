package emulator

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// The layouts here are sysmocom's, as pySim and sysmo-usim-tool know them. They share no
// code with the terminal's decoders, so that a mistake in one shows against the other.

// keyFiles says in which maker's files an application has its keys.
type keyFiles string

const (
	sysmoisim keyFiles = "sysmoisim" // SJA2 and SJA5
	sysmousim keyFiles = "sysmousim" // SJS1
)

const (
	fidAuthKey apdu.FID = 0xAF20 // in each ADF of a sysmoISIM

	sja2KeyFileSize = 33
	sja5KeyFileSize = 67
)

var (
	dfSystem       = codec.MF.Child(0xA515)
	efSIMAuthKey   = dfSystem.Child(0x6F20)
	efMilenage     = dfSystem.Child(0x6F21)
	sjs1K          = codec.MF.Child(0x7F20).Child(0x00FF)
	sjs1OPc        = codec.MF.Child(0x7F20).Child(0x00F7)
	sjs1Algorithms = codec.MF.Child(0x7FCC).Child(0x6F00)
)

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

// ErrNoKeys is the error for a sound card whose key files give no keys.
var ErrNoKeys = errors.New("no usable keys")

// KeyFaults says which applications cannot authenticate with what their key files hold now, and why.
func (c *Card) KeyFaults() []error {
	c.mu.Lock()
	defer c.mu.Unlock()
	var faults []error
	for _, app := range c.image.Applications {
		if _, err := c.credentials(app); err != nil {
			faults = append(faults, err)
		}
	}
	return faults
}

// keyFilesAmong returns the maker whose key files were read from a card.
func keyFilesAmong(files []File) (keyFiles, error) {
	isAuthKey := func(f File) bool {
		return f.Path.Parent().IsADF() && f.Path.FID() == fidAuthKey && len(f.Data) > 0 && f.WasRead(0)
	}
	isSJS1Key := func(f File) bool { return f.Path == sjs1K && len(f.Data) > 0 && f.WasRead(0) }
	switch {
	case slices.ContainsFunc(files, isAuthKey):
		return sysmoisim, nil
	case slices.ContainsFunc(files, isSJS1Key):
		return sysmousim, nil
	default:
		return "", fmt.Errorf("%w: neither a sysmoISIM's AF20 nor a sysmoUSIM's 7F20/00FF was read", ErrNoKeys)
	}
}

// keys returns an application's keys as they are now.
func (c *Card) keys(app *application) (aka.Keys, error) {
	switch app.KeyFiles {
	case sysmoisim:
		return c.sysmoisimKeys(codec.ADF(app.AID))
	case sysmousim:
		return c.sysmousimKeys()
	default:
		return app.ownKeys(), nil
	}
}

// keyFile returns the content of a transparent file, which must have one of some sizes.
func (c *Card) keyFile(p codec.Path, sizes ...int) ([]byte, error) {
	f := c.files[p]
	switch {
	case f == nil:
		return nil, fmt.Errorf("there is no %s", p)
	case !f.WasRead(0):
		return nil, fmt.Errorf("%s was never read", p)
	case !slices.Contains(sizes, len(f.Data)):
		return nil, fmt.Errorf("%s has %d bytes, and so is no key file", p, len(f.Data))
	default:
		return f.Data, nil
	}
}

func (c *Card) sysmoisimKeys(adf codec.Path) (aka.Keys, error) {
	b, err := c.keyFile(adf.Child(fidAuthKey), sja2KeyFileSize, sja5KeyFileSize)
	if err != nil {
		return aka.Keys{}, err
	}
	if bytes.Equal(b, codec.Blank(len(b))) { // which would pass for XOR
		return aka.Keys{}, errors.New("its key file is blank")
	}
	switch b[0] & headerAlgorithm {
	case headerMilenage:
		if !c.hasDefaultConstants() {
			return aka.Keys{}, fmt.Errorf("%s has other constants than MILENAGE's own, which the emulator cannot use", efMilenage)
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

// hasDefaultConstants reports whether r1 to r5 and c1 to c5 are those of TS 35.206 4.1, or are not given.
func (c *Card) hasDefaultConstants() bool {
	constants := []byte{64, 0, 32, 64, 96}
	for _, last := range []byte{0, 1, 2, 4, 8} {
		constants = slices.Concat(constants, make([]byte, 15), []byte{last})
	}
	f := c.files[efMilenage]
	return f == nil || !f.WasRead(0) || bytes.Equal(f.Data, constants)
}

// withOperatorKey completes keys with an OPc, or with an OP.
func withOperatorKey(keys aka.Keys, value []byte, isOPc bool) (aka.Keys, error) {
	if !isOPc {
		return keys.WithOP(value)
	}
	keys.OPc = value
	return keys, nil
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

// encodeKeyFile returns the key file of a sysmoISIM-SJA5, for keys that [aka.New] takes.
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
			return nil, errors.New("a key file gives XOR a RES of 4, 8 or 16 bytes")
		}
		b = slices.Concat([]byte{headerXOR | resBits}, keys.K)
	case aka.TUAK:
		sizes := slices.Index(tuakRESLengths, cmp.Or(keys.RESLength, 8))
		b = slices.Concat([]byte{headerTUAK | headerOPc, byte(sizes), 1}, keys.OPc, keys.K)
		if len(keys.K) == 32 {
			b[0] |= headerK256
		}
	}
	return pad(b, sja5KeyFileSize), nil
}

// sysmousimKeys reads the files that all applications of a sysmoUSIM-SJS1 share.
func (c *Card) sysmousimKeys() (aka.Keys, error) {
	const milenage, xor = 1, 8
	k, err := c.keyFile(sjs1K, 16)
	if err != nil {
		return aka.Keys{}, err
	}
	algorithms, err := c.keyFile(sjs1Algorithms, 2) // for 2G and for 3G
	if err != nil {
		return aka.Keys{}, err
	}
	if algorithms[1] == xor {
		return aka.Keys{Algorithm: aka.XOR, K: k}, nil
	}
	if algorithms[1] != milenage {
		return aka.Keys{}, fmt.Errorf("%s names algorithm %d for 3G, and the emulator has MILENAGE (1) and XOR (8)", sjs1Algorithms, algorithms[1])
	}
	operator, err := c.keyFile(sjs1OPc, 17)
	if err != nil {
		return aka.Keys{}, err
	}
	if operator[0] > 1 {
		return aka.Keys{}, fmt.Errorf("%s starts with neither 00 for OP nor 01 for OPc", sjs1OPc)
	}
	return withOperatorKey(aka.Keys{Algorithm: aka.Milenage, K: k}, operator[1:], operator[0] == 1)
}
