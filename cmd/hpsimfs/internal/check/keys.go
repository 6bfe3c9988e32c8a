package check

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

const keysClause = "7.1.1"

// GivenKeys are keys as a user has given them.
type GivenKeys struct {
	aka.Keys
	// OP is what OPc was derived from. It is empty if the user gave OPc itself.
	OP []byte
}

// keyWords speak of keys where the user gave them.
type keyWords struct {
	keys             string
	opIsOPc, opcIsOP error
}

var (
	sheetWords = keyWords{
		"the sheet's keys",
		errors.New("the value in the sheet's op column is the card's OPc; name the column opc"),
		errors.New("the value in the sheet's opc column is the card's OP; name the column op"),
	}
	givenWords = keyWords{"the keys given", MixedUpError{GivenAs: "OP", Is: "OPc"}, MixedUpError{GivenAs: "OPc", Is: "OP"}}
)

// guess is one reading of the given keys. Any but the first is a mistake worth naming.
type guess struct {
	keys    aka.Keys
	mistake string
	reason  error
}

// guesses returns the keys as they are given, and then the usual mistakes.
func guesses(given GivenKeys, words keyWords) []guess {
	const mixedUp = "OP and OPc mixed up"
	all := []guess{{keys: given.Keys}}
	other := given.Keys
	switch {
	case given.Algorithm == aka.XOR:
		return all
	case len(given.OP) > 0:
		other.OPc = given.OP
		all = append(all, guess{other, mixedUp, words.opIsOPc})
	default:
		other, _ = given.WithOP(given.OPc) // OP is as long as OPc
		all = append(all, guess{other, mixedUp, words.opcIsOP})
	}
	if len(given.OP) == 0 && len(given.K) == len(given.OPc) {
		other.K, other.OPc = given.OPc, given.K
		all = append(all, guess{other, "K and OPc swapped", errors.New("the value given for K is the card's OPc, and the reverse")})
	}
	xor := aka.Keys{Algorithm: aka.XOR, K: given.K}
	if _, err := aka.New(xor); err == nil {
		all = append(all, guess{xor, "the same K, but for XOR", XORError{errors.New("the card uses the XOR test algorithm")}})
	}
	return all
}

func (c *checker) checkKeys(row sheet.Row) {
	s := c.about(keysClause, "keys")
	keys, err := subscriber.Keys(row, c.Keys)
	switch {
	case errors.Is(err, subscriber.ErrNoK):
		s.recordReason(NotChecked, "", "", err)
		return
	case err != nil:
		c.blameSheet(s, err)
		return
	case keys == nil:
		return
	}
	var op []byte
	if row.OperatorKey() == sheet.OP {
		op, _ = text.ParseHex(row.Cells[sheet.OP]) // Row.Keys has read it
	}
	proof, fitting, err := c.proveAny(guesses(GivenKeys{*keys, op}, sheetWords))
	if errors.Is(err, cardio.MACFailure) && row.GuessesXOR(c.Keys) {
		s.record(NotChecked, "", "", fmt.Sprintf("line %d has no opc or op, and K alone does not work as for the XOR algorithm", row.Line))
		return
	}
	s.recordProof(sheetWords, keys.Algorithm, proof, fitting, err)
	if err != nil && !errors.Is(err, cardio.MACFailure) {
		return
	}
	c.compared = append(c.compared, sheet.K)
	if keys.Algorithm != aka.XOR {
		c.compared = append(c.compared, row.OperatorKey())
	}
	if err == nil && fitting.mistake == "" && !c.Programmed {
		c.checkOtherKeys(*keys)
	}
}

func (c *checker) checkGivenKeys() {
	proof, fitting, err := c.proveAny(guesses(*c.Given, givenWords))
	c.about(keysClause, "keys").recordProof(givenWords, c.Given.Algorithm, proof, fitting, err)
}

