package check

import (
	"errors"
	"fmt"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/inspect"
	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
	"hpsimfs/codec"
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

// keyWords are the parts of a report that depend on whether the keys came from a sheet or from flags.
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

// guess is one way to read the given keys. It has a mistake and a reason, unless it takes the keys as they are given.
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
	case DisprovesKeys(err):
		s.recordReason(Fail, "", "", err)
	case err != nil:
		s.unanswered(err)
	case fitting.mistake != "":
		s.recordReason(Fail, words.keys, fitting.mistake, fitting.reason)
	default:
		s.record(Pass, "", proof, "")
	}
}

// proveAny tries the guesses in turn, and returns the first whose MAC the card does not refuse.
func (c *checker) proveAny(guesses []guess) (proof string, fitting guess, refusal error) {
	for _, g := range guesses {
		proved, err := prove(c.card.Authenticate, g.keys)
		if !errors.Is(err, cardio.MACFailure) {
			c.SQNMS = proved.sqnMS
			return proved.text, g, err
		}
		refusal = err
	}
	return "", guess{}, refusal
}

// checkOtherKeys looks for the row's keys wherever else program writes them.
// The report's last line must be the one that passed the keys of the application in use.
func (c *checker) checkOtherKeys(keys aka.Keys) {
	s := c.about(keysClause, "keys")
	card, reachesAll := c.card.(challenger)
	if !reachesAll && len(c.layout.Applications) > 1 {
		c.Lines[len(c.Lines)-1].Note = "a mount takes no challenge for the card's other applications, so their keys are not proved"
	}
	for _, app := range c.layout.Applications {
		if !reachesAll || app.Path == c.adf {
			continue
		}
		switch err := ProveKeys(card, app.Path, keys); {
		case DisprovesKeys(err):
			s.warn(fmt.Errorf("%s does not answer with the sheet's keys: %w", app.Name, err))
		case err != nil:
			s.notCompared(fmt.Errorf("%s: %w", app.Name, err))
		}
	}
	stray, err := StrayKey(c.CardType, keys, func(p codec.Path) ([]byte, error) { return c.card.Read(p, 0) })
	if err != nil {
		s.notCompared(err)
	}
	if stray != "" {
		s.record(Warn, "", "", "the card has another "+stray)
	}
}

// StrayKey names a key of the card that no challenge can prove, such as that for GSM, if it is readable and differs from the given K.
func StrayKey(cardType inspect.CardType, keys aka.Keys, read codec.ReadFile) (stray string, fault error) {
	maker, known := cardType.Maker()
	if !known || maker.Keys.Stray == nil {
		return "", nil
	}
	stray = maker.Keys.Stray(keys, func(p codec.Path) ([]byte, error) {
		content, err := read(p)
		if err != nil && !isHidden(err) {
			fault = err
		}
		return content, err
	})
	return stray, fault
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
		s.unanswered(err)
	}
}

// unanswered records a challenge that the card has neither answered nor refused for its MAC.
func (s subject) unanswered(err error) {
	s.failure = NotChecked
	s.unreadable(err)
}
