package main

import (
	"errors"
	"io"
	"os"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"hpsimfs/cardio/emulator"
)

// slowDown makes the card take a while over each APDU, and returns a channel that is closed at the first.
func (c *testCard) slowDown(delay time.Duration) <-chan struct{} {
	reached := make(chan struct{})
	reach := sync.OnceFunc(func() { close(reached) })
	c.on("", func(response []byte) []byte {
		reach()
		time.Sleep(delay)
		return response
	})
	return reached
}

// holdOnce makes the card take longer over its next APDU than the session waits for a caller that is ending.
func (c *testCard) holdOnce() <-chan struct{} {
	reached := make(chan struct{})
	hold := sync.OnceFunc(func() {
		close(reached)
		time.Sleep(3 * time.Second)
	})
	c.on("", func(response []byte) []byte {
		hold()
		return response
	})
	return reached
}

func TestSignalsThatACallerSurvivesFailNoRequest(t *testing.T) {
	p, card := mounted(t, nil, "")
	p.run("test -d $APP")
	reached := card.holdOnce()
	lister := p.start(`bash -c 'trap : ALRM USR1 HUP; sleep 0.2 & echo card/MF/ADF_HPSIM/* > names'`)
	<-reached
	for _, signal := range []syscall.Signal{unix.SIGALRM, unix.SIGUSR1, unix.SIGHUP, unix.SIGWINCH, unix.SIGURG, unix.SIGSTOP, unix.SIGCONT} {
		ok(lister.Process.Signal(signal))
	}
	p.run(`(sleep 0.2 & [ -e card/MF/EF_PL ]) & tester=$!
		(sleep 0.2 & echo $RAND1 $AUTN1 > card/ctl)
		wait $tester; has card/ctl RESULT=ok`)
	<-lister.done
	p.run("has names EF_IMSI.json; field card/status.json .last_error null")
}

// The kernel interrupts a request only once, here for a signal that the caller survives.
func TestASecondSignalEndsARequest(t *testing.T) {
	for _, signal := range []syscall.Signal{unix.SIGINT, unix.SIGKILL, unix.SIGQUIT} {
		t.Run(signal.String(), func(t *testing.T) {
			p, card := mounted(t, nil, "--scan")
			p.run("test -d $APP")
			reached := card.slowDown(400 * time.Millisecond)
			lister := p.start(`dash -c 'ulimit -c 0; trap : USR1; trap exit INT; echo card/MF/ADF_HPSIM/*'`)
			<-reached
			ok(lister.Process.Signal(unix.SIGUSR1))
			time.Sleep(200 * time.Millisecond)
			lister.stop(signal)
			card.hook.Store(nil)
			before := card.count("")
			p.run("ls $APP; field card/status.json .state ready")
			if card.count("") == before {
				t.Error("the listing ran to its end")
			}
		})
	}
}

// sent returns what sendfile alone gets from a file.
func sent(t *testing.T, from, to string) string {
	t.Helper()
	in, out := must(os.Open(from)), must(os.Create(to))
	defer in.Close()
	defer out.Close()
	for {
		n, err := unix.Sendfile(int(out.Fd()), int(in.Fd()), nil, 1<<20)
		if err != nil {
			t.Fatalf("sendfile from %s: %v", from, err)
		}
		if n == 0 {
			return string(must(os.ReadFile(to)))
		}
	}
}

