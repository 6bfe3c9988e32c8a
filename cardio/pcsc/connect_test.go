package pcsc

import (
	"bytes"
	"encoding/hex"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
)

// oneCard is a reader whose card takes a while to connect to, and changes its ATR and protocol at a reset.
type oneCard struct {
	service

	flags                         uint
	delay                         time.Duration
	contexts, connections, resets atomic.Int32
}

func (c *oneCard) reader(shared bool) *reader {
	establish := func() (service, error) {
		c.contexts.Add(1)
		return c, nil
	}
	return &reader{establish: establish, selector: "0", shared: shared}
}

func (c *oneCard) Release()                     { c.contexts.Add(-1) }
func (c *oneCard) Disconnect(disposition)       { c.connections.Add(-1) }
func (*oneCard) ListReaders() ([]string, error) { return []string{"Alpha 00 00"}, nil }
func (c *oneCard) Status() ([]byte, error)      { return []byte{0x3B, byte(c.resets.Load())}, nil }

func (c *oneCard) GetStatusChange(states []readerState) error {
	states[0].flags = statePresent | c.flags
	return nil
}

func (c *oneCard) Connect(string, shareMode) (bool, error) {
	time.Sleep(c.delay)
	c.connections.Add(1)
	return false, nil
}

func (c *oneCard) Reconnect() (bool, error) {
	c.resets.Add(1)
	return true, nil
}

func TestOnlyAnExclusiveConnectionResetsHoweverSlowTheCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for shared, atr := range map[bool][]byte{true: {0x3B, 0}, false: {0x3B, 1}} {
			card := &oneCard{delay: 25 * time.Second}
			c, err := card.reader(shared).Connect()
			if err != nil || !bytes.Equal(c.ATR, atr) || c.T1 == shared {
				t.Errorf("%+v, %v", c, err)
			}
		}
	})
}

func TestWaitingForATransactionLeavesNothingBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		for _, shared := range []bool{true, false} {
			card := &oneCard{flags: stateInUse, delay: time.Hour}
			r := card.reader(shared)
			start := time.Now()
			for range 10 {
				_, err := r.Connect()
				if !errors.Is(err, cardio.ErrBusy) || !strings.Contains(err.Error(), "transaction") {
					t.Fatal(err)
				}
			}
			if time.Since(start) >= 30*time.Second || card.contexts.Load() != 1 {
				t.Errorf("%d connections wait after %s", card.contexts.Load(), time.Since(start))
			}
			time.Sleep(time.Hour)
			if card.contexts.Load() != 0 || card.connections.Load() != 0 || card.resets.Load() != 0 {
				t.Errorf("%d contexts, %d connections, %d resets", card.contexts.Load(), card.connections.Load(), card.resets.Load())
			}
			card.delay = time.Second
			if _, err := r.Connect(); err != nil {
				t.Error(err)
			}
		}
	})
}

func TestWhichATRsArePlainlyAUICCs(t *testing.T) {
	for text, want := range map[string]bool{
		"3b9f96801f878031e073fe211b674a4c753034054ba9":     true,  // sysmoISIM-SJA2
		"3b9f96803fc7828031e073fe211b674a4c753034054ba9":   true,  // with a TB for T=15 too
		"3bda18ff81b1fe751f030031c573c001400090000c":       false, // OpenPGP card
		"3bfd1300008131fe158073c021c057597562694b657940":   false, // YubiKey 5
		"3bde18ff8191fe1fc38031815448534d317380214081071c": false, // SmartCard-HSM
		"3b00":     false,
		"3b800181": false,
	} {
		atr, _ := hex.DecodeString(text)
		if isUICCsATR(atr) != want {
			t.Errorf("%s: want %t", text, want)
		}
		for n := range min(len(atr), 10) {
			if isUICCsATR(atr[:n]) {
				t.Errorf("%x is cut short", atr[:n])
			}
		}
	}
}

func TestOnlyAComingOrGoingIsNews(t *testing.T) {
	for flags, isNews := range map[uint]bool{
		statePresent | stateMute: false, statePresent | stateExclusive: false, statePresent | 2<<eventShift: true, 0: true,
	} {
		if sameState(readerState{flags: statePresent}, readerState{flags: flags}) == isNews {
			t.Errorf("%#x: want %t", flags, isNews)
		}
	}
}

// removedReader answers as pcscd does once it has taken a reader off its list, which it never does with a virtual one.
type removedReader struct{ service }

func (removedReader) BeginTransaction() error         { return invalidValue }
func (removedReader) Status() ([]byte, error)         { return nil, invalidValue }
func (removedReader) Transmit([]byte) ([]byte, error) { return nil, invalidValue }

func TestTheHandleOfARemovedReader(t *testing.T) {
	for _, shared := range []bool{true, false} {
		r := &reader{svc: removedReader{}, shared: shared}
		_, unsent := r.Transmit(nil)
		for _, err := range []error{r.Begin(), unsent} {
			if !errors.Is(err, cardio.NoCard) || !strings.Contains(err.Error(), "plug it in again") {
				t.Error(err)
			}
		}
	}
}
