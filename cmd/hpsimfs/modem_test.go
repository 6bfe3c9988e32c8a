package main

import (
	"fmt"
	"net"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"hpsimfs/cardio/emulator"
	"hpsimfs/cmd/hpsimfs/internal/modemtest"
)

// withModem puts the lab's card.json into an imitation of a modem, whose port is ./modem.
func (l *lab) withModem(habits modemtest.Habits) *modemtest.Modem {
	l.Helper()
	card := must(emulator.Open(l.path("card.json")))
	l.Cleanup(func() { ok(card.Close()) })
	m := modemtest.Start(l, l.path("modem"), card, habits)
	l.Cleanup(func() {
		if n := m.OpenChannels(); n > 0 {
			l.Errorf("%d channels were left open", n)
		}
	})
	return m
}

// modemLab has a USIM in a modem.
func modemLab(t *testing.T) *lab {
	t.Helper()
	l := newLab(t)
	l.run("hpsimfs new card.json --app usim")
	l.withModem(modemtest.Kinds["csim"])
	return l
}

func eachModem(t *testing.T, test func(*lab, modemtest.Habits), kinds ...string) {
	t.Helper()
	t.Parallel()
	for _, kind := range kinds {
		t.Run(kind, func(t *testing.T) {
			t.Parallel()
			test(newLab(t).withShipped(), modemtest.Kinds[kind])
		})
	}
}

func TestExportThroughAModemEqualsADirectOne(t *testing.T) {
	eachModem(t, func(l *lab, habits modemtest.Habits) {
		l.withRealCards().run(`hpsimfs import $CARDS/isim-5g-export.script card.json; echo 88888888 > adm
			hpsimfs export --card card.json --adm-file adm --keys direct.script; has direct.script ADF.ISIM`)
		// At this pace the export takes more than one transaction, and so more than one channel.
		l.withModem(habits).SetHook(func(_ string, run func() []string) []string {
			time.Sleep(2 * time.Millisecond)
			return run()
		})
		l.run(`hpsimfs export --modem modem --adm-file adm --keys modem.script; diff -I '^# ATR' direct.script modem.script`)
	}, "csim", "handle")
}

func TestCommandsThroughAModem(t *testing.T) {
	eachModem(t, func(l *lab, habits modemtest.Habits) {
		l.run(sameFiles + `hpsimfs new card.json --programmable --app hpsim --app usim --pin 1234
			hpsimfs export --card card.json --pin-file pin --adm-file adm --keys before.json`)
		l.withModem(habits)
		l.run(withRow + sameFiles + `modem() { want=$1; shift; exits $want hpsimfs "$@" --modem modem --trace trace; cat out err trace > said; lacks said "$k|88888888|38 ?38 ?38"; }
			modem 0 info --json --pin-file pin
			field out '[.reader, .atr, .card_type, .adm.tries, .applications[].imsi]' '["modem",null,null,3,"001010123456789","001010123456789"]'
			modem 0 export --pin-file pin --adm-file adm --keys a.json; has err 'ATR'; same_files before.json a.json
			modem 1 program --sheet sheet; has err 'give --card-type'; lacks trace UPDATE
			modem 0 program --sheet sheet --card-type sysmoisim-sja5; has out 'keys written'
			modem 0 check --expect sheet --pin-file pin; has out 310410123456789
			modem 0 restore a.json --pin-file pin --adm-file adm
			modem 0 info --pin-file pin; has out 'ATR .*does not tell'; lacks out 310410`)
	}, "csim", "handle", "bare")
}

func TestMountThroughAModem(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.run(`hpsimfs new card.json --app hpsim --app usim; hpsimfs mount --card card.json card; find card | sort > direct; hpsimfs unmount card`)
	m := l.withModem(modemtest.Kinds["bare"])
	l.run(`hpsimfs mount --modem modem --baud 9600 --unsafe-writes card; find card | sort | diff direct -
		field card/status.json '[.state, .backend, .reader, .atr, .adm.tries]' '["ready","modem","modem",null,3]'
		echo $RAND1 $AUTN1 > card/ctl; has card/ctl RES=a54211d5e3ba50bf
		echo adm 88888888 > card/ctl; echo '{"mnc_length":3}' > card/MF/ADF_USIM/EF_AD.json
		same "$(hex card/MF/ADF_USIM/EF_AD) $(hex $APP/EF_AD)" '00000003 00000002'
		echo apdu 8010000001ff > card/ctl; has card/ctl SW=6a81
		hpsimfs info card --json > out; field out '[.atr, .card_type, .iccid]' '[null,null,"8999001000000000012"]'
		exits 3 hpsimfs info --modem modem; has err 'in use by hpsimfs .process'`)
	m.Unplug()
	l.run(`state_is no-card; exits 1 cat $APP/EF_AD; has err 'No medium'; exits 3 hpsimfs info --modem modem; has err 'no modem'`)
	ok(m.Plug(l.path("modem")))
	l.run(`state_is ready; field $APP/EF_IMSI.json .mcc 001; hpsimfs unmount card

		for flags in '--baud 7' '--baud 0' '--reader 0' '--toolkit on'; do exits 2 hpsimfs mount --modem modem $flags card; done
		exits 2 hpsimfs info --emulator --baud 9600; exits 2 hpsimfs check --modem modem --watch`)
}

