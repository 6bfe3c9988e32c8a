package pcsc

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"hpsimfs/cardio"
)

// upsetReader is a reader in a state that a cold reset ends, unless its card is pulled or dead.
type upsetReader struct {
	service

	pulled, mute bool
	dead         bool // no reset helps
	seemsEmpty   bool
	resets       int
}

func (u *upsetReader) sharedReader() *reader {
	return &reader{establish: func() (service, error) { return u, nil }, selector: "0", shared: true}
}

func (*upsetReader) Release()                        {}
func (*upsetReader) Disconnect(disposition)          {}
func (*upsetReader) Transmit([]byte) ([]byte, error) { return nil, notTransacted }
func (*upsetReader) Status() ([]byte, error)         { return []byte{0x3B, 0}, nil }
func (*upsetReader) ListReaders() ([]string, error)  { return []string{"Alpha 00 00"}, nil }

func (u *upsetReader) GetStatusChange(states []readerState) error {
	if !u.seemsEmpty {
		states[0].flags = statePresent
	}
	return nil
}

func (u *upsetReader) Connect(_ string, mode shareMode) (bool, error) {
	switch {
	case mode == shareDirect:
		return false, nil
	case u.seemsEmpty:
		return false, noSmartcard
	case u.mute: // to its PPS
		return false, unresponsiveCard
	default:
		return false, nil
	}
}

func (u *upsetReader) Reconnect() (bool, error) {
	u.resets++
	u.mute, u.seemsEmpty = false, u.pulled
	switch {
	case u.pulled:
		return false, noSmartcard
	case u.dead:
		return false, unresponsiveCard
	default:
		return false, nil
	}
}

func TestACardIsFoundBehindAFailureToConnect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, u := range []upsetReader{{seemsEmpty: true}, {mute: true}, {seemsEmpty: true, pulled: true}} {
			if _, err := u.sharedReader().Connect(); (err != nil) != u.pulled {
				t.Errorf("%+v: %v", u, err)
			}
		}
	})
}

func TestALostCommandIsPutInWords(t *testing.T) {
	for words, u := range map[string]upsetReader{
		"did not answer a command, and was reset": {},
		"was cut: there is no card":               {pulled: true},
		"the right way round":                     {dead: true},
	} {
		r := u.sharedReader()
		r.svc = &u
		_, err := r.Transmit(nil)
		if !strings.Contains(err.Error(), words) || errors.Is(err, cardio.NoCard) || u.resets != 1 {
			t.Errorf("%+v: %v", u, err)
		}
	}
}
