package ota

import (
	"context"
	"fmt"
	"net"
	"strings"
	"testing"

	"hpsimfs/codec/apdu"
)

// Responses to SELECT (TS 102 221 11.1.1.3).
const (
	hpsimFCP = "6216 82027821 8410 a000000087100affffffff8900000001 9000"
	usimFCP  = "6216 82027821 8410 a0000000871002ffffffff8900000002 9000"
	hpsim    = "//aid/A000000087/100A"
	usim     = "//aid/A000000087/1002"
)

func transparentFCP(size int) string { return fmt.Sprintf("6208 82024121 8002%04x 9000", size) }

// dialogue runs a script on a card that expects the lines "TARGET COMMAND, ... > RESPONSE, ...".
// The target of an untargeted script is files or ram. It returns the report, and then any error.
func dialogue(t *testing.T, script string, targets []string, lines ...string) string {
	t.Helper()
	parsed, err := ParseScript([]byte(script))
	if err != nil {
		t.Fatal(err)
	}
	var card remoteCard
	for _, target := range targets {
		if err := card.targets.Add(target); err != nil {
			t.Fatal(err)
		}
	}
	card.send = func(to recipient, commands [][]byte) (responses []apdu.Response, err error) {
		got := map[string]string{typeRFM: "files", typeRAM: "ram"}[to.mediaType]
		if len(to.aid) > 0 {
			got = formatTarget(to.aid)
		}
		for _, command := range commands {
			got += fmt.Sprintf("%x,", command)
		}
		if len(lines) == 0 {
			t.Fatalf("%s: one script too many: %s", script, got)
		}
		want, answers, _ := strings.Cut(lines[0], ">")
		lines = lines[1:]
		if got != strings.ReplaceAll(want, " ", "")+"," {
			t.Fatalf("%s: got %s, want %s", script, got, want)
		}
		for answer := range strings.SplitSeq(answers, ",") {
			r, _ := apdu.ParseResponse(unhex(answer))
			responses = append(responses, r)
		}
		return responses, nil
	}
	var report []string
	if err := parsed.run(card, func(line string) { report = append(report, line) }); err != nil {
		report = append(report, "error: "+err.Error())
	}
	if len(lines) > 0 {
		t.Errorf("%s: never sent: %s", script, lines[0])
	}
	return strings.Join(report, "\n")
}

