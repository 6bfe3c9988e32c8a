package cardio_test

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/cardio/emulator"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// These tests run on synctest's clock, which stands still while anything runs.

func elapse(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}

func TestStatusWithinEvery30Seconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
		for range 3 {
			elapse(20 * time.Second)
			r.want("", r.authenticate())
			r.wantSent("80f200", 0)
		}
		for range 3 {
			elapse(30 * time.Second)
			r.wantSent("80f200", 1)
		}
	})
}

func TestAFailedStatusEndsTheSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
		r.set(answer("80f2", "6f00"))
		elapse(26 * time.Second)
		r.wantState(cardio.StateNoCard)
		elapse(time.Minute)
		r.wantState(cardio.StateNoCard)
		_, err := r.read(codec.FIDIMSI)
		r.want(cardio.NoCard, err)
		r.set(nil)
		elapse(time.Minute)
		r.wantState(cardio.StateReady)
	})
}

func TestSecretsGoOnlyToTheCardThatTookThem(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := newChip(withPIN)
		r := open(t, &reader{chip: first}, cardio.Options{})
		r.want("", r.verify(apdu.PIN1, "1234", false))
		r.swap(nil)
		synctest.Wait()
		r.wantState(cardio.StateNoCard)
		r.take("")

		r.swap(newChip(func(s *emulator.Settings) { s.EnablePIN, s.ICCID = true, "8999001000000000020" }))
		synctest.Wait()
		r.wantState(cardio.StatePINRequired)
		r.wantSent("0020000108", 0)

		r.swap(first)
		synctest.Wait()
		r.wantState(cardio.StateReady)
		r.wantSent("0020000108", 1)

		// The same ICCID, with a PIN that was changed elsewhere: one try, and never another.
		changed := newChip(func(s *emulator.Settings) { s.EnablePIN, s.PIN = true, s.PUK })
		for _, sent := range []int{1, 0} {
			r.swap(changed)
			synctest.Wait()
			r.wantState(cardio.StatePINRequired)
			r.wantSent("0020000108", sent)
		}
	})
}

func TestAnUnknownOutcomeIsNeverSentAgain(t *testing.T) {
	for prefix, act := range map[string]func(*rig) error{
		"0088":       (*rig).authenticate,
		"0020000a08": func(r *rig) error { return r.verify(apdu.ADM1, "88888888", false) },
		"00d6":       func(r *rig) error { return r.write(codec.FIDAD, unhex("00000003")) },
	} {
		for _, response := range []string{"cut", "90"} {
			synctest.Test(t, func(t *testing.T) {
				r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
				r.want("", r.verify(apdu.ADM1, "88888888", false))
				r.take("")
				r.set(answer(prefix, response))
				r.want(cardio.OutcomeUnknown, act(r))
				elapse(time.Minute)
				r.wantState(cardio.StateReady)
				r.wantSent(prefix, 1)
			})
		}
	}
}

// hang makes the card ignore the commands with a prefix, until the returned function is called.
func (r *rig) hang(prefix string) (release func()) {
	released := make(chan struct{})
	r.set(func(command string, _ func(string) string) string {
		if strings.HasPrefix(command, prefix) {
			<-released
		}
		return ""
	})
	return func() { close(released) }
}

func TestACardThatHangs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
		release, start := r.hang("0088"), time.Now()
		result := make(chan error)
		go func() { result <- r.authenticate() }()
		synctest.Wait()

		r.AskTries()
		interrupted, cancel := context.WithCancel(t.Context())
		cancel()
		r.want(cardio.Interrupted, r.Do(interrupted, func(*cardio.Card) error { return nil }))
		if waited := time.Since(start); waited != 3*time.Second {
			t.Errorf("the status and an interrupted call took %v", waited)
		}
		err := <-result
		if r.want(cardio.OutcomeUnknown, err); time.Since(start) != 30*time.Second || !errors.Is(err, cardio.Unavailable) {
			t.Errorf("gave up after %v: %v", time.Since(start), err)
		}
		r.wantState(cardio.StateError)
		release()
		elapse(time.Second)
		r.want("", r.authenticate())

		defer r.hang("")()
		start = time.Now()
		if r.Close(); time.Since(start) > 5*time.Second {
			t.Errorf("Close took %v", time.Since(start))
		}
	})
}

func TestASignalDoesNotGiveUpAWorkingCard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(nil)}, cardio.Options{})
		time.AfterFunc(time.Second, r.hang("0088"))
		interrupted, cancel := context.WithCancel(t.Context())
		cancel()
		challenge, _ := r.nextVector()
		r.want("", r.Do(interrupted, func(c *cardio.Card) error {
			_, err := c.Authenticate(challenge)
			return err
		}))
	})
}

