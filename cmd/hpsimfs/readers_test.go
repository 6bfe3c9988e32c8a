package main

import (
	"encoding/hex"
	"io"
	"net"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"hpsimfs/cardio/emulator"
)

func withATR(atr string) func(*emulator.Settings) {
	return func(s *emulator.Settings) { s.ATR = must(hex.DecodeString(atr)) }
}

// newToken returns a card that knows none of a UICC's commands. Its ATR is an OpenPGP card's, which has T=15 too.
func newToken() *testCard {
	token := newTestCard(withATR("3bda18ff81b1fe751f030031c573c001400090000c"))
	token.on("", func([]byte) []byte { return []byte{0x6D, 0} })
	return token
}

func newGSMSIM() *testCard {
	sim := newTestCard(withATR("3b00"))
	sim.hook.Store(new(func(command string, _ []byte) []byte {
		if strings.HasPrefix(command, "a0a4") {
			return []byte{0x9F, 0x17}
		}
		return []byte{0x6E, 0}
	}))
	return sim
}

// hold starts another program, which has the card in a slot until it is stopped. See testdata/hold.c.
func (p *pcscd) hold(slot, how string) *process {
	p.Helper()
	p.run(`rm -f held; [ -x hold ] || gcc -I` + pcscHeaders + ` -o hold "$REPO/cmd/hpsimfs/testdata/hold.c" -lpcsclite`)
	holder := p.start("./hold 'Virtual PCD 00 0" + slot + "' " + how + " > held")
	p.run("await test -s held")
	return holder
}

func oddReaders(t *testing.T) *pcscd {
	t.Helper()
	t.Parallel()
	return newLab(t).withOddReaders()
}

func TestAnExclusiveMountInheritsNoKeys(t *testing.T) {
	p := oddReaders(t)
	p.insert(newTestCard(nil))
	p.run(`echo 88888888 > adm; hpsimfs mount --shared --adm-file adm card; hpsimfs unmount card
		lacks slots/0/power reset
		hpsimfs mount card
		refused 'Permission denied' $APP/EF_AD '\0\0\0\3'`)
}

func TestTheUICCIsChosenBesideAToken(t *testing.T) {
	p, token := oddReaders(t), newToken()
	p.insert(token)
	p.run(`exits 3 hpsimfs mount card; has err 'no reader holds a UICC.*PCD 00 00.*security token'`)

	p.insertInto(1, newTestCard(withATR("3b00")))
	p.run(`hpsimfs mount card; field card/status.json .atr 3b00
		exits 3 hpsimfs mount other; has err 'PCD 00 01.*sharing violation'
		hpsimfs unmount card`)
	token.wantCount(t, "", token.count("80f2000c"))

	holder := p.hold("0", "exclusive")
	p.run(`hpsimfs check; lacks slots/0/power reset`)
	holder.stop(syscall.SIGTERM)
	p.run(`exits 1 hpsimfs mount --reader 0 card; has err 'not a UICC'`)

	token.pull()
	p.insert(newTestCard(nil))
	p.run(`exits 2 hpsimfs mount card; has err 'several readers'`)
}

func TestTheUICCIsChosenBesideASAMSlot(t *testing.T) {
	p, sim := oddReaders(t), newGSMSIM()
	p.run(`touch slots/0/mute; await slot_is mute
		exits 3 hpsimfs mount card; has err 'does not answer'`)
	p.insertInto(1, sim)
	p.run(`: > slots/0/power; exits 1 hpsimfs mount card; has err GSM-only`)
	sim.pull()
	p.insertInto(1, newTestCard(nil))
	p.run(`hpsimfs check; lacks slots/0/power 'up|reset'`)
}

func TestWatchCountsOnlyTheTray(t *testing.T) {
	p, card, token := oddReaders(t), newTestCard(nil), newToken()
	p.run("touch slots/1/mute; await slot_is mute 1")
	p.insert(card)
	holder := p.hold("0", "exclusive")
	watch := p.start("hpsimfs check --watch --json > reports 2> notices")
	p.run("await grep 'waiting.*another program' notices")
	holder.stop(syscall.SIGTERM)
	p.run("await grep pass reports; await grep 'not counted.*PCD 00 01.*SAM slot' notices")

	card.pull()
	p.insert(token)
	p.run("await grep 'not counted.*PCD 00 00.*token' notices")
	token.pull()
	p.run("await slot_is empty; touch slots/0/mute; await grep 'does not answer' reports")
	watch.stop(syscall.SIGINT)
	p.run(`same "$(jq -c '.result // .' reports | tr -d '"' | xargs)" "pass fail {cards:2,passed:1,failed:1}"`)
}

