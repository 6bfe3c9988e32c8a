package main

import (
	"errors"
	"fmt"
	"net"
	"strings"
	"syscall"
	"testing"
	"time"
)

const demoIMSI = "001010123456789"

// aucClient talks to hpsimfs auc as hostapd does.
type aucClient struct {
	*lab

	conn    *net.UnixConn
	running *process
}

func (l *lab) startAUC(flags string) aucClient {
	l.run("rm -f auc.log client")
	running := l.start("hpsimfs auc --socket auc.sock " + flags + " 2> auc.log")
	l.run("await grep listening auc.log")
	conn := must(net.DialUnix("unixgram", &net.UnixAddr{Name: l.path("client")}, &net.UnixAddr{Name: l.path("auc.sock")}))
	l.Cleanup(func() { _ = conn.Close() })
	return aucClient{l, conn, running}
}

func (a aucClient) tell(datagram string) { must(a.conn.Write([]byte(datagram))) }

func (a aucClient) ask(datagram string) string {
	a.tell(datagram)
	ok(a.conn.SetReadDeadline(time.Now().Add(patience)))
	reply := make([]byte, 1000)
	return string(reply[:must(a.conn.Read(reply))])
}

// wantVector asks for a vector, compares it with osmo-auc-gen's for an SQN, and returns its RAND and AUTN.
func (a aucClient) wantVector(sqn int) (rand, autn string) {
	a.Helper()
	got := a.ask("AKA-REQ-AUTH " + demoIMSI)
	fields := strings.Fields(got)
	want := a.run(fmt.Sprintf(`osmo-auc-gen -3 -a milenage -k $K -o $OPC -f 8000 -s %d -r %s |
		awk '{ v[$1] = $2 } END { print "AKA-RESP-AUTH %s", v["RAND:"], v["AUTN:"], v["IK:"], v["CK:"], v["RES:"] }'`, sqn, fields[2], demoIMSI))
	if got != want {
		a.Fatalf("for SQN %d it gives\n%s, want\n%s", sqn, got, want)
	}
	return fields[2], fields[3]
}

// refusal returns the datagram with which hostapd reports that the mounted card refuses a challenge.
func (a aucClient) refusal(rand, autn string) string {
	return a.run(fmt.Sprintf(`echo %s %s > card/ctl; eval "$(cat card/ctl)"; echo AKA-AUTS %s $AUTS $RAND`, rand, autn, demoIMSI))
}

func TestAUCFollowsAnAUTSAndRepeatsNoSQN(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	l := newLab(t)
	l.run(`hpsimfs mount --emulator card; vectors --sqn 6400 > card/ctl
		printf 'Batch 7\nimsi\tki\top\n001010000000001\t%s\t%s\n` + demoIMSI + `\t%s\t%s\n' $OP $K $K $OP | iconv -t UTF-16 > batch.txt`)
	a := l.startAUC("--sheet batch.txt")
	refusal := a.refusal(a.wantVector(32))
	a.tell(refusal)
	a.wantVector(6432)
	a.tell(refusal)
	rand, _ := a.wantVector(6464)
	a.tell("AKA-AUTS " + demoIMSI + " " + strings.Repeat("f", 28) + " " + rand)
	a.wantVector(6496)
	l.run(`has auc.log 'the card is at SQN 6400'; has auc.log 'ignored an old AUTS'; has auc.log 'wrong MAC'; lacks auc.log '[0-9a-f]{16}'`)
}

func TestAUCGoesBackForACardThatLimitsJumps(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	l := newLab(t)
	l.run(`hpsimfs new card.json; up; vectors --sqn 64000 > card/ctl; down; mv card.json ahead.json
		hpsimfs new card.json --max-seq-jump 100; up`)
	a := l.startAUC("--card ahead.json")
	a.tell(a.refusal(a.wantVector(64032)))
	rand, autn := a.wantVector(33)
	l.run("echo " + rand + autn + " > card/ctl; has card/ctl RESULT=ok")
}

