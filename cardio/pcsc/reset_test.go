package pcsc

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"

	"hpsimfs/cardio"
)

// usbReader is pcscd with a USB reader, which the tests' imitation of a serial one cannot show:
// pcscd looks at it only as a connection ends. The reader cuts the power of a mute card.
type usbReader struct {
	service

	pulled, mute bool
	dead         bool // no reset helps
	lostPower    bool // and libccid has not yet reported it
	seemsEmpty   bool
	resets       int
}

func (u *usbReader) reader(shared bool) *reader {
	return &reader{establish: func() (service, error) { return u, nil }, selector: "0", shared: shared}
}

func (*usbReader) Release()                       {}
func (*usbReader) Status() ([]byte, error)        { return []byte{0x3B, 0}, nil }
func (*usbReader) ListReaders() ([]string, error) { return []string{"Alpha 00 00"}, nil }

func (u *usbReader) GetStatusChange(states []readerState) error {
	if !u.seemsEmpty {
		states[0].flags = statePresent
	}
	return nil
}

func (u *usbReader) Connect(_ string, mode shareMode) (bool, error) {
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

func (u *usbReader) Reconnect() (bool, error) {
	u.resets++
	u.lostPower, u.mute, u.seemsEmpty = false, false, u.pulled
	switch {
	case u.pulled:
		return false, noSmartcard
	case u.dead:
		return false, unresponsiveCard
	default:
		return false, nil
	}
}

func (u *usbReader) Disconnect(disposition) {
	u.seemsEmpty = u.lostPower || u.pulled
	u.lostPower = false
}

func (u *usbReader) Transmit([]byte) ([]byte, error) {
	u.lostPower = true
	return nil, notTransacted
}

func TestLeavingAfterALossOfPowerStrandsNoReader(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, shared := range []bool{false, true} {
			for _, lostPower := range []bool{false, true} {
				u := &usbReader{}
				r := u.reader(shared)
				_, err := r.Connect()
				u.lostPower = lostPower
				r.Disconnect(!shared)
				if err != nil || u.seemsEmpty || shared && !lostPower && u.resets > 0 {
					t.Errorf("shared %t, lost power %t: %+v, %v", shared, lostPower, u, err)
				}
			}
		}
	})
}

func TestACardIsFoundBehindAFailureToConnect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, u := range []usbReader{{seemsEmpty: true}, {mute: true}, {seemsEmpty: true, pulled: true}} {
			if _, err := u.reader(true).Connect(); (err != nil) != u.pulled {
				t.Errorf("%+v: %v", u, err)
			}
		}
	})
}

func TestALostCommandIsPutInWords(t *testing.T) {
	for words, u := range map[string]usbReader{
		"did not answer a command, and was reset": {},
		"was cut: there is no card":               {pulled: true},
		"the right way round":                     {dead: true},
	} {
		r := u.reader(true)
		r.svc = &u
		_, err := r.Transmit(nil)
		if !strings.Contains(err.Error(), words) || errors.Is(err, cardio.NoCard) || u.resets != 1 {
			t.Errorf("%+v: %v", u, err)
		}
	}
}