func TestSendfileGetsTheWholeContent(t *testing.T) {
	for _, flags := range []string{"", "--shared"} {
		t.Run(flags, func(t *testing.T) {
			p, card := mounted(t, nil, "--adm-file adm "+flags)
			check := func(change, name string) {
				t.Helper()
				path := p.path("card/" + name)
				sent(t, path, p.path("sent"))
				p.run(change)
				got := sent(t, path, p.path("sent"))
				want := string(must(os.ReadFile(path)))
				got, want = withoutAPDUs(got), withoutAPDUs(want)
				if got != want {
					t.Errorf("after %s, %s is\n%q, want\n%q", change, name, got, want)
				}
			}
			const imsi, ad = "MF/ADF_HPSIM/EF_IMSI.json", "MF/ADF_HPSIM/EF_AD"
			check(`echo '{"imsi":"262011234567890"}' > $APP/EF_IMSI.json`, imsi)
			check(`printf '%9000s{"imsi":"2620112"}' '' > padded; cat padded > $APP/EF_IMSI.json`, imsi)
			check(`printf '\0\0\0\3' > $APP/EF_AD`, imsi)
			check(`refused 'too large' $APP/EF_AD toolong`, ad)
			check(`exits 1 rm card/ctl`, "status.json")
			check(`refused 'Invalid argument' card/ctl 'reset now\n'`, "status.json")
			if flags == "" { // a shared card has no toolkit
				check(`echo reset > card/ctl; await is card/toolkit.json .active true`, "toolkit.json")
			}
			check(`vectors --sqn 32 --count 100 > card/ctl`, "ctl")
			check(`vectors --sqn 9000 > card/ctl`, "ctl.json")
			card.pull()
			p.insert(newTestCard(func(s *emulator.Settings) { s.IMSI = "310410123456789" }))
			check("state_is ready", imsi)
		})
	}
}

// withoutAPDUs leaves out the line of status.json that reading a shared card changes.
func withoutAPDUs(content string) string {
	before, rest, _ := strings.Cut(content, `"apdus"`)
	_, after, _ := strings.Cut(rest, "\n")
	return before + after
}

func TestBusyBox(t *testing.T) {
	t.Parallel()
	need(t, "busybox")
	newLab(t).run(`hpsimfs new card.json; up; echo adm 88888888 > card/ctl
		exec 4< $APP/EF_IMSI.json
		echo '{"imsi":"262011234567890"}' > $APP/EF_IMSI.json
		same "$(busybox cat <&4 | jq -r .msin)" 1234567890

		exec 3<> card/ctl
		for sqn in 32 100; do
			vectors --sqn $sqn --count 50 >&3
			test -f /dev/fd/3
			same "$(busybox cat <&3 | grep -c RESULT=ok)" 50
		done
		exits 124 timeout 1 busybox cat card/events; same "$(cat out)" ready

		set +x
		until [ -e done ]; do echo x > card/ctl || echo reset now > card/ctl || true; done 2> /dev/null &
		seq 100 | xargs -P 4 -I {} sh -c 'busybox cat card/status.json > status{}'
		touch done; wait
		same "$(cat status* | jq -r .state | grep -c ready)" 100`)
}

func TestWaitingForEventsTimesOut(t *testing.T) {
	t.Parallel()
	need(t, "perl")
	newLab(t).run(`mkdir tmp; TMPDIR=$PWD/tmp hpsimfs mount --emulator card
		exec 3< card/events 4< card/events
		read -r -t 60 state <&3; same $state ready
		exits 142 read -r -t 0.1 state <&3
		readable() { perl -e 'vec($in, 0, 1) = 1; print scalar select($in, undef, undef, shift)' $1; }
		same "$(readable 0.1 <&3) $(readable 60 <&4)" "0 1"
		printf 'pin-enable 1234\nreset\n' > card/ctl
		same "$(readable 60 <&3) $(head -n 2 <&4 | xargs)" "1 ready pin-required"
		test -e card/events
		hpsimfs unmount card
		same "$(cat <&3)$(ls tmp)" ""`)
}

func TestEventsWithoutTheTemporaryDirectory(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	need(t, "busybox", "unshare")
	newLab(t).run(`mkdir tmp; TMPDIR=$PWD/tmp hpsimfs mount --emulator card
		exits 124 unshare -m sh -c 'mount -t tmpfs none tmp; timeout 1 busybox cat card/events'; same "$(cat out)" ready
		rmdir tmp; state_is ready`)
}

