// Package aka holds the algorithms and tokens of 3GPP authentication and key
// agreement (TS 33.102 6.3): MILENAGE, TUAK and the XOR test algorithm, AUTN
// and AUTS, and the data of the AUTHENTICATE command (TS 31.104 7.1.2).
package aka

import (
	"crypto/subtle"
	"errors"
	"fmt"
	"slices"
)

// Algorithm names a set of the functions f1 to f5*.
type Algorithm string

// The algorithms.
const (
	Milenage Algorithm = "milenage"
	TUAK     Algorithm = "tuak"
	XOR      Algorithm = "xor"
)

type (
	// RAND is the random challenge.
	RAND [16]byte
	// AUTN is the network's token: SQN xor AK, AMF and MAC-A (6.3.2).
	AUTN [16]byte
	// AUTS is the card's token for resynchronisation: SQN_MS xor AK*, and MAC-S (6.3.3).
	AUTS [14]byte
	// AMF is the authentication management field.
	AMF [2]byte
	// SQN is a sequence number of 48 bits.
	SQN uint64
)

// MaxSQN is the highest sequence number.
const MaxSQN SQN = 1<<48 - 1

func (s SQN) bytes() [6]byte {
	return [6]byte{byte(s >> 40), byte(s >> 32), byte(s >> 24), byte(s >> 16), byte(s >> 8), byte(s)}
}

// sqnOf reads 48 bits. An anonymity key is held as an SQN too, since it is only ever xored with one.
func sqnOf(b []byte) (s SQN) {
	for _, c := range b[:6] {
		s = s<<8 | SQN(c)
	}
	return s
}

// Keys is what a card and its network share.
type Keys struct {
	Algorithm Algorithm
	K         []byte
	OPc       []byte // TOPc for TUAK; XOR has none
	RESLength int    // in bytes; 0 means 8, or 16 for XOR
}

// Format prints the algorithm alone, so that no log or error shows a key.
func (k Keys) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte(k.Algorithm + " keys")) }

// WithOP returns the keys with OPc derived from OP, or TOPc from TOP.
func (k Keys) WithOP(op []byte) (Keys, error) {
	k.OPc = op // deriveOPc reads OP from the place of OPc
	f, err := k.functions()
	if err != nil {
		return Keys{}, err
	}
	k.OPc = f.deriveOPc()
	return k, nil
}

// functions is f1 to f5* under one set of keys.
type functions interface {
	f1(RAND, SQN, AMF) []byte
	f1star(RAND, SQN, AMF) []byte
	f2345(RAND) (Result, SQN)
	f5star(RAND) SQN
	// deriveOPc takes the configured OPc to be OP.
	deriveOPc() []byte
}

func (k Keys) functions() (functions, error) {
	switch k.Algorithm {
	case Milenage:
		return newMilenage(k)
	case TUAK:
		return newTUAK(k)
	case XOR:
		return newXOR(k)
	default:
		return nil, errors.New("the algorithm must be milenage, tuak or xor")
	}
}

// Subscriber computes and verifies tokens under one set of keys, for either side.
type Subscriber struct{ f functions }

// New checks the lengths of the keys and returns their subscriber.
func New(k Keys) (*Subscriber, error) {
	f, err := k.functions()
	if err != nil {
		return nil, err
	}
	return &Subscriber{f}, nil
}

// Challenge is what the network sends.
type Challenge struct {
	RAND RAND
	AUTN AUTN
}

// AMF returns the field that AUTN carries in the clear.
func (c Challenge) AMF() AMF { return AMF(c.AUTN[6:8]) }

// Result is what a successful challenge yields. Kc comes only from a USIM.
type Result struct{ RES, CK, IK, Kc []byte }

// Format prints no value, so that no log or error shows CK or IK.
func (Result) Format(f fmt.State, _ rune) { _, _ = f.Write([]byte("AKA result")) }

// Vector makes a challenge and the result that the network expects (6.3.2).
func (s *Subscriber) Vector(rand RAND, sqn SQN, amf AMF) (Challenge, Result) {
	result, ak := s.f.f2345(rand)
	concealed := (sqn ^ ak).bytes()
	mac := s.f.f1(rand, sqn, amf)
	autn := AUTN(slices.Concat(concealed[:], amf[:], mac))
	return Challenge{RAND: rand, AUTN: autn}, result
}

// Verify checks the MAC of a challenge, and reveals its SQN (6.3.3). Freshness is the caller's to judge.
func (s *Subscriber) Verify(c Challenge) (sqn SQN, result Result, ok bool) {
	result, ak := s.f.f2345(c.RAND)
	sqn = sqnOf(c.AUTN[:]) ^ ak
	expectedMAC := s.f.f1(c.RAND, sqn, c.AMF())
	if subtle.ConstantTimeCompare(expectedMAC, c.AUTN[8:]) != 1 {
		return 0, Result{}, false
	}
	return sqn, result, true
}

// AUTS makes the token that reports SQN_MS. Its MAC is over AMF 0000, not the received one (6.3.3).
func (s *Subscriber) AUTS(rand RAND, sqnMS SQN) AUTS {
	concealed := (sqnMS ^ s.f.f5star(rand)).bytes()
	return AUTS(slices.Concat(concealed[:], s.f.f1star(rand, sqnMS, AMF{})))
}

// VerifyAUTS checks the MAC of an AUTS, and reveals SQN_MS (6.3.5).
func (s *Subscriber) VerifyAUTS(rand RAND, auts AUTS) (sqnMS SQN, ok bool) {
	sqnMS = sqnOf(auts[:]) ^ s.f.f5star(rand)
	expected := s.AUTS(rand, sqnMS)
	if subtle.ConstantTimeCompare(expected[:], auts[:]) != 1 {
		return 0, false
	}
	return sqnMS, true
}
