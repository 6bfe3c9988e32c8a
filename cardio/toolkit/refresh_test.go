package toolkit

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

func TestRefreshShowsNewContent(t *testing.T) {
	for _, command := range []string{"010082", "010182 9207013f007fff6fad", "010282 9207013f007fff6fad", "010382", "010482", "010582", "010682"} {
		synctest.Test(t, func(t *testing.T) {
			p := newPuppet(t, Options{})
			p.expect("020082", "830100")
			p.Card.Transmit(unhex("00d683030103"))
			p.issue(command)
			synctest.Wait()
			p.do(func(c *cardio.Card) error {
				ad, err := c.Read(c.Application().Path.Child(codec.FIDAD), 0)
				reset := command == "010482"
				if codec.MNCLength(ad) != 3 || reset != (len(p.responses) == 0) || reset != (p.count(apdu.TerminalProfile) == 2) {
					t.Errorf("%s: EF_AD %x, %d responses", command, ad, len(p.responses))
				}
				return err
			})
		})
	}
}

// The headers of TS 102 221 11.1.1, 11.1.2 and 11.2.4.
const (
	terminating = "80f2020c"
	initialised = "80f2010c"
	closeApp    = "00a4044c"
	selectApp   = "00a40404"
	response    = "80140000"
)

// sessionSteps returns what the terminal did to applications since the latest FETCH.
func (p *puppet) sessionSteps() string {
	return strings.Join(regexp.MustCompile(`8.f20[12]..|0.a404..`).FindAllString(p.sinceFetch(), -1), " ")
}

// newTwoApplications returns a card with an HPSIM and a USIM, and the path of each.
func newTwoApplications(t *testing.T) (p *puppet, hpsim, usim codec.Path) {
	t.Helper()
	settings := emulator.Demo()
	settings.Applications = []codec.Kind{codec.HPSIM, codec.USIM}
	p = newPuppetOf(t, settings, Options{})
	p.do(func(c *cardio.Card) error {
		hpsim = c.Application().Path
		for app := range c.Applications() {
			if app.Path != hpsim {
				usim = app.Path
			}
		}
		return nil
	})
	return p, hpsim, usim
}

func naming(adf codec.Path) string { return fmt.Sprintf("af%02x%x", len(adf.AID()), adf.AID()) }

// The procedures are those of 6.4.7, TS 31.104 5.1.1.2 and 5.1.2, and TS 31.102 5.1.2.2.
func TestRefreshModes(t *testing.T) {
	p, hpsim, _ := newTwoApplications(t)
	for mode, steps := range map[string][]string{
		"00": {initialised},
		"01": {},
		"02": {initialised},
		"03": {initialised},
		"05": {terminating, closeApp, selectApp, initialised},
		"06": {terminating, selectApp, initialised},
	} {
		for _, aid := range []string{"", naming(hpsim)} {
			p.expect("01"+mode+"82 9205013f002f05"+aid, "830100")
			if got := p.sessionSteps(); got != strings.Join(steps, " ") {
				t.Errorf("mode %s %s: %s", mode, aid, got)
			}
		}
	}
}

func TestRefreshOfAnotherApplication(t *testing.T) {
	p, _, usim := newTwoApplications(t)
	for mode := range 7 {
		p.expect(fmt.Sprintf("01%02x82", mode)+naming(usim), "830108")
		if got := p.sinceFetch(); got != response {
			t.Errorf("mode %d of an inactive application: %s", mode, got)
		}
	}
	readAD := func(c *cardio.Card) error {
		_, err := c.Read(usim.Child(codec.FIDAD), 0)
		return err
	}
	p.do(readAD) // the USIM is now active, on channel 1
	for mode, steps := range map[string]string{"03": "", "05": "01a40404", "06": "01a40404"} {
		p.expect("01"+mode+"82"+naming(usim), "830100")
		if got := p.sessionSteps(); got != steps {
			t.Errorf("mode %s of an active application: %s", mode, got)
		}
		before := p.count(apdu.ReadBinary)
		p.do(readAD)
		if p.count(apdu.ReadBinary) == before {
			t.Errorf("mode %s left the file in the cache", mode)
		}
	}
}

// newForgetful returns a card with its PIN enabled and verified, which forgets its keys with its session.
func newForgetful(t *testing.T) *puppet {
	t.Helper()
	settings := emulator.Demo()
	settings.EnablePIN = true
	p := newPuppetOf(t, settings, Options{})
	p.do(func(c *cardio.Card) error {
		return c.Present(cardio.Presentation{INS: apdu.VerifyPIN, Key: apdu.PIN1, Secret: settings.PIN})
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	p.forgetful = true
	return p
}

func TestKeysOutlastAnApplicationReset(t *testing.T) {
	for _, command := range []string{"010582", "010682"} {
		p := newForgetful(t)
		p.expect(command, "830100")
		status := p.session.Status()
		if status.State != cardio.StateReady || !status.PIN.Verified || !status.ADM.Verified {
			t.Errorf("%s: %+v", command, status)
		}
		// The card itself is asked first, since the terminal would cure a refusal.
		for _, needsKey := range []string{"00b0870009", "00d683030102"} {
			if r := p.Card.Transmit(unhex(needsKey)); r[len(r)-2] != 0x90 {
				t.Errorf("%s: %s gives %x", command, needsKey, r)
			}
		}
		p.do(func(c *cardio.Card) error {
			// MILENAGE test set 1 of TS 35.208.
			challenge := aka.Challenge{
				RAND: aka.RAND(unhex("23553cbe9637a89d218ae64dae47bf35")),
				AUTN: aka.AUTN(unhex("55f328b43577b9b94a9ffac354dfafb3")),
			}
			answer, err := c.Authenticate(challenge)
			if fmt.Sprintf("%x", answer.Result.RES) != "a54211d5e3ba50bf" {
				t.Errorf("%s: RES %x", command, answer.Result.RES)
			}
			return errors.Join(err, c.Write(c.Application().Path.Child(codec.FIDAD), 0, 0, unhex("00000003")))
		})
	}
}

func TestAKeyThatCannotBeSentAgainIsNotCalledVerified(t *testing.T) {
	p := newForgetful(t)
	for range 2 { // the last try is never spent unasked
		p.Card.Transmit(unhex("002000010839393939ffffffff"))
	}
	p.expect("010582", "830100")
	status := p.session.Status()
	if status.State != cardio.StatePINRequired || status.PIN.Verified || status.PIN.Tries != 1 || !status.ADM.Verified {
		t.Errorf("%+v", status)
	}
}

// With no application selected, a REFRESH without an AID succeeds (6.4.7).
func TestRefreshWhileTheApplicationIsLocked(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		p.mu.Lock()
		p.locked = true
		p.mu.Unlock()
		_ = p.session.Reset(t.Context()) // the state tells
		for _, mode := range []string{"00", "01", "02", "03", "05", "06"} {
			p.expect("01"+mode+"82 9205013f002f05", "830100")
			if state := p.session.Status().State; state != cardio.StateError {
				t.Errorf("mode %s: %s", mode, state)
			}
		}
	})
}
