package main

import (
	"flag"
	"fmt"
	"strings"
	"testing"
	"time"
)

var everyAPDU = flag.Bool("every-apdu", false, "make the card mute at each APDU in TestAMuteCardAtAnyAPDU, rather than at a few")

// muteJob is work during which a card goes mute once. Its scripts know $ROUND, which counts from 0.
type muteJob struct {
	before string
	pulled bool   // the card is out after that, and the work starts as it is put back
	work   string // fails unless the result is right, or is an honest error
	after  string // shows that nothing is the worse for it
	long   bool   // it has too many APDUs for every kind of reader
	once   string // starts a command that the work must not send twice
	secret bool   // that command is a secret, which a mount rightly presents after a reset if the card has accepted it
}

const (
	// inWords holds for every error of a card that was mute only for a moment.
	inWords = `lacks err 'PC/SC error|take the card out|insert one|checks did not pass'; `

	challenge = `vectors --sqn $((64 * ROUND + 32)) > challenge
		cat challenge > card/ctl 2> err || true; cat card/ctl > err; has err 'RESULT=ok|REASON=(outcome-unknown|no-card)|^$'; ` + inWords
	challengeAgain = `state_is ready; vectors --sqn $((64 * ROUND + 64)) > card/ctl; has card/ctl RESULT=ok; hpsimfs unmount card`
)

var muteJobs = map[string]muteJob{
	"mount": {
		work: `status=0; hpsimfs mount $UNLOCK card 2> err || status=$?; ` + inWords + `
			if [ $status = 0 ]; then state_is ready; hpsimfs unmount card; else same $status 3; fi`,
		once: "0020000108", secret: true,
	},
	"challenge":        {before: "hpsimfs mount $UNLOCK card", work: challenge, after: challengeAgain, once: "0088"},
	"shared challenge": {before: "hpsimfs mount --shared $UNLOCK card", work: challenge, after: challengeAgain, once: "0088"},
	"write": {
		before: "hpsimfs mount $UNLOCK card",
		work:   `rm -f written; if printf '{"imsi":"26201%010d"}' $ROUND | cat > $APP/EF_IMSI.json; then touch written; fi`,
		after: `state_is ready; cat $APP/EF_IMSI.json > imsi; hpsimfs unmount card
			if [ -e written ]; then has imsi $(printf 26201%010d $ROUND); fi`,
		once: "00d6",
	},
	"export": {
		long: true,
		work: `status=0; hpsimfs export $UNLOCK $ROUND.script 2> err || status=$?; ` + inWords + `
			if [ $status = 0 ]; then cmp 0.script $ROUND.script; else [ $status = 3 ] || has err 'outcome is unknown'; [ ! -e $ROUND.script ]; fi`,
	},
	"program": {
		long:   true,
		before: `printf 'iccid,imsi,ki,opc,adm,pin\n8999001000000000012,26201%010d,%032x,%s,88888888,1234\n' $ROUND $((ROUND + 1)) $OPC > sheet`,
		work:   `rm -f passed; if hpsimfs program --sheet sheet --card-type emulator 2> err; then touch passed; fi; ` + inWords,
		after:  `exits 0 hpsimfs program --sheet sheet --card-type emulator; if [ -e passed ]; then has out 'had the keys already'; has out 'files written: 0'; fi`,
	},
	"check": {
		long:   true,
		before: `printf 'imsi,ki,opc\n` + demoIMSI + `,%s,%s\n' $K $OPC > sheet`,
		work:   `status=0; hpsimfs check --sheet sheet --pin-file pin 2> err || status=$?; ` + inWords + `[ $status != 1 ] || has err 'VERIFY.*outcome is unknown'; [ $status != 2 ]`,
	},
	"removal": {before: "hpsimfs mount $UNLOCK card", pulled: true, work: "state_is ready", after: challengeAgain},
}

// sampleSize is at how many APDUs of each job the card goes mute without -every-apdu.
const sampleSize = 2

// muteRigs are the cards and readers of the sweep. The extra ones run only with -every-apdu, and not for a long job.
var muteRigs = map[string]struct {
	atr    string
	habits readerHabits
	extra  bool
}{
	"T=0, power cut":        {atr: sja5ATR, habits: cutsPower},
	"T=1":                   {atr: t1ATR},
	"T=0":                   {atr: sja5ATR, extra: true},
	"T=1, power cut slowly": {atr: t1ATR, habits: readerHabits{cutsPower: true, timeout: time.Second / 2}, extra: true},
}

func TestAMuteCardAtAnyAPDU(t *testing.T) {
	t.Parallel()
	for name, job := range muteJobs {
		for kind, rig := range muteRigs {
			if rig.extra && (job.long || !*everyAPDU) {
				continue
			}
			t.Run(name+", "+kind, func(t *testing.T) {
				t.Parallel()
				card := lockedCard(rig.atr)
				s := muteSweep{muteJob: job, card: card, reader: newLab(t).withShipped().withSecrets().withTwin(card, rig.habits)}
				s.sweep()
			})
		}
	}
}

type muteSweep struct {
	muteJob

	reader *twin
	card   *cardLine
	rounds int
}

func (s *muteSweep) sweep() {
	length := s.round(0)
	if length == 0 {
		s.reader.Fatal("the work sends nothing")
	}
	step := (length + sampleSize - 1) / sampleSize
	if *everyAPDU {
		step = 1
	}
	for at := length; at > 0; at -= step {
		s.round(at)
	}
	s.reader.Logf("the card went mute at %d of %d APDUs", s.rounds-1, length)
}

// round does the job with a card that goes mute at an APDU of the work, or with 0 at none. It returns the number of APDUs.
func (s *muteSweep) round(at int) int {
	run := func(script string) {
		s.reader.run(fmt.Sprintf(`echo mute at APDU %d; ROUND=%d; %s`, at, s.rounds, script))
	}
	run(s.before)
	if s.pulled {
		s.reader.put(nil)
		run("state_is no-card")
	}
	start, sentBefore := s.card.commandsSoFar(), s.card.count(s.once)
	// One kind of reader loses the answer, and the other the command.
	s.card.failIn(at, s.reader.cutsPower)
	if s.pulled {
		s.reader.put(s.card)
	}
	run(s.work)
	accepted := s.secret && !strings.HasPrefix(s.card.lostCommand(), s.once)
	s.card.failIn(0, false)
	length := s.card.commandsSoFar() - start
	if sent := s.card.count(s.once) - sentBefore; s.once != "" && sent > 1 && !accepted {
		s.reader.Errorf("mute at APDU %d, the card got %s %d times", at, s.once, sent)
	}
	run(s.after + "\nawait slot_is present")
	s.rounds++
	return length
}