func TestASharedCardIsNotTrusted(t *testing.T) {
	r := open(t, &reader{chip: newChip(withPIN), shared: true}, cardio.Options{})
	r.want("", r.verify(apdu.PIN1, "1234", false))
	must(r.read(codec.FIDAD))
	for _, command := range []string{"0020000a083838383838383838", "00d683030103", "00a4000c023f00"} {
		r.chip.Transmit(unhex(command))
	}
	r.want("", r.authenticate())
	if ad := must(r.read(codec.FIDAD)); ad != "00000003" {
		t.Error(ad)
	}
	r.chip.Reset()
	r.locked(func() { r.fault = cardio.CardReset.Errorf("reset") })
	r.want("", r.authenticate())
	r.Close()
	if got := r.chip.Transmit(unhex("00b0870001")); len(got) != 3 {
		t.Errorf("the card was reset under the other program: %x", got)
	}
}

func TestACardThatKeepsFailingIsPaced(t *testing.T) {
	for name, q := range map[string]quirk{
		"malformed at once": answer("", "90"), "malformed after the PIN": answer("80f2", "90"), "cut after the PIN": answer("80f2", "cut"),
	} {
		synctest.Test(t, func(t *testing.T) {
			chip := newChip(withPIN)
			r := open(t, &reader{chip: chip}, cardio.Options{})
			r.want("", r.verify(apdu.PIN1, "1234", false))
			r.set(q)
			r.swap(chip)
			elapse(2 * time.Minute)
			if n := len(r.take("00a40004023f00")); n == 0 || n > 40 {
				t.Errorf("%s: the MF was selected %d times", name, n)
			}
		})
	}
}

func TestASlowCardDoesNotHoldUpTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(withLongFile)}, cardio.Options{})
		r.set(func(string, func(string) string) string {
			time.Sleep(1500 * time.Millisecond)
			return "aa6101"
		})
		result := make(chan error, 1)
		go func() {
			_, err := r.read(fidLong)
			result <- err
		}()
		synctest.Wait()
		start := time.Now()
		if r.Close(); time.Since(start) > 10*time.Second {
			t.Errorf("Close took %v", time.Since(start))
		}
		r.want(cardio.Interrupted, <-result)
	})
}

func TestAnotherProgramsTransactionIsNoLoss(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := open(t, &reader{chip: newChip(nil), shared: true}, cardio.Options{})
		r.locked(func() { r.heldUntil = time.Now().Add(45 * time.Second) })
		r.want(cardio.Unavailable, r.authenticate())
		r.wantState(cardio.StateReady)
		r.want("", r.authenticate())
		r.locked(func() {
			if r.transactions != 0 {
				t.Errorf("%d transactions are open", r.transactions)
			}
		})
	})
}

func withWritableICCID(s *emulator.Settings) {
	withLongFile(s)
	fcp := apdu.FCP{Structure: apdu.Transparent, FID: codec.FIDICCID, Size: 10, Compact: unhex("030000")}
	s.Files = append(s.Files, emulator.File{Path: codec.MF.Child(codec.FIDICCID), FCP: fcp.Bytes(), Data: make([]byte, 10)})
}

func TestAKeyDoesNotFollowAFactoryICCID(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := newChip(withWritableICCID)
		r := open(t, &reader{chip: first}, cardio.Options{UnsafeWrites: true})
		r.want("", r.verify(apdu.ADM1, "88888888", false))
		r.want("", r.do(func(c *cardio.Card) error { return c.Write(codec.MF.Child(codec.FIDICCID), 0, 0, []byte{0x98}) }))
		r.take("")
		for sent, chip := range []*emulator.Card{newChip(withWritableICCID), first} {
			r.swap(chip)
			synctest.Wait()
			r.wantSent("0020000a08", sent)
		}
	})
}

func TestAnAcceptedSecretIsReportedSo(t *testing.T) {
	r := open(t, &reader{chip: newChip(withPIN)}, cardio.Options{})
	r.set(answer("00b0", "cut"))
	r.want("", r.verify(apdu.PIN1, "1234", false))
}

func TestAFailedReadOfTheICCIDForgetsNoRejection(t *testing.T) {
	r := open(t, &reader{chip: newChip(withWritableICCID)}, cardio.Options{UnsafeWrites: true})
	r.want(cardio.WrongSecret, r.verify(apdu.ADM1, "1", false))
	r.want(cardio.CardError, r.do(func(c *cardio.Card) error {
		iccid := codec.MF.Child(codec.FIDICCID)
		must(c.Read(iccid, 0)) // so that the write gets as far as its UPDATE
		r.set(answer("00", "6f00"))
		return c.Write(iccid, 0, 0, []byte{0x98})
	}))
	r.set(nil)
	r.want("", r.Reset(t.Context()))
	r.take("")
	r.want(cardio.WrongSecret, r.verify(apdu.ADM1, "1", false))
	r.wantSent("0020000a08", 0)
}