func wantIn(t *testing.T, got, want string) {
	t.Helper()
	if !strings.Contains(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAnUpdateTargetsItsFileManager(t *testing.T) {
	const line = "update MF/ADF_HPSIM/EF_AD 00000003"
	for target, flags := range map[string][]string{
		hpsim:                     {"usim=a000000001", "mf=a000000002"},
		"//aid/D276000005/B00140": {"d276000005ffffff", "HPSIM=d276000005b00140"},
		"//aid/D276000005/":       {"d276000005", "mf=a000000002"},
	} {
		wantIn(t, dialogue(t, line, flags,
			target+"00a40004027fff00, 00a40904026fad00 >"+hpsimFCP+","+transparentFCP(4),
			target+"00a4000c027fff, 00a4090c026fad, 00d6000004 00000003 > 9000, 9000, 9000"), "EF_AD: ok")
	}
	wantIn(t, dialogue(t, line, nil, hpsim+"00a40004027fff00, 00a40904026fad00 >"+usimFCP+","+transparentFCP(4)),
		"error: update MF/ADF_HPSIM/EF_AD: the card ran the script in ADF_USIM")
	wantIn(t, dialogue(t, "update MF/EF_PL 6465\napdu 00a4000c023f00\nlist", []string{"mf=a000000002"},
		"//aid/A000000002/ 00a40804022f0500 >"+transparentFCP(2),
		"//aid/A000000002/ 00a4080c022f05, 00d60000026465 > 9000, 9000",
		"//aid/A000000002/ 00a4000c023f00 > 9000",
		"ram 80f24002024f0000 > e30b 4f05a000000003 9f700103 9000"), "list: a000000003 installed")
}

func TestAnUpdateNeedsTheNameOfItsADF(t *testing.T) {
	const mfFCP = "6208 82027821 83023f00 9000"
	wantIn(t, dialogue(t, "update MF/ADF_HPSIM/EF_AD 00000003", nil, hpsim+"00a40004027fff00, 00a40904026fad00 >"+mfFCP+","+transparentFCP(4)),
		"does not say in which application")
}

func TestAnUnknownTargetNamesItsDirectory(t *testing.T) {
	card := remoteCard{send: func(recipient, [][]byte) ([]apdu.Response, error) {
		return nil, scriptRefusal(statusUnknownApplication)
	}}
	for line, want := range map[string]string{
		"update MF/ADF_ISIM/EF_AD 000000":               "no file manager a0000000871004, or no ADF_ISIM; name isim",
		"update MF/ADF_a0000000871002ff/EF_AD 00000002": "; name a0000000871002ff",
		"apdu 00a4000c023f00":                           "; name mf",
	} {
		parsed, err := ParseScript([]byte(line))
		if err != nil {
			t.Fatal(err)
		}
		server := Server{TargetCure: func(dir string) string { return "name " + dir }}
		wantIn(t, fmt.Sprint(server.withCure(parsed.run(card, nil))), want)
	}
}

func TestARefusedUpdateNamesItsCause(t *testing.T) {
	const line, write = "update MF/EF_PL 6465", "files 00a4080c022f05, 00d60000026465 >"
	const deactivated = "files 00a40804022f0500 > 6208 82024121 80020002 6283"
	wantIn(t, dialogue(t, line, nil, deactivated, write+"6283, 6984"), "error: update MF/EF_PL: the selected file is deactivated (SW 6283)")
	wantIn(t, dialogue(t, line, nil, deactivated, write+"6283, 9000"), "update MF/EF_PL: ok")
	wantIn(t, dialogue(t, "update MF/EF_2F10/001 01", nil,
		"files 00a40804022f1000 > 6207 82054621000105 9000",
		"files 00a4080c022f10, 00dc01040101 > 9000, 6981"), "the file is cyclic")
}

func TestBadTargets(t *testing.T) {
	targets := Targets{fallback: unhex("a000000001")}
	for _, target := range []string{"", "b00140", "hpsim", "hpsim=", "sim=a000000001", "a000000002"} {
		if targets.Add(target) == nil {
			t.Errorf("%q was accepted", target)
		}
	}
	if targets.Add("mf=a000000001") != nil || targets.Add("MF=a000000002") == nil {
		t.Error("the MF takes exactly one target")
	}
}

func TestAJSONUpdateSeesAllOfALongFile(t *testing.T) {
	const line = `update MF/EF_PL.json {"languages": ["de"]}`
	blank := func(n int) string { return strings.Repeat("ff", n) }
	open := "files 00a40804022f0500 >" + transparentFCP(260)
	start := "files 00a4080c022f05, 00b0000000 > 9000," + blank(256) + "9000"
	wantIn(t, dialogue(t, line, nil, open, start,
		"files 00a4080c022f05, 00b0010000 > 9000, ffff656e 9000",
		"files 00a4080c022f05, 00d60000ff 6465"+blank(253)+", 00d600ff05"+blank(5)+"> 9000, 9000, 9000"), "EF_PL.json: ok")
	wantIn(t, dialogue(t, line, nil, open, start, "files 00a4080c022f05, 00b0010000 > 9000, 9000"), "gave 256 bytes of 260")
}

func TestNamesThatDependOnTheCard(t *testing.T) {
	const (
		maker  = "update MF/ADF_USIM/EF_GBA_SK 01"
		marker = "files 00a4080402a51500 >"
	)
	wantIn(t, dialogue(t, maker, nil, marker+"6a82"), "only a sysmoISIM has this file")
	wantIn(t, dialogue(t, maker, nil, marker+"6204 82027821 9000",
		usim+"00a40004027fff00, 00a4090402af3100 >"+usimFCP+","+transparentFCP(1),
		usim+"00a4000c027fff, 00a4090c02af31, 00d600000101 > 9000, 9000, 9000"), "EF_GBA_SK: ok")

	pbr := []string{
		"files 00a40804067f105f3a4f3000 > 6207 82054221000a01 9000",
		"files 00a4080c067f105f3a4f30, 00b2010400 > 9000, a808 c4024f11 c4024f12 9000",
	}
	wantIn(t, dialogue(t, "update MF/DF_TELECOM/DF_PHONEBOOK/EF_ADN/001.json {}", nil, pbr...), "EF_PBR names no such file")
	wantIn(t, dialogue(t, "update MF/DF_TELECOM/DF_PHONEBOOK/EF_ANR_2/003 01", nil, pbr[0], pbr[1],
		"files 00a40804067f105f3a4f1200 > 6207 82054221000105 9000",
		"files 00a4080c067f105f3a4f12, 00dc03040101 > 9000, 9000"), "EF_ANR_2/003: ok")
}

func TestLockSendsNoSetStatusInVain(t *testing.T) {
	state := func(state string) string {
		return "ram 80f2400209 4f07a000000087100a 00 > e30e 4f08a000000087100a01 9f7001" + state + "9000"
	}
	got := dialogue(t, "lock hpsim\nlock hpsim\nunlock hpsim\nunlock hpsim", nil,
		state("07"), "ram 80f0408008 a000000087100a01 > 9000", state("87"),
		state("87"), "ram 80f0400008 a000000087100a01 > 9000", state("07"))
	wantIn(t, got, "lock ADF_HPSIM: ok\nlock ADF_HPSIM: ok\nunlock ADF_HPSIM: ok\nunlock ADF_HPSIM: ok")
}

func TestHalfAResultIsAnError(t *testing.T) {
	const script, sent = "apdu 00b0000000\napdu 00d6000001ff", "files 00b0000000, 00d6000001ff >"
	wantIn(t, dialogue(t, script, nil, sent+"01 62f1"), "error: apdu 00b00000")
	wantIn(t, dialogue(t, script, nil, sent+"01 9000"), "error: the card ran only 1 of 2")
	wantIn(t, dialogue(t, "list", nil, "ram 80f24002024f0000 > e30b 4f05a000000003 9f700107 e30b4f 9000"), "error: list")
	if _, err := parseResponseScript(unhex("ab07 800102 23029000")); err == nil {
		t.Error("the second command's response was taken for the first's")
	}
}

// lateListener accepts a connection just as the context ends.
type lateListener struct {
	net.Listener

	conn   net.Conn
	cancel func()
}

func (l lateListener) Accept() (net.Conn, error) {
	l.cancel()
	return l.conn, nil
}

func (lateListener) Close() error { return nil }

type watchedConn struct {
	net.Conn

	closed bool
}

func (c *watchedConn) Close() error {
	c.closed = true
	return nil
}

func TestServeClosesALateConnection(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	conn := &watchedConn{}
	err := Server{}.Serve(ctx, lateListener{conn: conn, cancel: cancel})
	if err != nil || !conn.closed {
		t.Errorf("closed: %t, %v", conn.closed, err)
	}
}

func TestOnceFailsIfItsScriptIsCutShort(t *testing.T) {
	if err := Available(); err != nil {
		t.Skip(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", listener.Addr().String())
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	psk := PSK{Identity: "card", Key: make([]byte, 16)}
	result := make(chan error, 1)
	server := Server{PSKs: []PSK{psk}, Script: Script{[]step{listStep{}}}, Report: func(string) {}, Once: true}
	go func() { result <- server.Serve(ctx, listener) }()

	var served error
	_ = Client{PSK: psk}.Poll(conn, func() commandSession { // the poll fails, as its server goes
		cancel()
		served = <-result
		return echo
	})
	wantIn(t, fmt.Sprint(served), "stopped before the card had finished")
}