func TestFlockExcludes(t *testing.T) {
	t.Parallel()
	need(t, "flock")
	newLab(t).run(`hpsimfs mount --emulator card
		vectors --sqn 32 --count 30 --json | jq -r '.rand + " " + .autn' > challenges
		xargs -P 30 -L 1 flock card/ctl sh -c 'echo $0 $1 > card/ctl; grep -q RAND=$0 card/ctl' < challenges

		exec 3<> card/ctl; flock 3
		exits 1 flock -n card/ctl true
		exits 1 flock -s -w 0.1 card/ctl.json true
		exits 137 timeout -s KILL 0.2 flock card/ctl true
		flock -n card/status.json true
		flock -s 3; flock -s -n card/ctl true; exits 1 flock -n card/ctl true
		flock -u 3; flock -n card/ctl true

		flock -F card/ctl sh -c 'touch held; exec sleep 100' & holder=$!
		await test -e held
		flock card/ctl true & waiter=$!
		kill -KILL $holder; wait $waiter

		exec 3< $APP/EF_AD; flock 3; exits 1 flock -n $APP/EF_AD true
		exec 3<&-; flock -n $APP/EF_AD true`)
}

// TestRecordLocks takes its expected results from the kernel's own locks on an ordinary file.
func TestRecordLocks(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.run("hpsimfs mount --emulator card; touch plain")
	steps := []struct {
		file          int
		kind          int16
		start, length int64
	}{
		{0, unix.F_WRLCK, 0, 0}, {1, unix.F_RDLCK, 5, 1}, {0, unix.F_UNLCK, 4, 3}, {1, unix.F_WRLCK, 4, 3},
		{1, unix.F_RDLCK, 3, 1}, {1, unix.F_RDLCK, 7, 1}, {0, unix.F_RDLCK, 7, 0}, {1, unix.F_RDLCK, 7, 1},
		{0, unix.F_WRLCK, 7, 1}, {0, unix.F_WRLCK, 8, 1},
	}
	try := func(name string) (results []error) {
		files := [2]*os.File{must(os.OpenFile(l.path(name), os.O_RDWR, 0)), must(os.OpenFile(l.path(name), os.O_RDWR, 0))}
		defer files[1].Close()
		for _, step := range steps {
			lock := unix.Flock_t{Type: step.kind, Start: step.start, Len: step.length}
			results = append(results, unix.FcntlFlock(files[step.file].Fd(), unix.F_OFD_SETLK, &lock))
		}
		holder := unix.Flock_t{Type: unix.F_RDLCK}
		ok(unix.FcntlFlock(files[1].Fd(), unix.F_OFD_GETLK, &holder))
		if holder.Type != unix.F_WRLCK {
			t.Errorf("%s is held by %+v", name, holder)
		}
		ok(files[0].Close())
		return append(results, unix.FcntlFlock(files[1].Fd(), unix.F_OFD_SETLKW, &unix.Flock_t{Type: unix.F_WRLCK, Whence: io.SeekStart}))
	}
	got, want := try("card/ctl"), try("plain")
	for i := range want {
		if !errors.Is(got[i], want[i]) {
			t.Errorf("step %d gave %v, want %v", i, got[i], want[i])
		}
	}
}

func TestStatfs(t *testing.T) {
	t.Parallel()
	newLab(t).run(`hpsimfs mount --emulator card
		same "$(stat -f -c '%S %l' card $APP/EF_AD | xargs)" "4096 255 4096 255"
		df > out || true; has out "$PWD/card"`)
}

func TestARealCardTakesItsOwnCopy(t *testing.T) {
	t.Parallel()
	newLab(t).withRealCards().run(`hpsimfs import $CARDS/isim-5g-export.script card.json; up --trace trace
		cp -a card/MF copy 2> unreadable || true
		[ "$(find copy -type f | wc -l)" -gt 300 ]
		cp -r copy/. card/MF
		echo adm 88888888 > card/ctl
		cp -a copy/. card/MF
		down; lacks trace '# UPDATE'`)
}