func TestAUCRefusesWhatIsMalformedOrUnknown(t *testing.T) {
	t.Parallel()
	need(t, "osmo-auc-gen")
	l := newLab(t)
	l.run("hpsimfs new card.json")
	a := l.startAUC("--card card.json")
	const failure = "AKA-RESP-AUTH " + demoIMSI + " FAILURE"
	cases := map[string]string{
		"AKA-REQ-AUTH 001019999999999":    "AKA-RESP-AUTH 001019999999999 FAILURE",
		"AKA-REQ-AUTH nobody":             "AKA-RESP-AUTH nobody FAILURE",
		"SIM-REQ-AUTH " + demoIMSI + " 3": "SIM-RESP-AUTH " + demoIMSI + " FAILURE",
		"AKA-REQ-AUTH " + demoIMSI + " 3": failure,
		"AKA-AUTS " + demoIMSI:            failure,
		"AKA-AUTS " + demoIMSI + " 00 zz": failure,
		"HELLO " + demoIMSI:               failure,
		"":                                "FAILURE",
		"AKA-REQ-AUTH":                    "FAILURE",
		"AKA-REQ-AUTH \x1b[2J\xff":        "FAILURE",
		"AKA-REQ-AUTH " + demoIMSI + strings.Repeat(" ", 5000) + "x": "FAILURE",
	}
	for request, want := range cases {
		if got := a.ask(request); got != want {
			t.Errorf("%.50q gives %q, want %q", request, got, want)
		}
	}
	l.run(fmt.Sprintf(`same "$(wc -l < auc.log)" %d; has auc.log '001019999999999: refused: this IMSI is unknown'; lacks auc.log 'nobody|2J'`, 1+len(cases)))
	a.wantVector(32)
}

func TestAUCIsNotStalledByAClientThatReadsNoReplies(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.run("hpsimfs new card.json")
	a := l.startAUC("--card card.json")
	const request = "AKA-REQ-AUTH " + demoIMSI
	address := &net.UnixAddr{Name: l.path("auc.sock"), Net: "unixgram"}

	// The kernel limits the replies that wait for a client only if that is not connected.
	loose := must(net.ListenUnixgram("unixgram", &net.UnixAddr{Name: l.path("loose")}))
	defer loose.Close()
	ok(loose.SetWriteDeadline(time.Now().Add(patience)))
	for range 2000 {
		must(loose.WriteToUnix([]byte(request), address))
	}
	a.ask(request)

	connected := must(net.DialUnix("unixgram", &net.UnixAddr{Name: l.path("connected")}, address))
	defer connected.Close()
	ok(connected.SetWriteDeadline(time.Now().Add(patience)))
	var err error
	for i := 0; i < 100_000 && err == nil; i++ {
		_, err = connected.Write([]byte(request))
	}
	// This is the error after which hostapd connects again, and repeats its request.
	if _, err := a.conn.Write([]byte(request)); !errors.Is(err, syscall.ECONNREFUSED) {
		t.Fatalf("a request on the old connection gives %v", err)
	}
	a.conn = must(net.DialUnix("unixgram", &net.UnixAddr{Name: l.path("again")}, address))
	defer a.conn.Close()
	if got := a.ask(request); len(strings.Fields(got)) != 7 {
		t.Errorf("it answers %q", got)
	}
	l.run(`has auc.log 'reads no replies'; same "$(stat -c %a auc.sock)" 600; same "$(grep -o 'SQN .*' auc.log | sort | uniq -d)" ''`)
}

func TestAUCNamesTheCureForAClientOfAnotherUser(t *testing.T) {
	t.Parallel()
	needIsolation(t)
	need(t, "setpriv")
	l := newLab(t)
	l.run("hpsimfs new card.json")
	// Root without its privileges stands in for an ordinary user, and the mode for that of root's socket.
	l.start(unprivileged + "hpsimfs auc --socket auc.sock --card card.json 2> auc.log")
	l.run("await grep listening auc.log")
	conn := must(net.DialUnix("unixgram", &net.UnixAddr{Name: l.path("client")}, &net.UnixAddr{Name: l.path("auc.sock")}))
	defer conn.Close()
	l.run("chmod 555 client")
	must(conn.Write([]byte("AKA-REQ-AUTH " + demoIMSI)))
	l.run(`await grep "not sent.*run auc as hostapd's user" auc.log`)
}

func TestAUCsSocket(t *testing.T) {
	t.Parallel()
	l := newLab(t)
	l.run(`hpsimfs new card.json; echo precious > file
		exits 2 hpsimfs auc --card card.json --socket file; has err 'not a socket'; has file precious
		exits 2 hpsimfs auc --card card.json --socket nowhere/s; has err 'no such file'
		exits 2 hpsimfs auc --card card.json --socket $(printf %0120d); has err 'over the limit of 107'
		exits 2 hpsimfs auc --socket s; has err 'one of --sheet and --card'
		printf 'imsi,Secret A,opc\n001010000000001,%s,%s\n' $K $OPC > batch.csv
		exits 2 hpsimfs auc --sheet batch.csv --socket s; has err 'Secret A'; [ ! -e s ]`)
	killed := l.startAUC("--sheet batch.csv --column 'ki=Secret A'")
	l.run(`same "$(stat -c %a auc.sock)" 600; exits 2 hpsimfs auc --card card.json --socket auc.sock; has err 'another program'`)
	killed.running.stop(syscall.SIGKILL)
	a := l.startAUC("--card card.json")
	if status := a.running.stop(syscall.SIGTERM); status != 0 || exists(l.path("auc.sock")) {
		t.Errorf("it ends with %d, or leaves its socket", status)
	}
}
