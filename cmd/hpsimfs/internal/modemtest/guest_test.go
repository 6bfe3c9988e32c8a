package modemtest_test

import (
	"bytes"
	"context"
	"encoding/hex"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/modemtest"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
)

// authenticate sends the challenge of MILENAGE test set 1 (TS 35.208) to each application.
func (r *rig) authenticate() {
	r.Helper()
	tokens := must(hex.DecodeString("23553cbe9637a89d218ae64dae47bf35" + "55f328b43577b9b94a9ffac354dfafb3"))
	var results []string
	r.ok(r.do(func(c *cardio.Card) error {
		for app := range c.Applications() {
			answer, err := c.AuthenticateIn(app.Path, aka.Challenge{RAND: aka.RAND(tokens), AUTN: aka.AUTN(tokens[16:])})
			r.ok(err)
			results = append(results, hex.EncodeToString(answer.Result.RES))
		}
		return nil
	}))
	if got := strings.Join(results, " "); got != "a54211d5e3ba50bf a54211d5e3ba50bf" {
		r.Errorf("the answers are %s", got)
	}
}

func TestASessionThroughEachKind(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.open().authenticate()
		r.ok(r.do(func(c *cardio.Card) error { return c.Present(presentADM) }))
		r.ok(r.do(writeAD))
		r.ok(r.session.Reset(context.Background()))
		r.wantAD("00000003")
		r.wantCount(verifyADM, 1)
		r.session.Close()
		r.wantChannels(0)
	})
}

func TestOtherCards(t *testing.T) {
	cards := map[string]func(*emulator.Settings){
		"T=1":              func(s *emulator.Settings) { s.ATR = []byte{0x3B, 0x80, 0x01, 0x81} },
		"strict selection": func(s *emulator.Settings) { s.StrictSelection = true },
		"no HPSIM":         func(s *emulator.Settings) { s.Applications = []codec.Kind{codec.USIM, codec.USIM} },
	}
	t.Parallel()
	for name, edit := range cards {
		t.Run(name, func(t *testing.T) {
			eachKind(t, func(r *rig) {
				r.Restart(newCard(edit))
				r.open().authenticate()
			})
		})
	}
}

func TestOneFreeChannelIsEnough(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.TakeChannels(2)
		r.open().authenticate()
	})
}

func TestAProactiveCommandIsLeftToTheModem(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.SetHook(func(_ string, run func() []string) []string {
			lines := run()
			if start, ok := strings.CutSuffix(lines[0], `9000"`); ok {
				lines[0] = start + `910B"`
			}
			return lines
		})
		r.open().authenticate()
		r.wantAD("00000002")
	})
}

func TestTheModemsCommandsNeverReachTheCard(t *testing.T) {
	r := newRig(t, modemtest.Kinds["csim"], 0)
	r.ok(r.connect())
	before := r.Count("AT")
	r.sends("8010000001ff", "6a81", "80aa000002a900", "6a81", "801200000b", "6a81", "801400000100", "6a81", "80c200000100", "6a81",
		"0070800100", "6a81", "807600000400010001", "6a81", "00a4044c07a0000000871002", "6a81", "80f2020c00", "9000", "80f2020000", "6a81",
		"01a4000c023f00", "6e00", "40a4000c023f00", "6e00", "a0a40000023f00", "6e00", "00a4", "6700")
	r.wantCount("AT", before)
}

// TestSelectionOutlastsAChannel sends what a user may, with the verb apdu.
func TestSelectionOutlastsAChannel(t *testing.T) {
	eachKind(t, func(r *rig) {
		next := func() {
			r.transport.End()
			r.ok(r.transport.Begin())
		}
		r.ok(r.connect())
		next()
		r.sends("00b000000a", "6986") // not the ICCID, which the channel has just read
		r.sends("00a4080c022f00", "9000", "00a4000c022f05", "9000", "00a4000c022f77", "6a82")
		next()
		r.sends("00a4080c022f77", "6a82", "00b0000002", "656e9000")
		r.sends("00b0820002", "98999000") // by its SFI, EF_ICCID becomes current
		r.sends("00"+verifyADM+admDigits, "9000", "00d60000026465", "6986")
		r.sends("00a4000c022f05", "9000", "00d60000026465", "9000", "00b0000002", "64659000")
	})
}

