package main

import (
	"slices"
	"strings"
	"testing"
)

// tryCard runs the script, which must end with a status, leave no file, and print no identity or content.
const tryCard = `try_card() {
		mkdir -p tmp; TMPDIR=$PWD/tmp exits "$1" "$REPO/docs/examples/try-card.sh" "${@:2}"; same "$(ls -A tmp)" ''
		cat out err | grep -v '^Version\|^ATR\|^0  ' > report || true; lacks report '[0-9a-f]{9}'; lacks out SN4711
	}
	`

func TestTryCard(t *testing.T) {
	card := &cardLine{testCard: newTestCard(programmable)}
	r := newTwin(t, card, cutsPower)
	r.withShipped().run(tryCard + `try_card 0
		has out '^Reader +GemPC Twin 00 00$'; has out '^ATR +3b9f96'; has out '^Wrong MAC +mac-failure in [0-9]+ ms$'
		has out '^Export +[1-9][0-9]+ files, 0 of them locked; [1-9][0-9]+ APDUs'; has out '^Without search .* 0 of them searches'
		has out 'exports +are the same'; has out '^Faults +0$'
		try_card 2 --pin-file pin; has err Usage`)
	for _, command := range card.seen {
		ins, hasData := command[2:4], len(command) > len("0020000100")
		harmless := slices.Contains(strings.Fields("a4 b0 b2 a2 c0 f2 70 aa 88"), ins) || ins == "20" && !hasData
		if !harmless {
			t.Errorf("the card got %s", command)
		}
	}
	card.wantCount(t, "0088", 1)

	card.failIn(3, false)
	r.run(tryCard + `try_card 1 --reader twin; has out '^Faults +1$'; has out '^mount: commands that got no answer: 1$'`)
	r.put(nil)
	r.run(tryCard + `await slot_is empty; try_card 3; has out 'GemPC Twin.*empty'; has out '^Fault .*no reader holds a card'`)
}

func TestTryCardSendsNoPIN(t *testing.T) {
	card := lockedCard(t1ATR)
	newTwin(t, card, cutsPower).withShipped().run(tryCard + `try_card 0; has out 'not sent, since the card needs its PIN'; has out ' [1-9][0-9]* of them locked'`)
	card.wantCount(t, "0020000108", 0)
}

func TestTryCardNamesWhatIsWrong(t *testing.T) {
	card := &cardLine{testCard: newTestCard(nil)}
	reads := byte(0)
	card.hook.Store(new(func(command string, response []byte) []byte {
		switch {
		case strings.HasPrefix(command, "0088"):
			return []byte{0x6F, 0}
		case strings.HasPrefix(string(response), "en\xff"): // EF_PL
			reads++
			response[1] += reads
		}
		return response
	}))
	newTwin(t, card, cutsPower).withShipped().run(tryCard + `try_card 1
		has out 'exports +DIFFER; give --no-search'; has out '^the exports differ in MF/EF.PL$'; has out '^challenge: the result is error.*6[fF]00'; has out '^Faults +2$'`)
}

// An export names only its first ten failures unless it is asked for all.
func TestTryCardCountsEveryFault(t *testing.T) {
	card := &cardLine{testCard: newTestCard(programmable)}
	card.hook.Store(new(func(command string, response []byte) []byte {
		const applicationTemplate = 0x61 // EF_DIR stays readable
		if ins := command[2:4]; (ins == "b0" || ins == "b2") && response[0] != applicationTemplate {
			return []byte{0x65, 0x81}
		}
		return response
	}))
	newTwin(t, card, cutsPower).withShipped().run(tryCard + `exits 1 hpsimfs export copy.script; unread=$(tail -n 1 err | grep -oP '[0-9]+(?= not read)')
		[ $unread -gt 10 ]; try_card 1; lacks out 'hpsimfs: '
		[ "$(awk '/^Faults/ { print $2 }' out)" -ge $((2 * unread)) ]`)
}

func TestTryCardDoesNotBlameTheSearchForAMissingFile(t *testing.T) {
	card := &cardLine{testCard: newTestCard(programmable)}
	card.hook.Store(new(func(command string, response []byte) []byte {
		// The mount is the first session, and the export with the search the second.
		if isSPN := command[2:4] == "a4" && strings.HasSuffix(command, "6f46"); isSPN && card.count("80f202") == 1 {
			return []byte{0x6A, 0x82}
		}
		return response
	}))
	newTwin(t, card, cutsPower).withShipped().run(tryCard + `try_card 1; has out 'DIFFER in their files'; has out 'differ in .*EF.SPN$'`)
}
