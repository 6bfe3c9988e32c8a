package main

import (
	"os"
	"syscall"
	"testing"
)

func needStrongSwan(t *testing.T) {
	t.Helper()
	need(t, "make", "gcc")
	if !exists("/usr/lib/ipsec/libsimaka.so.0") {
		lacks(t, "libcharon-extra-plugins")
	}
}

// newTunnelLab is a lab with lab.sh in its PATH.
func newTunnelLab(t *testing.T) *lab {
	t.Helper()
	needStrongSwan(t)
	needVPCD(t)
	need(t, "/usr/lib/ipsec/charon", "swanctl", "pki", "hostapd", "ip", "ping")
	if tun, err := os.OpenFile("/dev/net/tun", os.O_RDWR, 0); err != nil || tun.Close() != nil {
		lacks(t, "/dev/net/tun")
	}
	l := newLab(t).withShipped()
	l.run(`ln -s "$REPO/docs/examples/strongswan/lab.sh" .`)
	return l
}

func TestTunnel(t *testing.T) {
	t.Parallel()
	const crossed = `has out 'The tunnel works'; has out 'gateway: ESP in, 252 bytes, 3 packets'; has out 'RADIUS authentication of .* successful'`
	const refused = `has out 'RADIUS authentication of .* failed'; lacks out 'established|pings'`
	for name, script := range map[string]string{
		"success": `exits 0 ./lab.sh --logs; lacks out AUTS; ` + crossed,
		"resync": `exits 0 ./lab.sh --logs resync; has out 'auc: .* the card is at SQN 6400'; has out 'auc: .* with SQN 6432'
			has out 'plugin: .*sync-failure'; ` + crossed,
		"wrong key": `exits 1 ./lab.sh --logs wrong-key; has out 'plugin: .*mac-failure'; ` + refused,
		"pulled":    `exits 1 ./lab.sh --logs pulled; has out 'plugin: .*REASON=no-card'; ` + refused,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			newTunnelLab(t).run(`mkdir tmp; export TMPDIR=$PWD/tmp
				` + script + `
				lacks out '[0-9a-f]{32}'; same "$(ls -A tmp)" ''; [ ! -e /usr/lib/ipsec/plugins/lab ]`)
		})
	}
}

func TestTunnelWithTheCardInAReader(t *testing.T) {
	t.Parallel()
	newTunnelLab(t).withPCSC().run(`hpsimfs new card.json --imsi 310410123456789 --mnc-length 3 --pin 4711; plug card.json
		printf 'IMSI;Ki;OP\r\n310410123456789;%s;%s\r\n' $K $OP > batch.csv
		exits 2 ./lab.sh reader batch.csv; has err 'is a --pin-file needed'
		echo 4711 | exits 0 ./lab.sh reader batch.csv --pin-file -
		has out 'gateway: authentication of .0310410123456789@nai.epc.mnc410.mcc310.* successful'; has out 'The tunnel works'; unplug`)
}

// Keys are often kept in /dev/shm, and a memory stick is mounted below /run.
func TestTheTunnelsLabHidesAndLeavesNothing(t *testing.T) {
	t.Parallel()
	newTunnelLab(t).run(`printf 'imsi,ki,opc\n` + demoIMSI + `,%s,%s\n' $K $OPC > batch.csv
		unshare -m bash -ec 'mount -n -t tmpfs none /run; mount -n -t tmpfs none /dev/shm; cp batch.csv /dev/shm
			cp -r "$REPO/docs/examples/strongswan" "/run/my stick"; mount -n -o remount,ro /dev/shm
			"/run/my stick/lab.sh" reader /dev/shm/batch.csv --emulator
			"/run/my stick/lab.sh" pulled || echo status $?
			echo left: /run/* /dev/shm/*' > out
		has out 'The tunnel works'; has out REASON=no-card; has out '^status 1$'; has out '^left: /run/my stick /dev/shm/batch.csv$'`)
}