func TestAnotherProgramsTransactionIsNamed(t *testing.T) {
	p := oddReaders(t)
	p.insert(newTestCard(nil))
	holder := p.hold("0", "transaction")
	watch := p.start("hpsimfs check --watch > reports")
	p.run(`exits 3 hpsimfs mount card; has err 'another program holds the card.*transaction'
		await grep 'FAIL.*transaction' reports`)
	holder.stop(syscall.SIGTERM)
	// The connections that watch gave up have gone through by now, and it must not keep them.
	p.run("await hpsimfs check")
	watch.stop(syscall.SIGINT)
}

func TestASharedReaderIsUnplugged(t *testing.T) {
	p := oddReaders(t)
	p.insert(newTestCard(nil))
	p.run(`hpsimfs mount --shared --log log card
		touch slots/0/unplugged slots/1/unplugged
		state_is no-card; await grep 'plug it in' log; lacks log 'take the card out'
		rm slots/*/unplugged; state_is ready`)
}

func TestAnotherVersionOfPcscdIsNamed(t *testing.T) {
	t.Parallel()
	p := newLab(t).withPCSC()
	socket := filepath.Join(p.runDir, "other.comm")
	listener := must(net.Listen("unix", socket))
	defer listener.Close()
	go func() {
		client, server := must(listener.Accept()), must(net.Dial("unix", p.socket()))
		defer client.Close()
		defer server.Close()
		// The first message has five words: its size, its command, the major and minor version, and a result.
		hello := make([]byte, 20)
		must(io.ReadFull(client, hello))
		hello[8]++
		must(server.Write(hello))
		must(io.CopyN(client, server, 12))
	}()
	p.run("exits 3 env PCSCLITE_CSOCK_NAME=" + socket + " hpsimfs readers; has err 'different versions'")
}

// libpcsclite has one code for a denial by polkit and for a pcscd that dies before it has read a message.
func TestPolkitIsBlamedOnlyWhilePcscdIsThere(t *testing.T) {
	t.Parallel()
	p := newLab(t).withPCSC()
	for want, dies := range map[string]bool{"polkit denies": false, "pcscd is not running": true} {
		socket := filepath.Join(p.runDir, "other.comm")
		listener := must(net.Listen("unix", socket))
		go func() {
			for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
				// The header and the body are two writes. A close between them would give another code.
				const headerSize = 8
				must(io.ReadFull(client, make([]byte, headerSize+1)))
				if dies {
					listener.Close()
				}
				client.Close() // with the rest unread, which resets the connection
			}
		}()
		p.run("exits 3 env PCSCLITE_CSOCK_NAME=" + socket + " hpsimfs readers; has err '" + want + "'")
		listener.Close()
	}
}

func TestASecondServeFails(t *testing.T) {
	t.Parallel()
	// vpcd's queue takes the connection of one more card, and leaves that of the next unanswered.
	newLab(t).withPCSC().run(`hpsimfs new card.json; plug card.json; has serve.log 'is in the virtual reader'
		second() { mkdir $1; cd $1; exits 3 timeout 20 hpsimfs serve --vpcd $VPCD; has err 'another.*serve'; lacks err 'is in the'; }
		second a & a=$!
		second b & b=$!
		wait $a; wait $b
		hpsimfs check; unplug
		plug card.json; hpsimfs check; unplug`)
}

// A busy machine can only lower the count.
func TestAMuteCardIsPoweredUpEverMoreSlowly(t *testing.T) {
	p, card := oddReaders(t), newTestCard(nil)
	p.insert(card)
	p.run("hpsimfs mount card")
	card.pull()
	// pcscd tries once by itself. The mount has three free attempts, and then pauses for 1, 2, 4, 8 and 16 s.
	p.run(`state_is no-card; await slot_is empty
		: > slots/0/power; touch slots/0/mute; sleep 20
		why 'does not answer'
		test "$(grep -Ec 'up|reset' slots/0/power)" -le 8`)
}

func TestUnmountWaitsForASlowReset(t *testing.T) {
	p := oddReaders(t)
	p.insert(newTestCard(nil))
	p.run(`hpsimfs mount card; echo 2500 > slots/0/reset-ms
		hpsimfs unmount card; slot_is present`)
}
