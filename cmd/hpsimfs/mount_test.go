package main

import (
	"os"
	"strings"
	"syscall"
	"testing"
)

func TestMountPoints(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs new card.json
		# This returns only if the mount holds neither pipe.
		out=$(hpsimfs mount --card card.json 'a b/card' 5>&1 2>&1 | cat); same "$out" ""
		trap 'hpsimfs unmount "a b/card"' EXIT
		ln -s 'a b/card' link
		exits 2 hpsimfs mount --emulator link; has err 'already mounted'
		exits 3 hpsimfs mount --card card.json other; has err 'in use by another hpsimfs'
		exits 2 hpsimfs mount --emulator card.json; has err 'not a directory'
		for i in 1 2 3 4 5; do hpsimfs unmount link/; hpsimfs mount --card card.json link; done`)
}

func TestSIGTERMEndsTheSession(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	mount := l.start("hpsimfs mount --foreground --emulator --trace trace card")
	l.run("await test -e card/ctl")
	status := mount.stop(syscall.SIGTERM)
	if status != 0 {
		t.Errorf("status %d", status)
	}
	l.run(`has trace 'STATUS terminating'; same "$(ls card)" ""`)
}

// TestOtherMachines hides things from the program, in a mount namespace of its own.
func TestOtherMachines(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	need(t, "unshare", "fusermount3", "ldconfig")
	newLab(t).run(`exits 3 unshare -m sh -c 'mount -t tmpfs none /dev; hpsimfs mount --emulator card'
		has err 'FUSE is not available'
		unshare -m bash -euc '. "$LIB"
			for file in $(command -v fusermount3) $(ldconfig -p | awk "/libpcsclite.so.1|libssl.so.3/ { print \$NF }"); do
				mount --bind /dev/null $file
			done
			hpsimfs mount --emulator card; field $APP/EF_IMSI.json .mcc 001; hpsimfs unmount card
			exits 3 hpsimfs mount card; has err "libpcsclite.so.1 is not installed"
			echo $K > psk; exits 3 hpsimfs ota --psk-file psk; has err libssl3'`)
}

func TestAnOrdinaryUser(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	need(t, "unshare", "setpriv", "fusermount3")
	if uids := must(os.ReadFile("/proc/self/uid_map")); !strings.Contains(string(uids), "4294967295") {
		lacks(t, "root, to become another user")
	}
	// Distributions give /dev/fuse the mode 0666, which a container may lack.
	newLab(t).run(`unshare -m bash -euc '. "$LIB"
		home=$(mktemp -d -p /run/pcscd); mount -t tmpfs none $home; cd $home
		mknod -m 666 fuse c 10 229; mount --bind fuse /dev/fuse
		as_user() { setpriv --reuid 65534 --regid 65534 --clear-groups "$@"; }
		as_user hpsimfs mount --emulator card
		trap "as_user hpsimfs unmount card" EXIT
		same "$(as_user jq -r .imsi $APP/EF_IMSI.json) $(as_user stat -c %u card/ctl)" "001010123456789 65534"
		as_user sh -c "echo $RAND1 $AUTN1 > card/ctl && grep -q RES=a542 card/ctl"
		exits 1 cat card/ctl; has err "Permission denied"
		has /proc/self/mounts "^hpsimfs $home/card fuse.hpsimfs .*max_read=4096"
		as_user timeout 60 grep -qx ready card/events
		as_user hpsimfs unmount card; trap - EXIT
		as_user hpsimfs mount --emulator --foreground card & await as_user test -e card/ctl
		kill -KILL $(cat /proc/$!/task/*/children); wait $! || true
		as_user hpsimfs unmount card; same "$(ls card)" ""'`)
}

func TestOnATerminal(t *testing.T) {
	t.Parallel()
	need(t, "script")
	newLab(t).run(`hpsimfs new card.json --pin 47114711
		{ await grep PIN: screen; printf '47114711\r'; await grep passed screen; } |
			TERM=xterm NO_COLOR= script -qefc 'hpsimfs check --card card.json --pin-file -' screen > /dev/null
		lacks screen 4711; has screen "$(printf '\033').32mPASS.*0 not checked"`)
}