func TestTheTunnelsLabSendsThreePingsOnABusyMachine(t *testing.T) {
	t.Parallel()
	// This ping holds up the base station's charon, the only one in its network namespace.
	newTunnelLab(t).run(`mkdir busy; cat > busy/ping <<-END
		#!/bin/bash -e
		charon=\$(ss -Hulpn sport = 4500 | grep -oPm1 'pid=\\K[0-9]+')
		kill -STOP \$charon; (sleep 0.7; kill -CONT \$charon) &
		exec $(command -v ping) "\$@"
		END
		chmod +x busy/ping; PATH=$PWD/busy:$PATH exits 0 ./lab.sh; has out 'gateway: ESP in, 252 bytes, 3 packets'`)
}

func TestTheTunnelsLabSaysWhatToDoWithoutGosModules(t *testing.T) {
	t.Parallel()
	need(t, "go")
	if exists("/usr/bin/hpsimfs") {
		t.Skip("the package is installed, so the lab builds nothing")
	}
	newTunnelLab(t).run(`exits 2 env PATH="$(dirname "$(command -v go)"):/usr/bin:/bin" GOMODCACHE=$PWD/none GOCACHE=$PWD/cache ./lab.sh
		has err 'go install ./cmd/hpsimfs'`)
}

func TestTheTunnelsLabEndsWithItsScript(t *testing.T) {
	t.Parallel()
	// Every process of the lab inherits the pipe, so cat ends only when all have.
	newTunnelLab(t).run(`mkfifo pipe; ./lab.sh > out 9> pipe & lab=$!
		exec 9< pipe; await grep "Starting the security gateway" out; kill -KILL $lab; cat <&9
		exits 2 ./lab.sh resink; has err usage`)
}

// newPluginLab is a lab in which ./charon runs the plugin. See testdata/charon.c.
func newPluginLab(t *testing.T) *lab {
	t.Helper()
	needStrongSwan(t)
	l := newLab(t)
	l.run(`cp "$REPO"/docs/examples/strongswan/{Makefile,hpsim.c} .; make install DESTDIR=root
		has root/etc/strongswan.d/charon/hpsim.conf 'load = yes'
		gcc -rdynamic -pthread -o charon "$(dirname "$LIB")/charon.c" /usr/lib/ipsec/libstrongswan.so.0 -Wl,-rpath,/usr/lib/ipsec`)
	l.env = append(l.env, "PLUGIN="+l.path("root/usr/lib/ipsec/plugins/libstrongswan-hpsim.so"))
	return l
}

func TestThePluginNamesTheDaemonsVersion(t *testing.T) {
	t.Parallel()
	need(t, "/usr/lib/ipsec/charon")
	newPluginLab(t).run(`export HPSIM_CTL=card/ctl; echo $RAND1 $AUTN1 > set1
		installed=$(/usr/lib/ipsec/charon --version | sed 's/.* //')
		exits 0 env DAEMON_VERSION=$installed ./charon $PLUGIN < set1
		make install DESTDIR=root STRONGSWAN_VERSION=6.0.4
		exits 0 env DAEMON_VERSION=6.0.4 ./charon $PLUGIN < set1
		exits 4 env DAEMON_VERSION=6.0.5 ./charon $PLUGIN < set1
		exits 2 make STRONGSWAN_VERSION=; has err 'give STRONGSWAN_VERSION'`)
}

func TestThePluginGivesUpAMountThatHangs(t *testing.T) {
	t.Parallel()
	l := newPluginLab(t)
	mount := l.start("hpsimfs mount --emulator --foreground card")
	l.run("make install DESTDIR=root CFLAGS=-DLIMIT_SECONDS=1; echo $RAND1 $AUTN1 > set1; await test -e card/ctl")
	ok(mount.Process.Signal(syscall.SIGSTOP))
	// A process cannot end while its mount holds one of its requests, so the log is what tells.
	charon := l.start("env HPSIM_CTL=card/ctl ./charon $PLUGIN < set1 > out 2> err")
	l.run("await grep 'no reply from card/ctl in 1 s' err")
	ok(mount.Process.Signal(syscall.SIGCONT))
	<-charon.done
	l.run("has out '^1 '; hpsimfs unmount card")
}

