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
	instanceTOPc   = 0x00
	instanceF1     = 0x00
	instanceF1star = 0x80
	instanceF2345  = 0x40
	instanceF5star = 0xC0
	instanceCK256  = 0x04
	instanceIK256  = 0x02
	instanceK256   = 0x01
)

// The offsets of the outputs in the Keccak state. A MAC, a RES and TOPc are at its start.
const (
	offsetCK = 32
	offsetIK = 64
	offsetAK = 96
)

// instanceLength codes the length of a MAC or a RES.
var instanceLength = map[int]byte{4: 0x00, 8: 0x08, 16: 0x10, 32: 0x20}

// newTUAK fixes the lengths that AUTN and TS 33.102 6.3.7 leave room for.
func newTUAK(k Keys) (functions, error) {
	validK := len(k.K) == 16 || len(k.K) == 32
	if !validK || len(k.OPc) != 32 {
		return nil, errors.New("TUAK needs a K of 32 or 64 hex digits, and a TOPc (or TOP) of 64")
	}
	res := cmp.Or(k.RESLength, 8)
	if res != 4 && res != 8 && res != 16 {
		return nil, errors.New("TUAK needs a RES of 4, 8 or 16 bytes")
	}
	return &tuak{k: k.K, topc: k.OPc, mac: 8, res: res, ck: 16, ik: 16, iterations: 1}, nil
}

// reversed returns a copy in the opposite byte order, which is how the Keccak state holds each field.
func reversed(b []byte) []byte {
	b = slices.Clone(b)
	slices.Reverse(b)
	return b
}

// permute returns the start of the Keccak state. TUAK pads its 96 input bytes
// as SHAKE256 does, and each further block squeezed is one more permutation.
func (t *tuak) permute(instance byte, rand RAND, sqn SQN, amf AMF) []byte {
	const (
		rate      = 136
		inputSize = 96
	)
	if len(t.k) == 32 {
		instance |= instanceK256
	}
	s := sqn.bytes()
	in := make([]byte, 0, inputSize)
	for _, field := range [][]byte{t.topc, {instance}, []byte("TUAK1.0"), rand[:], amf[:], s[:], t.k} {
		in = append(in, reversed(field)...)
	}
	in = in[:inputSize] // zeros follow a K of 16 bytes
	blocks := sha3.SumSHAKE256(in, rate*t.iterations)
	return blocks[len(blocks)-rate:]
}

// output reads a field of the Keccak state.
func output(state []byte, offset, size int) []byte { return reversed(state[offset : offset+size]) }

func anonymityKey(state []byte) SQN { return sqnOf(output(state, offsetAK, 6)) }

func (t *tuak) f1(rand RAND, sqn SQN, amf AMF) []byte {
	state := t.permute(instanceF1|instanceLength[t.mac], rand, sqn, amf)
	return output(state, 0, t.mac)
}

func (t *tuak) f1star(rand RAND, sqn SQN, amf AMF) []byte {
	state := t.permute(instanceF1star|instanceLength[t.mac], rand, sqn, amf)
	return output(state, 0, t.mac)
}

func (t *tuak) f2345(rand RAND) (Result, SQN) {
	instance := instanceF2345 | instanceLength[t.res]
	if t.ck == 32 {
		instance |= instanceCK256
	}
	if t.ik == 32 {
		instance |= instanceIK256
	}
	state := t.permute(instance, rand, 0, AMF{})
	result := Result{
		RES: output(state, 0, t.res),
		CK:  output(state, offsetCK, t.ck),
		IK:  output(state, offsetIK, t.ik),
	}
	return result, anonymityKey(state)
}

func (t *tuak) f5star(rand RAND) SQN {
	state := t.permute(instanceF5star, rand, 0, AMF{})
	return anonymityKey(state)
}

func (t *tuak) deriveOPc() []byte {
	state := t.permute(instanceTOPc, RAND{}, 0, AMF{})
	return output(state, 0, len(t.topc))
}
