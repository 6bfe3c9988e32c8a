package main

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"os"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
)

// This test runs alone. Bash reads a reply byte by byte, so the mount gets 160,000 requests, each of which waits for a processor.
func TestSixtyFourProcesses(t *testing.T) {
	newLab(t).run(`set +x; echo 88888888 > adm
		hpsimfs mount --emulator --adm-file adm card
		vectors --sqn 32 --count 1280 > all
		split -l 20 -d all part
		pids=
		for part in part*; do
			(
				exec 3<> card/ctl
				while read -r rand autn; do
					echo $rand $autn >&3
					echo "{\"mnc_length\": $((2 + RANDOM % 2))}" > $APP/EF_AD.json
					json=$(< $APP/EF_IMSI.json)
					case $json in
					*'"mnc": "01",'*'"msin": "0123456789"'*'}' | *'"mnc": "010",'*'"msin": "123456789"'*'}') ;;
					*) fail "torn: $json" ;;
					esac
					read -r reply <&3
					case $reply in RESULT=*" RAND=$rand "*) ;; *) fail "$reply is not for $rand" ;; esac
				done < $part
				ls -lR card > /dev/null
			) &
			pids="$pids $!"
		done
		for pid in $pids; do wait $pid; done
		same "$(echo $pids | wc -w)" 64`)
}

func residentKiB(pid int) int {
	status := must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)))
	return must(strconv.Atoi(string(regexp.MustCompile(`VmRSS:\s*(\d+)`).FindSubmatch(status)[1])))
}

func TestMemoryStaysFlatOverAMillionChallenges(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	mount := l.start("hpsimfs-shipped mount --foreground --emulator card")
	l.run("await test -e card/ctl; vectors --sqn 32 --count 1000000 > all")
	all, ctl := must(os.Open(l.path("all"))), l.converse()
	defer all.Close()
	defer ctl.Close()
	const batch, lineLength = 1000, 66
	var early int
	for n := range 1000 {
		must(ctl.Write(must(io.ReadAll(io.LimitReader(all, batch*lineLength)))))
		got := strings.Count(string(must(io.ReadAll(ctl))), "RESULT=ok")
		if got != batch {
			t.Fatalf("batch %d: %d succeeded", n, got)
		}
		if n == 100 {
			early = residentKiB(mount.Process.Pid)
		}
	}
	late := residentKiB(mount.Process.Pid)
	t.Logf("%d KiB after 100,000, and %d KiB after 1,000,000", early, late)
	if late > early+8<<10 { // 10 bytes a challenge would show
		t.Error("memory grows")
	}
	l.run(`head -n 100001 all > many; exits 1 sh -c 'cat many > card/ctl'
		tail -n 1 card/ctl > last; has last '100000 replies are unread'; same "$(wc -l < card/ctl)" 100001`)
}

func TestAMillionRowsAreStreamed(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	f := must(os.Create(l.path("sheet.csv")))
	sheet := bufio.NewWriter(f)
	must(sheet.WriteString("iccid,imsi,ki,opc\n"))
	for n := range 1_000_000 {
		fmt.Fprintf(sheet, "8949%015d,26201%010[1]d,%032[1]x,%032[1]x\n", n)
	}
	must(sheet.WriteString("8999001000000000012,001010123456789\n"))
	if err := errors.Join(sheet.Flush(), f.Close()); err != nil {
		t.Fatal(err)
	}
	need(t, "time")
	// A child of this process would inherit its high-water mark, so time is the parent.
	peak := l.run(`env time -f %M -o peak hpsimfs-shipped check --emulator --expect sheet.csv > out || true
		has out 'PASS +sheet +row: line 1000002'; tail -n 1 peak`)
	t.Log(peak, "KiB")
	if must(strconv.Atoi(peak)) > 50_000 {
		t.Error("that is over 50 MB")
	}
}

func TestASignalEndsALongBatchAndLosesNothing(t *testing.T) {
	p, card := mounted(t, nil, "")
	card.on("0088", func(response []byte) []byte {
		time.Sleep(10 * time.Millisecond)
		return response
	})
	p.run("vectors --sqn 32 --count 300 > all; vectors --sqn 1000 --count 1900 > more")
	writer := p.start("cat all > card/ctl")
	p.run("await grep ok card/ctl")
	for _, signal := range []syscall.Signal{syscall.SIGSTOP, syscall.SIGCONT} {
		_ = writer.Process.Signal(signal) // had it ended, the count below would tell
		time.Sleep(1500 * time.Millisecond)
	}
	<-writer.done
	p.run(`same "$(grep -c RESULT=ok card/ctl) $(wc -l < card/ctl)" "300 300"
		exits 124 timeout 0.5 sh -c 'exec cat more > card/ctl'`)
	if n := card.count("0088"); n >= 2200 {
		t.Errorf("the batch ran to its end: %d", n)
	}
}
