package pcsc

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
)

// fakeService has what a virtual reader cannot do: names that change, and polkit. A name with a * holds a card.
type fakeService struct {
	service

	names   []string
	connect error
}

func (*fakeService) Release()                         {}
func (*fakeService) Reconnect() (bool, error)         { return false, nil }
func (*fakeService) Disconnect(disposition)           {}
func (*fakeService) Status() ([]byte, error)          { return []byte{0x3B, 0}, nil }
func (f *fakeService) ListReaders() ([]string, error) { return f.names, nil }

func (f *fakeService) Connect(string, shareMode) (bool, error) { return false, f.connect }

func (*fakeService) GetStatusChange(states []readerState) error {
	for i, s := range states {
		if strings.Contains(s.name, "*") {
			states[i].flags = statePresent
			states[i].atr = emulator.Demo().ATR
		}
	}
	return nil
}

func (f *fakeService) reader(selector string) *reader {
	return &reader{establish: func() (service, error) { return f, nil }, selector: selector}
}

func TestChoice(t *testing.T) {
	f := &fakeService{names: []string{"Alpha 00 00", "Beta* 01 00", "Beta 01 01"}}
	for selector, want := range map[string]string{
		"": "Beta* 01 00", "2": "Beta 01 01", "ALPHA": "Alpha 00 00", "beta": "fits several", "7": "no reader fits",
	} {
		c, err := f.reader(selector).Connect()
		if !strings.Contains(fmt.Sprint(c.Reader, err), want) {
			t.Errorf("%q: %s, %v", selector, c.Reader, err)
		}
	}
}

func TestAReaderIsFoundAgainUnderAnotherNumber(t *testing.T) {
	f := &fakeService{names: []string{"Alpha* 00 00", "Beta* 01 00"}}
	r := f.reader("0")
	for _, step := range []struct {
		names []string
		want  string
	}{{f.names, "Alpha* 00 00"}, {[]string{"Beta* 01 00"}, "is gone"}, {[]string{"Beta* 00 00", "Alpha* 01 00"}, "Alpha* 01 00"}} {
		f.names = step.names
		c, err := r.Connect()
		if !strings.Contains(fmt.Sprint(c.Reader, err), step.want) {
			t.Errorf("%v: %s, %v", step.names, c.Reader, err)
		}
		r.Disconnect(false)
	}
}

func TestRefusalsNameTheirCure(t *testing.T) {
	for refusal, cure := range map[code]string{securityViolation: "org.debian.pcsc-lite.access_card", sharingViolation: "close it"} {
		f := &fakeService{names: []string{"Alpha* 00 00"}, connect: refusal}
		_, err := f.reader("").Connect()
		if !errors.Is(err, cardio.Unavailable) || !strings.Contains(err.Error(), cure) {
			t.Error(err)
		}
		if need := cardio.LackOf(err).Need; (need == cardio.NeedSharing) != (refusal == sharingViolation) {
			t.Errorf("%v needs %q", err, need)
		}
	}
}

func TestANamesakeIsNotTakenForAnUnpluggedReader(t *testing.T) {
	f := &fakeService{names: []string{"Alpha* 00 00", "Alpha* 01 00"}}
	r := f.reader("0")
	_, first := r.Connect()
	f.names = f.names[1:]
	c, err := r.Connect()
	if first != nil || !errors.Is(err, cardio.NoCard) {
		t.Errorf("%s, %v", c.Reader, err)
	}
}
