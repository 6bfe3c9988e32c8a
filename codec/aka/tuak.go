package aka

import (
	"cmp"
	"crypto/sha3"
	"errors"
	"slices"
)

// tuak is TS 35.231. Lengths are in bytes.
type tuak struct {
	k, topc          []byte
	mac, res, ck, ik int
	iterations       int
}

// The bits of INSTANCE (6.1 to 6.5).
const (
	instanceF1     = 0x00
	instanceF1star = 0x80
	instanceF2345  = 0x40
	instanceF5star = 0xC0
	instanceCK256  = 0x04
	instanceIK256  = 0x02
	instanceK256   = 0x01
)

// instanceLength codes the length of a MAC or a RES.
var instanceLength = map[int]byte{4: 0x00, 8: 0x08, 16: 0x10, 32: 0x20}

// newTUAK fixes the lengths that AUTN and TS 33.102 6.3.7 leave room for.
func newTUAK(k Keys) (functions, error) {
	if len(k.K) != 16 && len(k.K) != 32 || len(k.OPc) != 32 {
		return nil, errors.New("TUAK needs a K of 32 or 64 hex digits, and a TOPc (or TOP) of 64")
	}
	res := cmp.Or(k.RESLength, 8)
	if res != 4 && res != 8 && res != 16 {
		return nil, errors.New("TUAK has a RES of 4, 8 or 16 bytes")
	}
	return &tuak{k: k.K, topc: k.OPc, mac: 8, res: res, ck: 16, ik: 16, iterations: 1}, nil
}

func reversed(b []byte) []byte {
	b = slices.Clone(b)
	slices.Reverse(b)
	return b
}

// permute returns the start of the Keccak state. TUAK pads its 96 input bytes
// as SHAKE256 does, and each further block squeezed is one more permutation.
func (t *tuak) permute(instance byte, rand RAND, sqn SQN, amf AMF) []byte {
	const rate = 136
	if len(t.k) == 32 {
		instance |= instanceK256
	}
	s := sqn.bytes()
	in := make([]byte, 0, 96)
	for _, field := range [][]byte{t.topc, {instance}, []byte("TUAK1.0"), rand[:], amf[:], s[:], t.k} {
		in = append(in, reversed(field)...)
	}
	return sha3.SumSHAKE256(in[:96], rate*t.iterations)[rate*(t.iterations-1):]
}

func (t *tuak) f1(rand RAND, sqn SQN, amf AMF) []byte {
	return reversed(t.permute(instanceF1|instanceLength[t.mac], rand, sqn, amf)[:t.mac])
}

func (t *tuak) f1star(rand RAND, sqn SQN, amf AMF) []byte {
	return reversed(t.permute(instanceF1star|instanceLength[t.mac], rand, sqn, amf)[:t.mac])
}

func (t *tuak) f2345(rand RAND) (Result, SQN) {
	instance := instanceF2345 | instanceLength[t.res]
	if t.ck == 32 {
		instance |= instanceCK256
	}
	if t.ik == 32 {
		instance |= instanceIK256
	}
	out := t.permute(instance, rand, 0, AMF{})
	result := Result{RES: reversed(out[:t.res]), CK: reversed(out[32 : 32+t.ck]), IK: reversed(out[64 : 64+t.ik])}
	return result, sqnOf(reversed(out[96:102]))
}

func (t *tuak) f5star(rand RAND) SQN {
	return sqnOf(reversed(t.permute(instanceF5star, rand, 0, AMF{})[96:102]))
}

func (t *tuak) deriveOPc() []byte { return reversed(t.permute(0, RAND{}, 0, AMF{})[:32]) }
