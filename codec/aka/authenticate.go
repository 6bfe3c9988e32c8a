package aka

import (
	"crypto/subtle"
	"errors"
)

// Tags of the response to AUTHENTICATE (TS 31.104 7.1.2).
const (
	tagSuccess     = 0xDB
	tagSyncFailure = 0xDC
)

// kcSize is the size of the GSM cipher key.
const kcSize = 8

// appendLV appends each value after a byte that gives its length.
func appendLV(b []byte, values ...[]byte) []byte {
	for _, v := range values {
		b = append(b, byte(len(v)))
		b = append(b, v...)
	}
	return b
}

// splitLV returns the length-prefixed values that b starts with.
func splitLV(b []byte) (values [][]byte, rest []byte) {
	values = make([][]byte, 0, 4)
	for len(b) > 0 && int(b[0]) < len(b) {
		end := 1 + int(b[0])
		values = append(values, b[1:end])
		b = b[end:]
	}
	return values, b
}

// Bytes encodes the challenge as the data of AUTHENTICATE.
func (c Challenge) Bytes() []byte { return appendLV(make([]byte, 0, 34), c.RAND[:], c.AUTN[:]) }

// ParseChallenge reads the data of AUTHENTICATE.
func ParseChallenge(b []byte) (Challenge, error) {
	v, rest := splitLV(b)
	isRANDAndAUTN := len(v) == 2 && len(v[0]) == len(RAND{}) && len(v[1]) == len(AUTN{})
	if len(rest) > 0 || !isRANDAndAUTN {
		return Challenge{}, errors.New("a challenge must be a RAND and an AUTN of 16 bytes each")
	}
	return Challenge{RAND(v[0]), AUTN(v[1])}, nil
}

// Answer is a card's response to a challenge whose MAC it accepted.
type Answer struct {
	Result Result
	AUTS   *AUTS // instead of a result, after a synchronisation failure
}

// Bytes encodes the answer as the response to AUTHENTICATE.
func (a Answer) Bytes() []byte {
	if a.AUTS != nil {
		return appendLV([]byte{tagSyncFailure}, a.AUTS[:])
	}
	b := append(make([]byte, 0, 64), tagSuccess)
	b = appendLV(b, a.Result.RES, a.Result.CK, a.Result.IK)
	if a.Result.Kc != nil {
		b = appendLV(b, a.Result.Kc)
	}
	return b
}

// ParseAnswer reads the response to AUTHENTICATE. A USIM may add Kc (TS 31.102 7.1.2.1).
func ParseAnswer(b []byte) (Answer, error) {
	if len(b) == 0 {
		return Answer{}, errors.New("the answer to the challenge is empty")
	}
	tag := b[0]
	v, rest := splitLV(b[1:])
	if len(rest) > 0 {
		return Answer{}, errAnswer
	}
	isAUTS := len(v) == 1 && len(v[0]) == len(AUTS{})
	isResult := len(v) >= 3 && isRES(v[0]) && isSessionKey(v[1]) && isSessionKey(v[2])
	switch {
	case tag == tagSyncFailure && isAUTS:
		return Answer{AUTS: new(AUTS(v[0]))}, nil
	case tag == tagSuccess && isResult:
		r := Result{RES: v[0], CK: v[1], IK: v[2]}
		if len(v) > 3 && len(v[3]) == kcSize {
			r.Kc = v[3]
		}
		return Answer{Result: r}, nil
	default:
		return Answer{}, errAnswer
	}
}

var errAnswer = errors.New("the answer to the challenge is neither RES, CK and IK nor an AUTS")

// isRES and isSessionKey also accept the 32 bytes that TUAK may give.
func isRES(b []byte) bool        { return len(b) >= 4 && len(b) <= 32 }
func isSessionKey(b []byte) bool { return len(b) == 16 || len(b) == 32 }

// WithKc returns the result with the GSM key of conversion c3 (TS 33.102 6.8.1.2).
func (r Result) WithKc() Result {
	folded := xor(block(r.CK), block(r.IK))
	r.Kc = make([]byte, kcSize)
	subtle.XORBytes(r.Kc, folded[:kcSize], folded[kcSize:])
	return r
}
