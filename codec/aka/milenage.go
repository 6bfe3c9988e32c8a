package aka

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"errors"
)

// milenage is TS 35.206 4.1, with the default constants r1 to r5 and c1 to c5.
type milenage struct {
	ek  cipher.Block
	opc block
}

type block = [16]byte

func newMilenage(k Keys) (functions, error) {
	if len(k.K) != 16 || len(k.OPc) != 16 {
		return nil, errors.New("MILENAGE needs a K and an OPc (or OP) of 32 hex digits each")
	}
	if k.RESLength != 0 && k.RESLength != 8 {
		return nil, errors.New("MILENAGE has a RES of 8 bytes")
	}
	ek, err := aes.NewCipher(k.K)
	return &milenage{ek, block(k.OPc)}, err
}

func xor(a, b block) block {
	subtle.XORBytes(a[:], a[:], b[:])
	return a
}

// rotate turns b left by n bytes.
func rotate(b block, n int) (r block) {
	copy(r[copy(r[:], b[n:]):], b[:n])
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
	return xor(m.encrypt(xor(m.temp(rand), rotate(xor(in1, m.opc), 8))), m.opc)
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
	out := [...]block{m.out(temp, 0, 1), m.out(temp, 4, 2), m.out(temp, 8, 4)}
	return Result{RES: out[0][8:], CK: out[1][:], IK: out[2][:]}, sqnOf(out[0][:])
}

func (m *milenage) f5star(rand RAND) SQN {
	out5 := m.out(m.temp(rand), 12, 8)
	return sqnOf(out5[:])
}

func (m *milenage) deriveOPc() []byte {
	opc := xor(m.encrypt(m.opc), m.opc)
	return opc[:]
}
