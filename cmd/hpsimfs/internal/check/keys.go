package check

import (
	"bytes"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

const keysClause = "7.1.1"

// guess is one reading of a row's keys. Any but the first is a mistake worth naming.
type guess struct {
	keys    aka.Keys
	mistake string
}

// guesses returns the keys as the row gives them, and then the usual mistakes.
func guesses(row sheet.Row, keys aka.Keys) ([]guess, error) {
	values := map[sheet.Column][]byte{}
	for _, column := range []sheet.Column{sheet.K, sheet.OPc, sheet.OP} {
		if sheet.IsScientific(row.Cells[column]) {
			return nil, fmt.Errorf("a spreadsheet turned %s into a number, and digits are lost; %s", column, sheet.Cure)
		}
		value, err := text.ParseHex(row.Cells[column])
		if err != nil {
			return nil, fmt.Errorf("%s: %w", column, err)
		}
		values[column] = value
	}
	keys.K = values[sheet.K]
	keys.OPc = values[sheet.OPc]
	isOP := len(keys.OPc) == 0
	if isOP {
		keys.OPc = values[sheet.OP]
	}
	keys.Algorithm = cmp.Or(keys.Algorithm, algorithmFor(keys.OPc))
	derived, err := keys.WithOP(keys.OPc)
	switch {
	case err != nil:
		return nil, err
	case keys.Algorithm == aka.XOR:
		return []guess{{keys: keys}}, nil
	case isOP:
		return []guess{{keys: derived}, {keys, "the value in the sheet's op column is the card's OPc; name the column opc"}}, nil
	default:
		return []guess{{keys: keys}, {derived, "the value in the sheet's opc column is the card's OP; name the column op"}}, nil
	}
}

// algorithmFor tells the algorithm by the length of its OPc or OP.
func algorithmFor(opc []byte) aka.Algorithm {
	switch len(opc) {
	case 0:
		return aka.XOR
	case 32:
		return aka.TUAK
	default:
		return aka.Milenage
	}
}

func (c *checker) checkKeys(row sheet.Row) {
	s := c.about(keysClause, "keys")
	k, hasKColumn := row.Cells[sheet.K]
	if k == "" {
		hasOperatorKey := row.Cells[sheet.OPc] != "" || row.Cells[sheet.OP] != ""
		if hasKColumn || hasOperatorKey {
			s.record(NotChecked, "", "", fmt.Sprintf("line %d has no ki or k", row.Line))
		}
		return
	}
	tries, err := guesses(row, c.Keys)
	if err != nil {
		c.blameSheet(s, fmt.Errorf("line %d: %w", row.Line, err))
		return
	}
	for _, g := range tries {
		proof, err := c.prove(g.keys)
		switch {
		case errors.Is(err, cardio.MACFailure):
			continue
		case err != nil:
			s.unreadable(err)
		case g.mistake != "":
			s.record(Fail, "the sheet's keys", "OP and OPc mixed up", g.mistake)
		default:
			s.record(Pass, "", proof, "")
		}
		return
	}
	xorWasAGuess := c.Keys.Algorithm == "" && tries[0].keys.Algorithm == aka.XOR
	if xorWasAGuess {
		s.record(NotChecked, "", "", fmt.Sprintf("line %d has no opc or op, and K alone does not work as for the XOR algorithm", row.Line))
		return
	}
	s.record(Fail, "the sheet's keys for "+string(tries[0].keys.Algorithm), "others", "the card refused the MAC, and mixing up OP and OPc is not the cause")
}

func randomRAND() (r aka.RAND) {
	_, _ = rand.Read(r[:]) // crypto/rand never fails
	return r
}

// prove sends SQN 0, which is never fresh, so the card signs its own SQN and stores nothing.
func (c *checker) prove(keys aka.Keys) (proof string, _ error) {
	subscriber, err := aka.New(keys)
	if err != nil {
		return "", err
	}
	challenge, expected := subscriber.Vector(randomRAND(), 0, aka.AMF{0x80, 0x00})
	answer, err := c.card.Authenticate(challenge)
	if err != nil {
		return "", err
	}
	if answer.AUTS != nil {
		sqnMS, ok := subscriber.VerifyAUTS(challenge.RAND, *answer.AUTS)
		if !ok {
			return "", errors.New("the card took the MAC, but its AUTS does not verify")
		}
		c.SQNMS = new(uint64(sqnMS))
		return fmt.Sprintf("proved by AUTS, SQN_MS=%d", sqnMS), nil
	}
	got := answer.Result
	// A card may shorten RES, down to 4 bytes (TS 33.102 6.3.7).
	sameRES := bytes.HasPrefix(expected.RES, got.RES)
	sameKeys := bytes.Equal(got.CK, expected.CK) && bytes.Equal(got.IK, expected.IK)
	if !sameRES || !sameKeys {
		return "", errors.New("the card took the challenge, but its RES, CK or IK differ from those of the sheet's keys")
	}
	return "proved by RES; the card took SQN 0, so it accepts any SQN", nil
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