func TestThePlugin(t *testing.T) {
	t.Parallel()
	l := newPluginLab(t)
	l.run(`exits 3 ./charon $PLUGIN; has err 'not loaded: HPSIM_CTL'
		export HPSIM_CTL=card/ctl
		exits 3 env OLD=1 ./charon $PLUGIN; has err 'not loaded: .* 5.9.8'
		echo $RAND1 $AUTN1 > set1
		exits 0 ./charon $PLUGIN < set1; has out '^1 '; has err 'cannot open card/ctl: No such file'

		# Each vector has a slot of its own, so the card takes them in any order.
		hpsimfs mount --emulator card; vectors --sqn 32 --count 32 --json > vectors
		jq -r '"\(.rand) \(.autn)"' vectors > challenges
		exits 0 ./charon $PLUGIN < challenges
		same "$(sort out)" "$(jq -r '"0 \(.rand) \(.xres) \(.ck) \(.ik)"' vectors | sort)"; lacks err '[0-9a-f]{8}'
		exits 0 ./charon $PLUGIN < challenges; same "$(grep -c '^9 ' out)" 32
		while read -r _ rand auts; do same "$(vectors --rand $rand --auts $auts)" SQN_MS=63; done < out

		# TS 35.208 test set 1.
		exits 0 ./charon $PLUGIN < set1
		same "$(cat out)" "0 $RAND1 a54211d5e3ba50bf b40ba9a3c58b2a05bbf0d987b21bf8cb f769bcd751044604127672711c6d3441"
		hpsimfs unmount card; hpsimfs new card.json --pin 4711; up
		exits 0 ./charon $PLUGIN < set1; has out '^1 '; has err REASON=pin-required`)

	// With STREAM, the plugin takes a plain file for ctl. It writes its 65 bytes, and reads on from there.
	l.run(`export HPSIM_CTL=fake; echo precious > fake
		exits 0 ./charon $PLUGIN < set1; has out '^1 '; has err 'not the ctl of a mount'; same "$(cat fake)" precious
		export STREAM=1; KEY=0123456789abcdef0123456789abcdef; ok="RESULT=ok RAND=$RAND1"
		replies() { printf "%65s$1" > fake; exits 0 ./charon $PLUGIN < set1; lacks err 0123; }
		replies "$ok RES=01234567 CK=$KEY IK=$KEY KC=0123456789abcdef\n"; has out "^0 $RAND1 01234567 "
		replies "$ok RES=$KEY CK=$KEY IK=$KEY\n"; has out "^0 $RAND1 $KEY "
		for reply in "$ok RES=012345 CK=$KEY IK=$KEY\n" "$ok RES=${KEY}01 CK=$KEY IK=$KEY\n" "$ok RES=012345678 CK=$KEY IK=$KEY\n" \
			"$ok RES=$KEY CK=$KEY$KEY IK=$KEY\n" "$ok RES=$KEY CK=$KEY IK=${KEY%ef}\n" "$ok RES=$KEY CK=$KEY IK=${KEY%f}x\n" \
			"$ok RES=$KEY CK=$KEY\n" "$ok RES=$KEY CK=$KEY IK=$KEY" "RESULT=ok RAND=$AUTN1 RES=$KEY CK=$KEY IK=$KEY\n" \
			"RESULT=sync-failure RAND=$RAND1 AUTS=$KEY\n" "{\"result\":\"ok\",\"ck\":\"$KEY\"}\n" "$ok RES=%02000d\n"; do
			replies "$reply"; has out '^1 '; has err malformed
		done
		replies ''; has out '^1 '; has err 'not the ctl of a mount'`)
}
