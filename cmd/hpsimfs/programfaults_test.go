package main

import (
	"encoding/hex"
	"fmt"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// Under XOR a MAC and an AUTS depend on only the first 9 bytes of K (TS 34.108 8.1.2.1).
func TestAllOfAnXORKeyIsProved(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new test.json --algorithm xor --k $K; jq '.applications[0].accept_any_sqn = false' test.json > card.json
		program() { printf 'iccid,k,adm\n8999001000000000012,%s,88888888\n' $2 > sheet; exits $1 hpsimfs program --card card.json --sheet sheet --algorithm xor; }
		program 0 $K; has out 'had the keys already'
		program 1 ${K%??}00; has err "does not have the row's keys"
		exits 1 hpsimfs check --card card.json --expect sheet; has out 'RES, CK or IK differ'
		program 0 $K; exits 0 hpsimfs check --card card.json --expect sheet; has out 'proved by RES, which used up SQN'`)
}

func TestProgramSendsNoKeyOfARowWithAnotherSerial(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json; printf 'Serial,IMSI,ADM\n8988211000000000025,001010123456789,22222222\n' > sheet
		exits 2 hpsimfs program --card card.json --sheet sheet; has err Serial
		exits 0 hpsimfs program --card card.json --sheet sheet --imsi 001010123456789; has err 'not sent to this card'
		hpsimfs info --card card.json --json > info; field info .adm.tries 3`)
}

func TestASecretInTheWrongColumnIsNotShown(t *testing.T) {
	t.Parallel()
	newLab(t).run(`printf 'iccid,imsi,mcc,mnc\n8999001000000000012,47114711,4711,4711\n' > sheet
		exits 1 hpsimfs check --emulator --expect sheet; has out '8 digits'; lacks out 4711
		exits 2 hpsimfs program --emulator --sheet sheet; lacks err 4711
		exits 2 hpsimfs sheet sheet --to json; lacks err 4711`)
}