func TestABackgroundMountLogsAChannelThatStaysOpen(t *testing.T) {
	t.Parallel()
	l := newLab(t).withShipped()
	card := must(emulator.New(emulator.Demo()))
	m := modemtest.Start(l, l.path("modem"), card, modemtest.Kinds["handle"])
	m.SetHook(func(command string, run func() []string) []string {
		if strings.Contains(command, "+CCHC=") && !strings.HasSuffix(command, "?") {
			return []string{"ERROR"}
		}
		return run()
	})
	l.run(`hpsimfs mount --modem modem --log log card; hpsimfs unmount card; has log 'WARN.*channel may stay open'`)
}

func TestCtrlCClosesAModemsChannel(t *testing.T) {
	t.Parallel()
	l := newLab(t).withShipped()
	l.run("hpsimfs new card.json")
	m := l.withModem(modemtest.Kinds["csim"])
	reached := make(chan struct{})
	m.SetHook(func(command string, run func() []string) []string {
		if strings.Contains(command, "2F05") {
			m.SetHook(nil)
			close(reached)
			time.Sleep(2500 * time.Millisecond) // the session gives up after two seconds
		}
		return run()
	})
	export := l.start("hpsimfs export --modem modem a.json")
	<-reached
	if status := export.stop(syscall.SIGINT); status == 0 || exists(l.path("a.json")) {
		t.Errorf("the status is %d", status)
	}
}

func TestAModemsPortWithoutPermission(t *testing.T) {
	t.Parallel()
	need(t, "setpriv")
	l := newLab(t).withShipped()
	l.run("hpsimfs new card.json")
	l.withModem(modemtest.Kinds["csim"])
	l.run(`chmod 0 modem; [ $(id -u) != 0 ] || drop='setpriv --bounding-set -all --inh-caps -all'
		exits 3 ${drop-} hpsimfs info --modem modem; has err 'no permission .* dialout'`)
}

// ofonoHook answers what ofono asks of a phone, which has nothing to do with the card.
func ofonoHook(command string, run func() []string) []string {
	switch {
	case command == "AT+CIMI":
		return []string{"001010123456789", "OK"}
	case command == "AT+SIMSTATE?":
		return []string{"+SIMSTATE: 1", "OK"}
	case strings.HasPrefix(command, "AT+CFUN"), strings.HasPrefix(command, "AT+CSCS"):
		return []string{"OK"}
	default:
		return run()
	}
}

// TestOfonoAuthenticatesThroughTheImitation shows that the imitation does not agree with us alone.
func TestOfonoAuthenticatesThroughTheImitation(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	need(t, "ofonod", "dbus-daemon", "dbus-send", "unshare")
	l := newLab(t)
	l.run("hpsimfs new card.json --app usim")
	card := must(emulator.Open(l.path("card.json")))
	defer card.Close()
	m := modemtest.New(card, modemtest.Habits{CCHO: true, CUAD: true, CRSM: true, Echo: true, GetResponse: true})
	m.SetHook(ofonoHook)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	defer listener.Close()
	go func() {
		if conn, err := listener.Accept(); err == nil {
			m.Serve(conn)
		}
	}()
	config := fmt.Sprintf("[phonesim]\nAddress=127.0.0.1\nPort=%d\n", listener.Addr().(*net.TCPAddr).Port)
	ok(os.WriteFile(l.path("phonesim.conf"), []byte(config), 0o600))

	bus := fmt.Sprint("unix:abstract=hpsimfs-test-", freePort())
	l.env = append(l.env, "DBUS_SYSTEM_BUS_ADDRESS="+bus, "OFONO_PHONESIM_CONFIG="+l.path("phonesim.conf"))
	l.start("dbus-daemon --session --nofork --nosyslog --address " + bus)
	l.run("await dbus-send --system --print-reply --dest=org.freedesktop.DBus / org.freedesktop.DBus.GetId")
	// Without udev it looks for no real modem, and the tmpfs takes what it stores.
	l.start(`unshare -m sh -c 'mount -t tmpfs none /var/lib; exec ofonod --nodetach --plugin=phonesim,atmodem'`)
	l.run(`ofono() { dbus-send --system --print-reply --dest=org.ofono "$@"; }
		await ofono /phonesim org.ofono.Modem.SetProperty string:Powered variant:boolean:true
		lists() { ofono /phonesim org.ofono.SimAuthentication.GetApplications | grep -o '/phonesim/[0-9A-F]*' > application; }
		await lists
		bytes() { echo $1 | sed 's/../0x&,/g; s/,$//; s/^/array:byte:/'; }
		ofono $(cat application) org.ofono.USimApplication.UmtsAuthenticate $(bytes $RAND1) $(bytes $AUTN1) > out
		has out 'a5 42 11 d5 e3 ba 50 bf'`)
	if violations := m.Violations(); m.Count("AT+CGLA") == 0 || len(violations) > 0 {
		t.Errorf("ofono sent no CGLA, or the imitation finds fault with it: %q", violations)
	}
}
