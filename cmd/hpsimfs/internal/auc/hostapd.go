package auc

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// Centre answers the requests of hostapd, one at a time:
//
//	AKA-REQ-AUTH imsi         AKA-RESP-AUTH imsi RAND AUTN IK CK RES, or AKA-RESP-AUTH imsi FAILURE
//	AKA-AUTS imsi AUTS RAND   no answer; a new request follows
type Centre struct {
	source        Source
	log           func(line string)
	subscriptions map[string]*subscription
}

// New returns a centre. It keeps an IMSI's keys once the source has given them. No line of the log holds a key.
func New(source Source, log func(line string)) *Centre {
	return &Centre{source: source, log: log, subscriptions: map[string]*subscription{}}
}

// isIdentity reports whether hostapd may send a word as an IMSI. It passes on the peer's identity unchecked.
func isIdentity(word string) bool {
	return len(word) <= 20 && !strings.ContainsFunc(word, func(r rune) bool { return r < '!' || r > '~' })
}

// answer returns the reply to a datagram, or nothing if it takes none.
func (c *Centre) answer(datagram string) string {
	fields := strings.Fields(strings.TrimSuffix(datagram, "\x00"))
	if len(fields) < 2 || !isIdentity(fields[1]) {
		c.log("refused a malformed request")
		return "FAILURE"
	}
	verb, imsi, rest := fields[0], fields[1], fields[2:]
	failure := "AKA-RESP-AUTH " + imsi + " FAILURE"
	switch {
	case verb == "SIM-REQ-AUTH":
		c.log("refused a request for EAP-SIM, since an HPSIM has only AKA")
		return "SIM-RESP-AUTH " + imsi + " FAILURE"
	case !text.IsDigits(imsi, 6, 15):
		c.log("refused a malformed request, whose IMSI is not 6 to 15 digits")
		return failure
	case verb == "AKA-REQ-AUTH" && len(rest) == 0:
		vector, err := c.vector(imsi)
		if err != nil {
			c.log(fmt.Sprintf("%s: refused: %v", imsi, err))
			return failure
		}
		return "AKA-RESP-AUTH " + imsi + " " + vector
	case verb == "AKA-AUTS" && len(rest) == 2:
		err := c.resynchronise(imsi, rest[0], rest[1])
		if err != nil {
			c.log(fmt.Sprintf("%s: not resynchronised: %v", imsi, err))
		}
		if errors.Is(err, errMalformedAUTS) {
			return failure
		}
		return "" // hostapd would take any reply for the one to its next request
	default:
		c.log(imsi + ": refused a malformed request")
		return failure
	}
}

func (c *Centre) subscription(imsi string) (*subscription, error) {
	if s, ok := c.subscriptions[imsi]; ok {
		return s, nil
	}
	keys, firstSQN, err := c.source(imsi)
	if err != nil {
		return nil, err
	}
	subscriber, err := aka.New(keys)
	if err != nil {
		return nil, err
	}
	firstSEQ := max(1, firstSQN>>indBits)
	s := &subscription{Subscriber: subscriber, seq: firstSEQ - 1}
	c.subscriptions[imsi] = s
	return s, nil
}

func (c *Centre) vector(imsi string) (string, error) {
	s, err := c.subscription(imsi)
	if err != nil {
		return "", err
	}
	challenge, result, err := s.vector()
	if err != nil {
		return "", err
	}
	c.log(fmt.Sprintf("%s: gave a vector with SQN %d", imsi, s.sqn()))
	return fmt.Sprintf("%x %x %x %x %x", challenge.RAND, challenge.AUTN, result.IK, result.CK, result.RES), nil
}

var errMalformedAUTS = errors.New("the request is malformed: AUTS must be 28 hex digits, and RAND 32")

func (c *Centre) resynchronise(imsi, autsDigits, randDigits string) error {
	auts, err := hex.DecodeString(autsDigits)
	if err != nil || len(auts) != len(aka.AUTS{}) {
		return errMalformedAUTS
	}
	random, err := hex.DecodeString(randDigits)
	if err != nil || len(random) != len(aka.RAND{}) {
		return errMalformedAUTS
	}
	s, err := c.subscription(imsi)
	if err != nil {
		return err
	}
	summary, err := s.resynchronise(aka.RAND(random), aka.AUTS(auts))
	if err != nil {
		return err
	}
	c.log(imsi + ": " + summary)
	return nil
}