func TestProgramTakesAnMNCThatLostAZero(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json; printf 'iccid,imsi,mnc,adm\n8999001000000000012,310010123456789,10,88888888\n' > sheet
		exits 0 hpsimfs program --card card.json --sheet sheet; has out 'MNC: 010'`)
}

func TestProgramSaysAllOfItsTemplate(t *testing.T) {
	t.Parallel()
	newLab(t).run(withRow + `hpsimfs new card.json --programmable --app usim; usim=template/MF/ADF_USIM; mkdir -p $usim
		program() { want=$1; shift; exits $want hpsimfs program --card card.json --sheet sheet --template template "$@"; }
		program 2; has err 'holds the content of no file'
		echo '{"name": 1}' > $usim/EF_SPN.json; echo '{"classes": [16]}' > $usim/EF_ACC.json
		program 2; has err EF_SPN; has err EF_ACC; rm $usim/*
		echo '{"name": "A", "hex": "zz"}' > $usim/EF_SPN.json; echo "{\"k\": \"$K\"}" > $usim/EF_USIM_AUTH_KEY.json
		program 0 --dry-run; has err 'EF_SPN: what is derived .* ignored: hex'; has err 'restore --keys includes them'
		hpsimfs export --card card.json backup.script; cp backup.script before
		program 2 --template backup.script --trace backup.script; cmp before backup.script`)
}

func TestProgramLooksAtTheMakersOtherFiles(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(`hpsimfs import $CARDS/isim-5g-export.script card.json --keys
		iccid=$(hpsimfs info --card card.json --json | jq -r .iccid); echo 88888888 > adm
		` + withRow + `program() { exits $1 hpsimfs program --card card.json --sheet sheet --trace trace; }
		poke() { up --adm-file adm; printf "$2" | dd of=card/MF/DF_SYSTEM/$1 bs=1 seek=1 conv=notrunc status=none; down; }
		poke EF_MILENAGE_CFG '\1'; program 1; has err 'other MILENAGE constants.*nothing was written'; lacks trace UPDATE
		poke EF_MILENAGE_CFG '\0'; program 0; program 0; lacks err GSM
		poke EF_SIM_AUTH_KEY '\7'; program 0; has err "card $iccid has another key for GSM"; lacks trace UPDATE`)
}

func TestProgramFinishesTheKeysAfterCtrlC(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		during string // the start of an UPDATE BINARY; the USIM is on channel 1
		status int
		then   string
	}{
		"before the keys": {"01d6000009", 1, `has out 'keys untouched'; has err 'interrupted before.*not finished'; lacks out AUTH_KEY`},
		"among the keys":  {"00d6000021", 0, `has out 'keys written, and proved'`},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, card := newLab(t).withPCSC(), newTestCard(programmable)
			p.insert(card)
			// The USIM's IMSI is the last file before the keys.
			p.run(`printf 'iccid,imsi,ki,opc,adm\n8999001000000000012,001019999999999,%s,%s,88888888\n' $OP $K > sheet
				mkdir -p first/MF/ADF_HPSIM; echo '{"imsi":"001019999999999"}' > first/MF/ADF_HPSIM/EF_IMSI.json
				echo 88888888 | hpsimfs restore --adm-file - first`)
			reached, release := make(chan struct{}), make(chan struct{})
			card.on(c.during, func(response []byte) []byte {
				close(reached)
				<-release
				return response
			})
			program := p.start("hpsimfs program --sheet sheet > out 2> err")
			select {
			case <-reached:
			case <-program.done:
				t.Fatal(p.run("cat out err"))
			}
			ok(program.Process.Signal(syscall.SIGINT))
			p.run("sleep 0.5") // for the signal to be taken
			close(release)
			<-program.done
			p.run(c.then)
			if status := program.ProcessState.ExitCode(); status != c.status {
				t.Errorf("status %d", status)
			}
		})
	}
}

func TestProgramSaysThatAKeyWasRefused(t *testing.T) {
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(programmable)
	p.insert(card)
	card.on("01d6000043", func([]byte) []byte { return []byte{0x65, 0x81} })
	p.run(withRow + `exits 1 hpsimfs program --sheet sheet --json --trace trace; field out .keys unproved
		has err 'stopped at MF/ADF_USIM/EF_USIM_AUTH_KEY.*6581.*NOT PROVED'; cat out err trace > said; lacks said "$k|$opc"`)
}

// link gives all of a card's transparent files of one size one body, which starts as the hex given.
func (c *testCard) link(body string) {
	var mu sync.Mutex
	c.hook.Store(new(func(command string, response []byte) []byte {
		mu.Lock()
		defer mu.Unlock()
		whole := fmt.Sprintf("0000%02x", len(body)/2)
		if written, isUpdate := strings.CutPrefix(command[2:], "d6"+whole); isUpdate {
			body = written
		}
		if strings.HasPrefix(command[2:], "b0"+whole) {
			return must(hex.DecodeString(body + "9000"))
		}
		return response
	}))
}

func TestATrayKnowsARowThatMoved(t *testing.T) {
	t.Parallel()
	p := newLab(t).withPCSC()
	p.run(`for n in 1 2; do hpsimfs new $n.json --programmable --iccid 899900100000000010$n; done; cp 1.json twin.json
		echo 88888888 > adm; printf 'iccid,imsi\n8999001000000000101,001010000000001\n' > sheet`)
	watch := p.start("hpsimfs program --sheet sheet --adm-file adm --watch > lines")
	p.run(`insert() { plug $1.json; await awk "END { exit NR != $2 }" lines; unplug; }
		insert 1 1; sed -i '1a 8999001000000000102,001010000000002' sheet; insert 2 2; insert twin 3
		same "$(cut -d ' ' -f 1 lines | xargs)" "PASS PASS FAIL"`)
	watch.stop(syscall.SIGINT)
}
