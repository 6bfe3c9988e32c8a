package check

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// authenticator sends a challenge to one application of a card.
type authenticator func(aka.Challenge) (aka.Answer, error)

// proof says how an application has shown that it has some keys.
type proof struct {
	text  string
	sqnMS *uint64 // nil if the card did not tell it
}

// challenger is a card in a session of our own. A mounted card is none, since ctl challenges only the application in use.
type challenger interface {
	AuthenticateIn(codec.Path, aka.Challenge) (aka.Answer, error)
}

// ProveKeys says why one of a card's applications does not prove to have some keys.
func ProveKeys(card challenger, adf codec.Path, keys aka.Keys) error {
	_, err := prove(func(challenge aka.Challenge) (aka.Answer, error) { return card.AuthenticateIn(adf, challenge) }, keys)
	return err
}

// wrongAnswerError says that the card has answered a challenge, but not as the keys require.
type wrongAnswerError struct{ error }

// DisprovesKeys reports whether the error of a proof is the card's own verdict on the keys: it has refused the MAC,
// or has given a wrong answer. Any other error, such as SW 9300 or 6F00 or a restart, says nothing of them.
func DisprovesKeys(err error) bool {
	_, isWrongAnswer := errors.AsType[wrongAnswerError](err)
	return isWrongAnswer || errors.Is(err, cardio.MACFailure)
}

func randomRAND() (r aka.RAND) {
	_, _ = rand.Read(r[:]) // crypto/rand never fails
	return r
}

// nextSEQ is the step to an SQN that is fresh in every slot, above an IND of 5 bits (TS 33.102 C.3.2).
const nextSEQ = 1 << 5

// prove sends SQN 0, which is never fresh, so a card that checks it signs its own SQN and stores nothing.
func prove(send authenticator, keys aka.Keys) (proof, error) {
	network, err := aka.New(keys)
	if err != nil {
		return proof{}, err
	}
	sqnMS, err := challenge(send, network, 0)
	if err != nil {
		return proof{}, err
	}
	if sqnMS == nil {
		return proof{text: "proved by RES; the card took SQN 0, as a card may that is new or does not check SQN"}, nil
	}
	if keys.Algorithm != aka.XOR {
		return proof{fmt.Sprintf("proved by AUTS, SQN_MS=%d", *sqnMS), new(uint64(*sqnMS))}, nil
	}
	// Under XOR, a MAC and an AUTS depend on only the first 9 bytes of K (TS 34.108 8.1.2.1).
	fresh := *sqnMS + nextSEQ
	sqnMS, err = challenge(send, network, fresh)
	if err != nil {
		return proof{}, err
	}
	if sqnMS != nil {
		return proof{}, wrongAnswerError{errors.New("the card refused a fresh SQN, and an AUTS shows only part of an XOR key")}
	}
	return proof{fmt.Sprintf("proved by RES, which used up SQN %d, since an AUTS shows only part of an XOR key", fresh), new(uint64(fresh))}, nil
}

// challenge verifies the card's answer. It returns SQN_MS if the answer is an AUTS.
func challenge(send authenticator, network *aka.Subscriber, sqn aka.SQN) (*aka.SQN, error) {
	sent, expected := network.Vector(randomRAND(), sqn, aka.AMF{0x80, 0x00})
	answer, err := send(sent)
	if err != nil {
		return nil, err
	}
	if answer.AUTS != nil {
		sqnMS, ok := network.VerifyAUTS(sent.RAND, *answer.AUTS)
		if !ok {
			return nil, wrongAnswerError{errors.New("the card took the MAC, but its AUTS does not verify")}
		}
		return &sqnMS, nil
	}
	got := answer.Result
	// A card may shorten RES, down to 4 bytes (TS 33.102 6.3.7).
	sameRES := bytes.HasPrefix(expected.RES, got.RES)
	sameKeys := bytes.Equal(got.CK, expected.CK) && bytes.Equal(got.IK, expected.IK)
	if !sameRES || !sameKeys {
		return nil, wrongAnswerError{errors.New("the card took the challenge, but its RES, CK or IK differ from those of these keys")}
	}
	return nil, nil
}