// recordProof records what proveAny has returned.
func (s subject) recordProof(words keyWords, algorithm aka.Algorithm, proof string, fitting guess, err error) {
	switch {
	case errors.Is(err, cardio.MACFailure):
		s.record(Fail, words.keys+" for "+string(algorithm), "others", "the card refused the MAC, and mixing up OP and OPc is not the cause")
	case err != nil:
		s.unreadable(err)
	case fitting.mistake != "":
		s.recordReason(Fail, words.keys, fitting.mistake, fitting.reason)
	default:
		s.record(Pass, "", proof, "")
	}
}

// proveAny stops at the first guess whose MAC the card does not refuse.
func (c *checker) proveAny(guesses []guess) (proof string, fitting guess, err error) {
	for _, g := range guesses {
		proof, err = c.prove(g.keys)
		if !errors.Is(err, cardio.MACFailure) {
			return proof, g, err
		}
	}
	return "", guess{}, err
}

func randomRAND() (r aka.RAND) {
	_, _ = rand.Read(r[:]) // crypto/rand never fails
	return r
}

// nextSEQ is the step to an SQN that is fresh in every slot, above an IND of 5 bits (TS 33.102 C.3.2).
const nextSEQ = 1 << 5

// prove sends SQN 0, which is never fresh, so a card that checks it signs its own SQN and stores nothing.
func (c *checker) prove(keys aka.Keys) (proof string, _ error) {
	network, err := aka.New(keys)
	if err != nil {
		return "", err
	}
	sqnMS, err := c.challenge(network, 0)
	if err != nil {
		return "", err
	}
	if sqnMS == nil {
		return "proved by RES; the card took SQN 0, as a card may that is new or does not check SQN", nil
	}
	c.SQNMS = new(uint64(*sqnMS))
	if keys.Algorithm != aka.XOR {
		return fmt.Sprintf("proved by AUTS, SQN_MS=%d", *sqnMS), nil
	}
	// Under XOR, a MAC and an AUTS depend on only the first 9 bytes of K (TS 34.108 8.1.2.1).
	fresh := *sqnMS + nextSEQ
	sqnMS, err = c.challenge(network, fresh)
	if err != nil {
		return "", err
	}
	if sqnMS != nil {
		return "", errors.New("the card refused a fresh SQN, and an AUTS shows only part of an XOR key")
	}
	c.SQNMS = new(uint64(fresh))
	return fmt.Sprintf("proved by RES, which used up SQN %d, since an AUTS shows only part of an XOR key", fresh), nil
}

// challenge verifies the card's answer. It returns SQN_MS if that is an AUTS.
func (c *checker) challenge(network *aka.Subscriber, sqn aka.SQN) (*aka.SQN, error) {
	challenge, expected := network.Vector(randomRAND(), sqn, aka.AMF{0x80, 0x00})
	answer, err := c.card.Authenticate(challenge)
	if err != nil {
		return nil, err
	}
	if answer.AUTS != nil {
		sqnMS, ok := network.VerifyAUTS(challenge.RAND, *answer.AUTS)
		if !ok {
			return nil, errors.New("the card took the MAC, but its AUTS does not verify")
		}
		return &sqnMS, nil
	}
	got := answer.Result
	// A card may shorten RES, down to 4 bytes (TS 33.102 6.3.7).
	sameRES := bytes.HasPrefix(expected.RES, got.RES)
	sameKeys := bytes.Equal(got.CK, expected.CK) && bytes.Equal(got.IK, expected.IK)
	if !sameRES || !sameKeys {
		return nil, errors.New("the card took the challenge, but its RES, CK or IK differ from those of these keys")
	}
	return nil, nil
}

// checkWrongMAC needs no keys: a random AUTN is wrong under any keys.
func (c *checker) checkWrongMAC() {
	s := c.about(keysClause, "wrong MAC refused")
	_, err := c.card.Authenticate(aka.Challenge{RAND: randomRAND(), AUTN: aka.AUTN(randomRAND())})
	switch {
	case errors.Is(err, cardio.MACFailure):
		s.expect(true, "SW 9862", "SW 9862")
	case err == nil:
		s.expect(false, "SW 9862", "an answer")
	default:
		s.unreadable(err)
	}
}
