package main

import (
	"os"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec/apdu"
)

func withPIN(s *emulator.Settings) { s.EnablePIN = true }

// mounted starts a pcscd, inserts a card, and mounts it.
func mounted(t *testing.T, edit func(*emulator.Settings), flags string) (*pcscd, *testCard) {
	t.Helper()
	t.Parallel()
	p, card := newLab(t).withPCSC(), newTestCard(edit)
	p.insert(card)
	p.run("echo 1234 > pin; echo 88888888 > adm; hpsimfs mount " + flags + " card")
	return p, card
}

func (c *testCard) wantCount(t *testing.T, prefix string, want int) {
	t.Helper()
	if got := c.count(prefix); got != want {
		t.Errorf("the card got %d commands like %s, want %d", got, prefix, want)
	}
}

func TestAPulledCardLeavesNothingBehind(t *testing.T) {
	p, first := mounted(t, withPIN, "--pin-file pin --adm-file adm")
	p.run("cp -r card/MF copy; vectors --sqn 32 > card/ctl")
	open := func(name string, flag int) *os.File {
		f := must(os.OpenFile(p.path("card/"+name), flag, 0))
		t.Cleanup(func() { _ = f.Close() })
		return f
	}
	imsi, ad := open("MF/ADF_HPSIM/EF_IMSI.json", os.O_RDONLY), open("MF/ADF_HPSIM/EF_AD", os.O_WRONLY)
	conversation, replies, events := open("ctl", os.O_RDWR), open("ctl", os.O_RDONLY), open("events", os.O_RDONLY)
	must(conversation.WriteString(p.run("vectors --sqn 33")))
	one := make([]byte, 1)
	for _, f := range []*os.File{imsi, conversation, replies} {
		must(f.Read(one))
	}

	first.pull()
	p.run(`state_is no-card
		for path in $APP/EF_IMSI $APP/EF_AD.json card/MF/EF_DIR/001; do exits 1 cat $path; has err 'No medium'; exits 1 stat $path; done
		exits 2 ls $APP
		same "$(cat card/ctl)" ""
		field card/status.json '[.iccid, .atr, .aid]' '[null,null,null]'
		refused 'No medium' card/ctl "$RAND1 $AUTN1"
		has card/ctl REASON=no-card`)
	for _, f := range []*os.File{imsi, conversation, replies} {
		n, _ := f.Read(one)
		if n > 0 {
			t.Errorf("%s can still be read", f.Name())
		}
	}

	second := newTestCard(func(s *emulator.Settings) { s.EnablePIN, s.ICCID, s.IMSI = true, "8999001000000000020", "262010" })
	p.insert(second)
	p.run(`state_is pin-required; field card/MF/EF_ICCID.json .iccid 8999001000000000020`)
	second.wantCount(t, "0020000108", 0)
	second.wantCount(t, "0020000a08", 0)
	p.run(`printf 'pin 1234\nadm 88888888\n' > card/ctl; field $APP/EF_IMSI.json .imsi 262010`)
	_, err := ad.Write([]byte{0, 0, 0, 3})
	if err == nil {
		t.Error("a write meant for the first card went to the second")
	}
	second.pull()
	p.insert(first)
	p.run(`state_is ready; diff -r card/MF copy; field card/status.json .adm.verified true; hpsimfs unmount card`)
	n, _ := events.Read(make([]byte, 99))
	if n > 0 {
		t.Error("events outlived the mount")
	}
}

