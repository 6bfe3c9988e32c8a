package emulator

import (
	"encoding/hex"
	"fmt"
	"slices"
	"strings"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

const (
	hpsimTarget = "a000000087100affffffff8900000001"
	usimTarget  = "a0000000871002"
)

func withBothApplications(s *Settings) { s.Applications = []codec.Kind{codec.HPSIM, codec.USIM} }

// playRemote runs lines of "command > response" as one script.
func playRemote(t *testing.T, run func([]byte) apdu.Response, script string) {
	t.Helper()
	for line := range strings.Lines(script) {
		command, want, _ := strings.Cut(line, ">")
		if got := run(unhex(command)).Bytes(); !slices.Equal(got, unhex(want)) {
			t.Errorf("%s: got %x", strings.TrimSpace(line), got)
		}
	}
}

func TestATargetedScriptStartsInItsADF(t *testing.T) {
	c := newCard(t, withBothApplications)
	session := c.newRemoteSession()
	playRemote(t, session.startTargeted(unhex(usimTarget)), `00a4000c026fad > 9000
		00d600030103 > 9000
		00a4040c07a000000087100a > 6a86
		01a4000c026fad > 6881
		80f24002024f0000 > 6d00
		00a40804022f05 > 9000
		00a4080c047fff6fad > 9000
		00b0000000 > 00000003 9000`)
	playRemote(t, session.startTargeted(unhex(hpsimTarget)), "00b0830000 > 00000002 9000")
	playRemote(t, session.startScript(), `00a4000c026fad > 6a82
		00a4040c07a0000000871002 > 9000
		00a4080c047fff6fad > 9000
		00b0000000 > 00000003 9000`)
	if session.startTargeted(unhex("a0000000871004")) != nil {
		t.Error("the card has no ISIM")
	}
}

func TestARemoteReadReachesTheEndOfTheFile(t *testing.T) {
	c := newCard(t, nil)
	c.files[codec.MF.Child(codec.FIDPL)].Data = slices.Repeat([]byte{0xAB}, 300)
	playRemote(t, c.newRemoteSession().startScript(), "00b0850100 >"+strings.Repeat("ab", 299)+"9000\n00b0000002 > abab 9000")
}

func TestAScriptMayIncrease(t *testing.T) {
	c := newCard(t, adding(counter("ab0b 840132 a406 83010a 950108")))
	playRemote(t, c.newRemoteSession().startScript(), "8032900001 01 00 > 000100 01 9000\n80cb009001 5c 00 > 6981")
}

func TestRemoteStatusCommands(t *testing.T) {
	run := newCard(t, nil).newRemoteSession().startTargeted(unhex("a000000151000000"))
	playRemote(t, run, `80f28002024f0000 > e317 4f08a000000151000000 9f70010f c503800000 ea028000 9000
		80f22002024f0000 > 6a88
		80f20102024f0000 > 6a86
		80f0400010`+hpsimTarget+` > 6985
		80f0408010`+hpsimTarget+` > 9000
		80f0408010`+hpsimTarget+` > 6985`)
}

// TS 31.111 6.4.7.1 allows only the modes 04, 05 and 06.
func TestRefreshAfterANewIMSI(t *testing.T) {
	for target, want := range map[string]string{hpsimTarget: "06 013f007fff6f07", usimTarget: "04 "} {
		c := newCard(t, withBothApplications)
		play(t, c, selectHPSIM)
		session := c.newRemoteSession()
		playRemote(t, session.startTargeted(unhex(target)), "00d687080100 > 9000")
		qualifier, objects, _ := session.refresh()
		got := fmt.Sprintf("%02x ", qualifier)
		for _, o := range objects {
			got += hex.EncodeToString(o.Value)
		}
		if got != want {
			t.Errorf("%s: %s", target, got)
		}
	}
}
