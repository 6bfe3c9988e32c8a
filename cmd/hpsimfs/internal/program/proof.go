package program

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/check"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// unproved is an application that does not answer with the row's keys.
type unproved struct {
	place

	cause string
}

// lacking returns the applications that do not prove to have the row's keys.
func (j *job) lacking(c *cardio.Card, apps []place) ([]unproved, error) {
	var lacking []unproved
	for _, app := range apps {
		err := prove(c, app.path, *j.subscriber.keys)
		switch {
		case errors.Is(err, cardio.PINRequired), errors.Is(err, cardio.Blocked):
			return nil, fmt.Errorf("%s is locked, so its keys cannot be proved; give --pin-file, or the sheet a pin column", app.name)
		case errors.Is(err, cardio.NoCard), errors.Is(err, cardio.OutcomeUnknown), errors.Is(err, cardio.Interrupted):
			return nil, err
		case err != nil: // a card without keys yet may refuse in any way
			lacking = append(lacking, unproved{app, err.Error()})
		}
	}
	return lacking, nil
}

func prove(c *cardio.Card, adf codec.Path, keys aka.Keys) error {
	if keys.Algorithm == aka.XOR {
		return proveXOR(c, adf, keys)
	}
	return check.ProveKeys(c, adf, keys)
}

// proveXOR wants CK, even if that uses up an SQN. Under XOR, a MAC
// and an AUTS depend on only the first 9 bytes of K (TS 34.108 8.1.2.1).
func proveXOR(c *cardio.Card, adf codec.Path, keys aka.Keys) error {
	const nextSEQ = 1 << 5 // above an IND of 5 bits (TS 33.102 C.3.2)
	subscriber, err := aka.New(keys)
	if err != nil {
		return err
	}
	var sqn aka.SQN
	for range 2 {
		var random aka.RAND
		_, _ = rand.Read(random[:]) // crypto/rand never fails
		challenge, expected := subscriber.Vector(random, sqn, aka.AMF{0x80, 0x00})
		answer, err := c.AuthenticateIn(adf, challenge)
		switch {
		case err != nil:
			return err
		case answer.AUTS != nil:
			sqnMS, _ := subscriber.VerifyAUTS(random, *answer.AUTS) // after a wrong one, the next challenge fails
			sqn = sqnMS + nextSEQ
		case !bytes.Equal(answer.Result.CK, expected.CK):
			return errors.New("the card took the challenge, but its CK differs")
		default:
			return nil
		}
	}
	return errors.New("the card refused a fresh SQN")
}

// proveKeys shows by AUTHENTICATE that every application answers with the keys that were written.
func (j *job) proveKeys(c *cardio.Card) error {
	apps, err := applications(c)
	if err != nil {
		return err
	}
	lacking, err := j.lacking(c, apps)
	if err != nil || len(lacking) == 0 {
		return err
	}
	var names []string
	for _, app := range lacking {
		names = append(names, app.name)
	}
	return fmt.Errorf("the keys were written, but the card does not answer with them in %s (%s); do not use this card",
		strings.Join(names, " and "), lacking[0].cause)
}
