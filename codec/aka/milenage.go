package aka

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"errors"
)

// milenage is TS 35.206 4.1, with the default constants r1 to r5 and c1 to c5.
type milenage struct {
	ek  cipher.Block
	opc block
	res int // some cards give only the first 4 bytes of f2
}

type block = [16]byte

// The rotations r1 to r5 in bytes, and the last bytes of c2 to c5. The other bytes, and all of c1, are zero.
const (
	r1, r2, r3, r4, r5 = 8, 0, 4, 8, 12
	c2, c3, c4, c5     = 1, 2, 4, 8
)

func newMilenage(k Keys) (functions, error) {
	if len(k.K) != 16 || len(k.OPc) != 16 {
		return nil, errors.New("MILENAGE needs a K and an OPc (or OP) of 32 hex digits each")
	}
	res := cmp.Or(k.RESLength, 8)
	if res != 4 && res != 8 {
		return nil, errors.New("MILENAGE needs a RES of 8 bytes, or of their first 4")
	}
	ek, err := aes.NewCipher(k.K)
	if err != nil {
		return nil, err
	}
	return &milenage{ek: ek, opc: block(k.OPc), res: res}, nil
}

func xor(a, b block) block {
	subtle.XORBytes(a[:], a[:], b[:])
	return a
}

// rotate turns b left by n bytes.
func rotate(b block, n int) block {
	var r block
	copy(r[:], b[n:])
	copy(r[len(b)-n:], b[:n])
	return r
}

func (m *milenage) encrypt(b block) block {
	m.ek.Encrypt(b[:], b[:])
	return b
}

func (m *milenage) temp(rand RAND) block { return m.encrypt(xor(rand, m.opc)) }

func (m *milenage) out1(rand RAND, sqn SQN, amf AMF) block {
	var in1 block
	s := sqn.bytes()
	copy(in1[:], s[:])
	copy(in1[6:], amf[:])
	copy(in1[8:], in1[:8])
	rotated := rotate(xor(in1, m.opc), r1)
	encrypted := m.encrypt(xor(m.temp(rand), rotated))
	return xor(encrypted, m.opc)
}

// out is OUT2 to OUT5, for a rotation r in bytes and the last byte c of the constant.
func (m *milenage) out(temp block, r int, c byte) block {
	in := rotate(xor(temp, m.opc), r)
	in[15] ^= c
	return xor(m.encrypt(in), m.opc)
}

func (m *milenage) f1(rand RAND, sqn SQN, amf AMF) []byte {
	out1 := m.out1(rand, sqn, amf)
	return out1[:8]
}

func (m *milenage) f1star(rand RAND, sqn SQN, amf AMF) []byte {
	out1 := m.out1(rand, sqn, amf)
	return out1[8:]
}

func (m *milenage) f2345(rand RAND) (Result, SQN) {
	temp := m.temp(rand)
	// OUT2 to OUT4 share one array, so that the result costs one allocation.
	out := [...]block{m.out(temp, r2, c2), m.out(temp, r3, c3), m.out(temp, r4, c4)}
	out2, out3, out4 := out[0][:], out[1][:], out[2][:]
	return Result{RES: out2[8 : 8+m.res], CK: out3, IK: out4}, sqnOf(out2)
}

func (m *milenage) f5star(rand RAND) SQN {
	out5 := m.out(m.temp(rand), r5, c5)
	return sqnOf(out5[:])
}

func (m *milenage) deriveOPc() []byte {
	opc := xor(m.encrypt(m.opc), m.opc)
	return opc[:]
}