func TestAnotherCardGetsNoSecretAndNoWrite(t *testing.T) {
	steps := map[string]func(*cardio.Card) error{
		"secret": func(c *cardio.Card) error { return c.Present(presentADM) },
		"write":  writeAD,
	}
	t.Parallel()
	for name, step := range steps {
		t.Run(name+" in the next transaction", func(t *testing.T) {
			eachKind(t, func(r *rig) {
				r.open().Restart(otherCard())
				r.TakeChannels(1)
				r.refused(r.do(step), cardio.NoCard, "was replaced")
				r.await(func(s cardio.Status) bool { return s.ICCID == "8999001000000000020" })
				r.wantCount(verifyADM, 0)
				r.wantCount(update, 0)
			})
		})
		t.Run(name+" in the same", func(t *testing.T) {
			eachKind(t, func(r *rig) {
				err := r.open().do(func(c *cardio.Card) error {
					must(c.Read(adPath(c), 0))
					r.Restart(otherCard())
					if name == "write" { // a secret comes after a question for its tries, which is harmless
						r.TakeChannels(1)
					}
					return step(c)
				})
				r.refused(err, cardio.NoCard, "card")
				if name == "write" {
					r.wantModemsChannels(1)
				}
				r.wantCount(verifyADM, 0)
				r.wantCount(update, 0)
			})
		})
	}
}

// TestAChannelThatIsNoLongerOurs has the modem restart the card just before a write, and take our channel's number.
func TestAChannelThatIsNoLongerOurs(t *testing.T) {
	eachKind(t, func(r *rig) {
		r.ok(r.open().do(func(c *cardio.Card) error {
			r.ok(c.Present(presentADM))
			must(c.Read(adPath(c), 0))
			r.Restart(r.card)
			r.TakeChannels(2)
			return writeAD(c)
		}))
		r.wantAD("00000003")
		if !r.habits.NoStatus || r.habits.CCHO { // a read alone cannot tell two files that are long enough
			r.wantModemsChannels(2)
		}
	})
}

// TestAWriteStaysOnTheChannelOfItsKey is for cards that forget a local PIN when its application is selected again.
func TestAWriteStaysOnTheChannelOfItsKey(t *testing.T) {
	r := newRig(t, modemtest.Kinds["csim"], 0)
	r.ok(r.connect())
	r.sends("00a4080c022f05", "9000", "00"+verifyADM+admDigits, "9000")
	opened := r.Count("0070000001")
	time.Sleep(50 * time.Millisecond)
	r.sends("00d60000026465", "9000")
	r.wantCount("0070000001", opened)
}

func TestAReadAfterAPauseGetsANewChannel(t *testing.T) {
	r := newRig(t, modemtest.Kinds["csim"], 0)
	r.ok(r.connect())
	r.ok(r.transport.Begin())
	r.sends("00a4080c022f05", "9000")
	r.Restart(r.card)
	r.TakeChannels(1)
	time.Sleep(1100 * time.Millisecond) // as after Ctrl-Z
	r.sends("00b0000002", "656e9000")
	r.wantModemsChannels(1)
}

func TestTheICCIDCanBeWritten(t *testing.T) {
	eachKind(t, func(r *rig) {
		const neverUpdated, updatedByADM = "8b032f0604", "8b032f0601" // references to EF_ARR
		r.Restart(r.editedCard(neverUpdated, updatedByADM))
		r.ok(r.open().do(func(c *cardio.Card) error {
			r.ok(c.Present(presentADM))
			return c.Write(codec.MF.Child(codec.FIDICCID), 0, 8, []byte{0x20, 0xF0})
		}))
		r.ok(r.do(writeAD))
		if s := r.session.Status(); s.Epoch != 0 || s.ICCID != "8999001000000000020" {
			r.Errorf("the status is %+v", s)
		}
	})
}

func TestBlankCardsAreToldApart(t *testing.T) {
	eachKind(t, func(r *rig) {
		blank := func() *emulator.Card { return r.editedCard("989900010000000010f2", "ffffffffffffffffffff") }
		r.Restart(blank())
		r.ok(r.open().do(func(c *cardio.Card) error { return c.Present(presentADM) }))
		r.wantAD("00000002")
		r.Restart(blank())
		r.refused(r.do(writeAD), cardio.NoCard, "lost its card")
		r.await(isReady)
		r.refused(r.do(writeAD), cardio.PINRequired, "ADM1")
		r.wantCount(verifyADM, 1)
		r.session.Close()
		r.wantChannels(0)
	})
}

// editedCard returns the rig's first card with some hex of its card file replaced.
func (r *rig) editedCard(from, to string) *emulator.Card {
	r.Helper()
	path := filepath.Join(r.TempDir(), "card.json")
	r.ok(r.card.SaveAs(path))
	r.ok(os.WriteFile(path, bytes.Replace(must(os.ReadFile(path)), []byte(from), []byte(to), 1), 0o600))
	card := must(emulator.Open(path))
	r.Cleanup(func() { r.ok(card.Close()) })
	return card
}
