package aka

import (
	"cmp"
	"errors"
)

// xorTest is the test algorithm of TS 34.108 8.1.2, which protects nothing.
type xorTest struct {
	k   block
	res int
}

func newXOR(k Keys) (functions, error) {
	if len(k.K) != 16 || block(k.K) == (block{}) {
		return nil, errors.New("the XOR algorithm needs a K of 32 hex digits, not all zero")
	}
	res := cmp.Or(k.RESLength, 16)
	if res < 4 || res > 16 {
		return nil, errors.New("the XOR algorithm needs a RES of 4 to 16 bytes")
	}
	return xorTest{block(k.K), res}, nil
}

func (x xorTest) f1(rand RAND, sqn SQN, amf AMF) []byte {
	s := sqn.bytes()
	mac := xor(xor(x.k, rand), block{s[0], s[1], s[2], s[3], s[4], s[5], amf[0], amf[1]})
	return mac[:8]
}

func (x xorTest) f1star(rand RAND, sqn SQN, amf AMF) []byte { return x.f1(rand, sqn, amf) }

func (x xorTest) f2345(rand RAND) (Result, SQN) {
	out := xor(x.k, rand)
	ck := rotate(out, 1)
	ik := rotate(out, 2)
	return Result{RES: out[:x.res], CK: ck[:], IK: ik[:]}, sqnOf(out[3:])
}

func (x xorTest) f5star(rand RAND) SQN {
	_, ak := x.f2345(rand)
	return ak
}

func (xorTest) deriveOPc() []byte { return nil }
