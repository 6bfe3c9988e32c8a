package main

import (
	"encoding/hex"
	"syscall"
	"testing"

	"hpsimfs/cardio/emulator"
)

// These tests run on Debian's libccid, through the imitation in ccid_test.go.

const (
	sja5ATR = "3b9f96801f878031e073fe211b674a357530350251cc"
	// t1ATR offers T=1 alone, with blocks of 32 bytes, so that longer commands are chained.
	t1ATR = "3b90968131204553"
)

var protocols = map[string]string{"T=0": sja5ATR, "T=1": t1ATR}

// lockedCard has a PIN, and keys that can be written.
func lockedCard(atr string) *cardLine {
	return &cardLine{testCard: newTestCard(func(s *emulator.Settings) {
		withATR(atr)(s)
		withPIN(s)
		programmable(s)
	})}
}

// withSecrets writes the files that $UNLOCK names.
func (l *lab) withSecrets() *lab {
	l.run("echo 1234 > pin; echo 88888888 > adm")
	l.env = append(l.env, "UNLOCK=--pin-file pin --adm-file adm")
	return l
}

func newTwin(t *testing.T, card *cardLine, habits readerHabits) *twin {
	t.Helper()
	t.Parallel()
	return newLab(t).withSecrets().withTwin(card, habits)
}

func TestEverydayWorkOnTheRealDriver(t *testing.T) {
	t.Parallel()
	for protocol, atr := range protocols {
		t.Run(protocol, func(t *testing.T) {
			card := lockedCard(atr)
			r := newTwin(t, card, cutsPower)
			r.run(`hpsimfs mount $UNLOCK card; field card/status.json .atr ` + atr + `
				echo $RAND1 $AUTN1 > card/ctl; has card/ctl RES=a54211d5e3ba50bf
				echo '{"imsi":"262019876543210"}' > $APP/EF_IMSI.json`)
			r.put(nil)
			r.run("state_is no-card; exits 3 hpsimfs info; has err 'no reader holds a card'")
			r.put(card)
			r.run(withRow + `state_is ready; field $APP/EF_IMSI.json .imsi 262019876543210; hpsimfs unmount card
				exits 0 hpsimfs program --sheet sheet --card-type emulator; has out 'keys written, and proved'
				hpsimfs export $UNLOCK copy.json
				hpsimfs mount $UNLOCK card; hpsimfs mount $UNLOCK --card copy.json copy; diff -r card/MF copy/MF
				field $APP/EF_IMSI.json .imsi 310410123456789`)
			if getResponses := card.count("00c0"); (getResponses > 0) != (protocol == "T=0") {
				t.Errorf("the card got %d GET RESPONSEs", getResponses)
			}
		})
	}
}

func TestTheCardLineIsStrict(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ atr, sent string }{
		{sja5ATR, "00a40004023f0000"}, // with an Le
		{sja5ATR, "80f2000c"},         // without P3
		{sja5ATR, "00b000000100"},     // data both ways
		{sja5ATR, "ff01fe"},           // a PPS for T=1
		{t1ATR, "00000480f2000c00"},   // a wrong LRC
		{t1ATR, "00400480f2000c3a"},   // a wrong N(S)
	} {
		card := lockedCard(c.atr)
		card.reset(false)
		if answer := card.exchange(card.parameters, must(hex.DecodeString(c.sent))); answer != nil || len(card.breaches) != 1 {
			t.Errorf("%s gives %x", c.sent, answer)
		}
	}
}

func TestTheTypeGoesByTheColdATR(t *testing.T) {
	card := lockedCard(sja5ATR)
	card.warmATR = must(hex.DecodeString("3b90961000")) // T=0 in the specific mode
	newTwin(t, card, readerHabits{}).run(`for twice in 1 2; do hpsimfs info --json > info; field info '[.atr, .card_type]' '["` + sja5ATR + `","sysmoisim-sja5"]'; done
		hpsimfs mount $UNLOCK card; echo reset > card/ctl; field card/status.json .atr ` + sja5ATR + `; hpsimfs unmount card
		hpsimfs readers > out; has out ` + sja5ATR)
}

func TestUnmountAfterASilentLossOfPower(t *testing.T) {
	r := newTwin(t, lockedCard(sja5ATR), cutsPower)
	// pcscd looks at the reader every 0.4 s. When it is the first to learn of the loss, nothing is proved, so this is repeated.
	for range 4 {
		r.run("hpsimfs mount $UNLOCK card")
		r.losePower()
		r.run("hpsimfs unmount card; await slot_is present")
	}
}

func TestAnIdleMountGetsOverASilentLossOfPower(t *testing.T) {
	r := newTwin(t, lockedCard(sja5ATR), cutsPower)
	r.run("hpsimfs mount $UNLOCK --log log card")
	r.losePower()
	r.run(`await grep 'was pulled, or lost its power' log; state_is ready; echo $RAND1 $AUTN1 > card/ctl; has card/ctl RESULT=ok`)
}

// pcscd resets the card of a program that was killed, and after a loss of power then calls the reader empty.
func TestAStrandedReaderIsRevived(t *testing.T) {
	r := newTwin(t, lockedCard(sja5ATR), cutsPower)
	strand := func() {
		for range 10 {
			mount := r.start("hpsimfs mount --foreground card")
			r.run("await test -e card/ctl")
			r.losePower()
			mount.stop(syscall.SIGKILL)
			if r.run("hpsimfs unmount card; sleep 1; slot_is empty || true") != "" {
				return
			}
		}
		t.Fatal("the reader cannot be stranded")
	}
	for _, flags := range []string{"", "--shared --reader twin"} {
		strand()
		r.run("hpsimfs check $UNLOCK " + flags + "; slot_is present")
	}
}

func TestACardOfUnknownKindIsResetIfItGoesMute(t *testing.T) {
	card := lockedCard(t1ATR)
	r := newTwin(t, card, readerHabits{})
	card.failIn(1, false) // its ATR does not show a UICC, so it is asked
	r.run("exits 0 hpsimfs check $UNLOCK")
}

func TestOnlyARefusedSecretStopsAService(t *testing.T) {
	card := lockedCard(sja5ATR)
	r := newTwin(t, card, cutsPower)
	card.on("00a404", func([]byte) []byte { return []byte{0x6F, 0} })
	r.run("exits 3 hpsimfs mount --foreground $UNLOCK card; has err garbled")
	card.hook.Store(nil)
	r.run("echo 4321 > pin; exits 1 hpsimfs mount --foreground $UNLOCK card")
	card.wantCount(t, "0020000108", 1)
}

// A process that is killed while it waits for its own mount never ends. Only some rounds would meet that moment.
func TestAMountCanBeKilledAsItStarts(t *testing.T) {
	t.Parallel()
	newLab(t).withShipped().run(`for round in {1..30}; do
			hpsimfs mount --emulator --foreground card & mount=$!
			set +x; until [[ $(< /proc/self/mounts) == *" $PWD/card "* ]]; do kill -0 $mount; done
			kill -KILL $mount; set -x
			(await test ! -e /proc/$mount) || { umount -f card; fail "the mount does not end"; }
			hpsimfs unmount card
		done`)
}
