// Package auc is an authentication centre for a lab (TS 33.102 6.3), which answers hostapd's eap_sim_db requests.
package auc

import (
	"crypto/rand"
	"errors"
	"fmt"

	"hpsimfs/codec/aka"
)

// An SQN is SEQ and then IND, which chooses one of the card's slots (C.1.1.1, C.3.2).
const (
	indBits = 5
	lastIND = 1<<indBits - 1
	lastSEQ = aka.MaxSQN >> indBits
)

// amf has the separation bit, without which a peer refuses EAP-AKA'. EAP-AKA ignores it.
var amf = aka.AMF{0x80, 0}

// ErrUnknown is the error of a [Source] that lacks an IMSI.
var ErrUnknown = errors.New("this IMSI is unknown")

// Source returns a subscriber's keys, and the lowest SQN that its card is thought to take, or 0.
type Source func(imsi string) (aka.Keys, aka.SQN, error)

// subscription is what the centre holds for one IMSI.
type subscription struct {
	*aka.Subscriber

	// seq and ind are of the latest vector. SEQ falls only when IND rises, so no SQN comes twice.
	seq, ind   aka.SQN
	latestRAND *aka.RAND
}

func (s *subscription) sqn() aka.SQN { return s.seq<<indBits | s.ind }

// vector makes the next authentication vector (6.3.2).
func (s *subscription) vector() (aka.Challenge, aka.Result, error) {
	if s.seq >= lastSEQ {
		return aka.Challenge{}, aka.Result{}, errors.New("its sequence numbers are used up")
	}
	s.seq++
	s.latestRAND = new(aka.RAND)
	_, _ = rand.Read(s.latestRAND[:]) // crypto/rand never fails
	challenge, result := s.Vector(*s.latestRAND, s.sqn(), amf)
	return challenge, result, nil
}

// resynchronise follows an AUTS (6.3.5), and says what it did.
func (s *subscription) resynchronise(random aka.RAND, auts aka.AUTS) (string, error) {
	sqnMS, ok := s.VerifyAUTS(random, auts)
	if !ok {
		return "", errors.New("its AUTS has a wrong MAC")
	}
	seqMS := sqnMS >> indBits
	// If the card refuses the latest SQN though its own is lower, the latest is too far ahead (C.2.1).
	tooFarAhead := s.latestRAND != nil && random == *s.latestRAND
	switch {
	case seqMS >= s.seq:
		s.seq = seqMS
	case !tooFarAhead:
		return fmt.Sprintf("ignored an old AUTS, of SQN %d", sqnMS), nil
	case s.ind == lastIND:
		return "", fmt.Errorf("the card is at SQN %d, and going back once more could repeat one", sqnMS)
	default:
		s.seq = seqMS
		s.ind++
	}
	s.latestRAND = nil
	return fmt.Sprintf("resynchronised: the card is at SQN %d", sqnMS), nil
}
