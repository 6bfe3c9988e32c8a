package pcsc

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
)

// stuckReader is a reader in a state that a cold reset ends, unless its card is pulled or dead.
type stuckReader struct {
	service

	pulled, mute bool
	dead         bool // no reset helps
	seemsEmpty   bool
	events       func() uint
	resets       int
}

func (u *stuckReader) sharedReader() *reader {
	return &reader{establish: func() (service, error) { return u, nil }, selector: "0", shared: true}
}

func (*stuckReader) Release()                        {}
func (*stuckReader) Disconnect(disposition)          {}
func (*stuckReader) Transmit([]byte) ([]byte, error) { return nil, notTransacted }
func (*stuckReader) Status() ([]byte, error)         { return []byte{0x3B, 0}, nil }
func (*stuckReader) ListReaders() ([]string, error)  { return []string{"Alpha 00 00"}, nil }

func (u *stuckReader) GetStatusChange(states []readerState) error {
	if !u.seemsEmpty {
		states[0].flags = statePresent
	}
	if u.events != nil {
		states[0].flags |= u.events() << eventShift
	}
	return nil
}

func (u *stuckReader) Connect(_ string, mode shareMode) (bool, error) {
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

func (u *stuckReader) Reconnect() (bool, error) {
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
		for _, u := range []stuckReader{{seemsEmpty: true}, {mute: true}, {seemsEmpty: true, pulled: true}} {
			if _, err := u.sharedReader().Connect(); (err != nil) != u.pulled {
				t.Errorf("%+v: %v", u, err)
			}
		}
	})
}

func TestNoSessionStartsThatPcscdIsAboutToEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		u := &stuckReader{}
		r := u.sharedReader()
		// The count is 0 at first, 1 after the false removal, and 2 after the insertion that follows it.
		for _, step := range []struct {
			count      uint
			next, wait time.Duration
		}{{0, time.Hour, 0}, {1, time.Second, time.Second}, {4, time.Hour, 0}, {1, time.Hour, 2 * time.Second}, {1, time.Hour, 0}} {
			start := time.Now()
			u.events = func() uint { return step.count + uint(time.Since(start)/step.next) }
			if _, err := r.Connect(); err != nil || time.Since(start).Round(time.Second) != step.wait {
				t.Errorf("%+v: %v after %s", step, err, time.Since(start))
			}
			r.Disconnect(false)
		}
	})
}

func TestALostCommandIsPutInWords(t *testing.T) {
	for words, u := range map[string]stuckReader{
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
