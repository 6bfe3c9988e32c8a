package main

import (
	"bufio"
	"errors"
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"hpsimfs/cardio/emulator"
	"hpsimfs/codec/aka"
)

var kills = flag.Int("kills", 40, "how often TestCrashes kills the mount")

var demoNetwork = must(aka.New(emulator.Demo().Keys))

// conversation is a private one on ctl.
type conversation struct{ *os.File }

func (l *lab) converse() conversation {
	return conversation{must(os.OpenFile(l.path("card/ctl"), os.O_RDWR, 0))}
}

// ask returns the reply to a request, or "" if the mount died first.
func (c conversation) ask(request string) string {
	_, _ = c.WriteString(request + "\n") // the reply says why
	reply, _ := bufio.NewReader(c).ReadString('\n')
	return reply
}

func challengeFor(sqn aka.SQN) string {
	c, _ := demoNetwork.Vector(aka.RAND{byte(sqn), byte(sqn >> 8), byte(sqn >> 16)}, sqn, aka.AMF{})
	return fmt.Sprintf("%x %x", c.RAND, c.AUTN)
}

// ledger is what the card has acknowledged, and so must still hold after a crash.
type ledger struct {
	sqn      aka.SQN // the latest that was sent
	answered []aka.SQN
	tries    int // the most that PIN1 may have left
	written  int // EF_AD holds this, or the next
}

// work uses the card until the mount dies.
func (g *ledger) work(l *lab, ctl conversation, choice *rand.Rand) {
	for alive := true; alive; {
		switch choice.IntN(3) {
		case 0:
			g.sqn++
			alive = strings.HasPrefix(ctl.ask(challengeFor(g.sqn)), "RESULT=ok")
			if alive {
				g.answered = append(g.answered, g.sqn)
			}
		case 1:
			next := []byte{0, byte((g.written + 1) >> 8), byte(g.written + 1), 2}
			f, err := os.OpenFile(l.path("card/MF/ADF_HPSIM/EF_AD"), os.O_WRONLY, 0)
			if err == nil {
				_, err = f.Write(next)
				_ = f.Close()
			}
			alive = err == nil
			if alive {
				g.written++
			}
		default:
			alive = g.tryPIN(ctl)
		}
	}
}

// tryPIN spends a try. With PIN1 off, that does not stand in the way of challenges.
func (g *ledger) tryPIN(ctl conversation) (alive bool) {
	if g.tries <= 1 {
		g.tries = 3 // from here on the count may rightly be back
		return ctl.ask("pin-unblock 12345678 1234 force") != "" && ctl.ask("pin-disable 1234 force") != ""
	}
	_, err := fmt.Sscanf(ctl.ask("pin-enable 0000 force"), "RESULT=error REASON=wrong-secret TRIES=%d", &g.tries)
	return err == nil
}

func (g *ledger) audit(l *lab, ctl conversation) error {
	var tries int
	must(fmt.Sscan(l.run("jq .pin.tries card/status.json"), &tries))
	ad := must(os.ReadFile(l.path("card/MF/ADF_HPSIM/EF_AD")))
	written := int(ad[1])<<8 | int(ad[2])
	if tries > g.tries || written != g.written && written != g.written+1 {
		return fmt.Errorf("%d tries and EF_AD at %d, after %+v", tries, written, g)
	}
	g.tries = tries
	g.written = written
	disabled := ctl.ask("pin-disable 1234 force")
	if disabled != "RESULT=ok\n" {
		return errors.New("the PIN is lost")
	}
	for _, sqn := range g.answered {
		reply := ctl.ask(challengeFor(sqn))
		if !strings.HasPrefix(reply, "RESULT=sync-failure") {
			return fmt.Errorf("SQN %d again: %s", sqn, reply)
		}
	}
	g.answered = nil
	return nil
}

func TestCrashes(t *testing.T) {
	t.Parallel()
	l, g, random := newLab(t), ledger{sqn: 32, tries: 3}, rand.New(rand.NewPCG(31, 104))
	l.run("hpsimfs new card.json; echo 88888888 > adm")
	for kill := range *kills + 1 {
		// The mount before this one is dead, and still there.
		mount := l.start("hpsimfs mount --foreground --card card.json --adm-file adm card")
		l.run("await cat card/status.json")
		ctl := l.converse()
		if err := g.audit(l, ctl); err != nil {
			t.Fatalf("after kill %d: %v", kill, err)
		}
		time.AfterFunc(time.Duration(random.IntN(40_000))*time.Microsecond, func() { _ = mount.Process.Kill() })
		g.work(l, ctl, rand.New(rand.NewPCG(random.Uint64(), 0)))
		_ = ctl.Close()
		mount.stop(syscall.SIGKILL)
	}
	t.Logf("%d challenges and %d writes", g.sqn-32, g.written)
	l.run(`hpsimfs unmount card; same "$(ls card)" ""; exits 2 hpsimfs unmount card`)
}

func TestAFullDisk(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	newLab(t).run(`mkdir disk; mount -t tmpfs -o size=64k none disk; trap 'umount -l disk' EXIT
		hpsimfs new disk/card.json; echo 88888888 > adm
		hpsimfs mount --card disk/card.json --adm-file adm card
		cp disk/card.json before
		exits 1 dd if=/dev/zero of=disk/filler
		refused 'Input/output' card/ctl "$RAND1 $AUTN1"; has card/ctl SW=6581
		refused 'Input/output' card/ctl 'pin-enable 0000\n'; has card/ctl SW=6581
		refused 'Input/output' $APP/EF_AD '\0\0\0\3'; why 6581
		cmp before disk/card.json; field $APP/EF_AD.json .mnc_length 2; field card/status.json .pin.tries 3
		exits 2 hpsimfs new disk/other.json; has err 'no space'
		same "$(ls -A disk | xargs)" "card.json filler"
		rm disk/filler
		echo $RAND1 $AUTN1 > card/ctl; has card/ctl RESULT=ok
		exits 2 hpsimfs mount --emulator disk; has err tmpfs
		exits 2 hpsimfs unmount disk; has err 'left alone'; test -e disk/card.json
		hpsimfs unmount card`)
}