func TestEventsMissesNoState(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json --pin 1234; up
		exec 3< card/events
		printf 'pin 1234\nreset\npin 1234\n' > card/ctl
		same "$(head -n 4 <&3 | xargs)" "pin-required ready pin-required ready"
		exits 124 timeout 0.2 cat <&3`)
}

func TestAFailedStatusMeansNoCard(t *testing.T) {
	p, card := mounted(t, nil, "")
	card.on("80f2", func([]byte) []byte { return []byte{0x6F, 0} })
	p.run(`cat $APP/EF_IMSI; state_is no-card; exits 1 cat $APP/EF_IMSI; has err 'No medium'`)
	card.hook.Store(nil)
	p.run("state_is ready")
}

func TestPcscdRestartsAndTheReaderReturns(t *testing.T) {
	p, _ := mounted(t, withPIN, "--pin-file pin")
	p.down()
	p.run("state_is no-card; await is card/status.json '.last_error | test(\"pcscd is not running\")' true")
	p.up(false)
	p.run(`await is card/status.json '.last_error | test("no card reader")' true
		exits 3 hpsimfs mount other; has err 'no card reader was found'`)
	p.down()
	p.up(true)
	p.run("state_is ready; vectors --sqn 32 > card/ctl")
}

func TestACutCommandIsNotSentAgain(t *testing.T) {
	p, card := mounted(t, nil, "--adm-file adm")
	for prefix, script := range map[string]string{
		"0088":       `refused 'Input/output' card/ctl "$RAND1 $AUTN1"; state_is no-card; has card/ctl REASON=outcome-unknown`,
		"0028000108": `refused 'Input/output' card/ctl 'pin-enable 9999\n'; has card/ctl REASON=outcome-unknown`,
		"00d6":       `refused 'Input/output' $APP/EF_AD '\0\0\0\3'; state_is no-card; exits 1 cat $APP/EF_AD; why 'EF_AD.*outcome is unknown'`,
	} {
		pull, release := card.pull, make(chan struct{})
		card.on(prefix, func(response []byte) []byte {
			pull()
			<-release
			return response
		})
		p.run(script)
		card.hook.Store(nil)
		close(release)
		p.insert(card)
		p.run("state_is ready")
		card.wantCount(t, prefix, 1)
	}
}

func TestACardThatHangsHoldsNoOne(t *testing.T) {
	t.Parallel()
	for _, ending := range []string{"unmount", "Ctrl-C"} {
		t.Run(ending, func(t *testing.T) {
			t.Parallel()
			p, card := newLab(t).withPCSC(), newTestCard(nil)
			p.insert(card)
			mount := p.start("hpsimfs mount --foreground card 2> log")
			p.run("await test -e card/ctl")
			reached := make(chan struct{})
			card.on("0088", func(response []byte) []byte {
				close(reached)
				<-t.Context().Done()
				return response
			})
			writer := p.start(`sh -c "echo $RAND1 $AUTN1 > card/ctl"`)
			<-reached
			p.run(`field card/status.json .state ready; exits 124 timeout 0.5 sh -c 'echo reset > card/ctl'`)
			if ending == "unmount" {
				p.run("hpsimfs unmount card")
			} else {
				writer.stop(syscall.SIGINT)
				p.run("state_is error; why 'outcome is unknown|does not answer'")
			}
			status := mount.stop(syscall.SIGINT)
			if status > 0 {
				t.Errorf("the mount ended with %d", status)
			}
			p.run(`same "$(ls card)" ""`)
		})
	}
}

func TestSharingWithAnotherProgram(t *testing.T) {
	p, card := mounted(t, withPIN, "--pin-file pin")
	need(t, "opensc-tool")
	p.run(`exits 3 hpsimfs mount other; has err 'sharing violation.*--shared'
		exits 1 opensc-tool -c default -r 0 -s 00a4000c023f00
		hpsimfs unmount card
		opensc-tool -c default -r 0 -s 00a4040c07a000000087100a -s 00b0870009 > out
		has out 'SW1=0x69, SW2=0x82' # the PIN was not left verified
		hpsimfs mount --shared --pin-file pin card
		field $APP/EF_AD.json .mnc_length 2
		opensc-tool -c default -r 0 -s 00a4040c07a000000087100a -s 0020000a083838383838383838 -s 00d683030103 -s 00a4000c023f00
		field $APP/EF_IMSI.json .mnc 010
		for i in 1 2 3 4 5 6 7 8; do opensc-tool -c default -r 0 -s 00a4000c023f00 > /dev/null; done &
		vectors --sqn 32 --count 200 > card/ctl
		wait $!
		same "$(grep -c RESULT=ok card/ctl)" 200
		opensc-tool -c default -r 0 --reset
		vectors --sqn 320 > card/ctl
		has card/ctl RESULT=ok
		hpsimfs unmount card`)
	card.wantCount(t, "8010", 1) // only the mount that was not shared started the toolkit
}

func TestAMisbehavingCardSpoilsOneFile(t *testing.T) {
	p, card := mounted(t, nil, "--toolkit off")
	card.on("00a40804022f05", func([]byte) []byte { return append(make([]byte, 999), 0x90, 0) })
	p.run(`ls card/MF > list; has list EF_PL; exits 1 cat card/MF/EF_PL; has err 'Input/output'; why 'length 1001'
		field card/MF/EF_ICCID.json .luhn_valid true`)
	card.on("00b2", func([]byte) []byte {
		return apdu.Response{Data: []byte("\x61\x2e\x4f\x05aaaaa\x50\x25../\x1b[2J" + strings.Repeat("/", 30)), SW: apdu.OK}.Bytes()
	})
	p.run(`echo reset > card/ctl; jq -r .label card/MF/EF_DIR/001.json > label; lacks label "$(printf '\033')"
		same "$(cd card/MF && echo ADF*)" "ADF_6161616161 ADF_HPSIM"; vectors --sqn 32 > card/ctl`)
}

func TestT1AndOtherCards(t *testing.T) {
	p, card := mounted(t, func(s *emulator.Settings) { s.ATR = []byte{0x3B, 0x80, 0x01, 0x81} }, "--reader 'pcd 00 00'")
	p.run(`echo $RAND1 $AUTN1 > card/ctl; has card/ctl RES=a54211d5; tar -cf /dev/null card/MF
		hpsimfs readers > out; has out '^0 +Virtual PCD 00 00 +3b800181 +exclusive'`)
	card.wantCount(t, "00c0", 0)
	card.pull()
	sim := newTestCard(nil)
	sim.hook.Store(new(func(command string, _ []byte) []byte {
		if strings.HasPrefix(command, "a0a4") {
			return []byte{0x9F, 0x17}
		}
		return []byte{0x6E, 0}
	}))
	p.insert(sim)
	p.run(`state_is error; why GSM-only; hpsimfs unmount card
		exits 1 hpsimfs mount card; has err GSM-only
		exits 3 hpsimfs mount --reader 1 card; has err 'no card in the reader'`)
}

func TestWatchCountsATray(t *testing.T) {
	t.Parallel()
	p := newLab(t).withPCSC()
	p.run(`echo 1234 > pin; printf 'iccid,ki,opc\n8999001000000000012,%s,%s\n' $K $OPC > sheet`)
	watch := p.start("hpsimfs check --watch --json --expect sheet --pin-file pin > reports")
	otherPIN := newTestCard(func(s *emulator.Settings) { s.EnablePIN, s.PIN, s.ICCID = true, s.PUK, "8999001000000000020" })
	for i, card := range []*testCard{newTestCard(withPIN), otherPIN, otherPIN} {
		p.insert(card)
		p.run("await awk 'END { exit NR != " + strconv.Itoa(i+1) + " }' reports")
		card.pull()
	}
	status := watch.stop(syscall.SIGINT)
	if status != 1 {
		t.Errorf("status %d", status)
	}
	p.run(`same "$(jq -c '.result // .' reports | tr -d '"' | xargs)" "pass fail fail {cards:2,passed:1,failed:1}"`)
	otherPIN.wantCount(t, "0020000108", 1)
}

func TestAPDUBudgets(t *testing.T) {
	p, card := mounted(t, nil, "")
	p.run("jq . $APP/EF_IMSI.json $APP/EF_AD.json")
	card.wantCount(t, "", 19)
	p.run("hpsimfs unmount card")
	card.wantCount(t, "80f2020c", 1)
	p.run("hpsimfs mount card; tar -cf all.tar card/MF")
	card.wantCount(t, "", 20+55)
	p.run("cp -r card/MF again; vectors --sqn 32 > card/ctl")
	before := card.count("")
	p.run("vectors --sqn 33 --count 10 > card/ctl; cat $APP/EF_IMSI.json; vectors --sqn 64 > card/ctl")
	card.wantCount(t, "", before+2*11)
}
