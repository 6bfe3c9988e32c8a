package toolkit

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
)

func TestAnswers(t *testing.T) {
	p := newPuppet(t, Options{Location: must(ParseLocation([]byte(`{"addresses":[]}`)))})
	for command, want := range map[string]string{
		"020082":                     "830100",
		"218102 8d020448":            "830130",          // DISPLAY TEXT
		"7f0082":                     "830131",          // no such type (6.7)
		"030082 84020305":            "830132",          // a reserved unit (6.10.7)
		"030082 8402020f":            "830100 84020101", // the closest interval, or the lower of two (6.4.6)
		"030082 84020210":            "830100 84020102",
		"030082 84030105ff":          "830100 84020105", // more than expected (6.10.8)
		"030082 84020105 84020109":   "830100 84020105", // the first of two counts (6.10.5)
		"020082 ee0100":              "830132",          // unknown tags (6.10.4)
		"020082 6e0100":              "830101",
		"020082 7f800100":            "830132",
		"020082 7f008100":            "830101",
		"020082 a40101":              "830132", // a tag of another command (6.10.5)
		"010482 ee0100":              "830132",
		"010382 850141":              "830100", // text is ignored without a display, and an icon is not shown (6.4.7, 6.5.4)
		"010382 850141 9e020001":     "830104",
		"010382 8500 9e020001":       "830132",
		"270082 a40101":              "830136",
		"270082 a40101 a5030000a0":   "830132",
		"400182 b50103":              "830136 b50103 b9020000", // even a failure has these two (6.8.20, 6.8.21)
		"400082 b9020100 bc03031000": "83023a06 b9020100",      // a server needs no bearer (6.6.27.5)
		"030082 8405":                "830132",
		"030082":                     "830136",
		"030082 84020005":            "830100 84020119", // 5 minutes would break 5.1.4
		"050082 990100":              "830130",
		"050082 9900":                "830100",
		"260082":                     "830130",
		"261282":                     "83022004",
		"270182 a40101":              "830124 a40101",
		"270082 a40109":              "830132",
		"010782":                     "830130",
		"440082":                     "830100 b8020000",
		"410021":                     "83023a03",
		"400182 b50103 b9020100 bc03011000 be05217f000001": "83023a06 b50103 b9020100", // UDP
	} {
		p.expect(command, want)
	}
	p.expect("160082 f606818101010107", "830100")
	p.receive(p.envelopes, "dd04 82028281")
	p.expect("160082", "830102") // the parameters are mandatory, but not of the minimum set (6.10.3)
	p.receive(p.envelopes, "dd04 82028281")
}

// The command's details come back as they were sent, or as zeros if they are of no use (6.8.1).
func TestCommandDetails(t *testing.T) {
	p := newPuppet(t, Options{})
	for command, want := range map[string]string{
		"d009 0103fe0200 02028182":      "0103fe0200 82028281 830100",
		"d009 8103070200 82028182 ffff": "8103070200 82028281 830100", // what follows is ignored (6.10.6)
		"d00b 0103070300 82028182 8402": "0103070300 82028281 830132",
		"d00d 8103070300 82028182 84":   "8103070300 82028281 830136",
		"d005 8103070200":               "8103070200 82028281 830136",
		"d004 82028182":                 "8103000000 82028281 830136",
		"d009 8103ff0200 82028182":      "8103000000 82028281 830132",
		"d1":                            "8103000000 82028281 830132",
	} {
		p.offer(unhex(command))
		p.receive(p.responses, want)
	}
}

// The layout is that of TS 31.111 8.141, around the cells of 8.19.
func TestMacrocells(t *testing.T) {
	const none = "830100 d205 bf0100 9300 d205 bf0103 9300 d205 bf0108 9300"
	for file, want := range map[string]string{
		`{"macrocells": [{"technology": "gsm", "mcc": "001", "mnc": "01", "area": 1, "cell": 2},
			{"technology": "e-utran", "mcc": "001", "mnc": "01", "area": 3, "cell": 4},
			{"technology": "GSM", "mcc": "001", "mnc": "01", "area": 5, "cell": 6}]}`: "830100" +
			"d215 bf0100 930700f11000010002 930700f11000050006 d20e bf0108 930900f11000030000004f",
		`{"macrocells": []}`: none,
		`{}`:                 none,
	} {
		newPuppet(t, Options{Location: must(ParseLocation([]byte(file)))}).expect("261382", want)
	}
	newPuppet(t, Options{}).expect("261382", "83022004")
}

// The bytes are put together from the tables of 5.2, and of TS 31.111 5.2 for bytes 23, 30 and 32.
func TestProfile(t *testing.T) {
	const want = "2101e800 010c0003 0000001f e0600000 01000000 00001000 00000000 00200006"
	if got := fmt.Sprintf("%x", New(Options{}).Profile()); got != strings.ReplaceAll(want, " ", "") {
		t.Error(got)
	}
}

func TestLocationFile(t *testing.T) {
	p := newPuppet(t, Options{Location: must(ParseLocation([]byte(`{"addresses": ["192.0.2.7", "2001:db8::1"],
		"macrocells": [{"technology": "gsm", "mcc": "001", "mnc": "01", "area": 1, "cell": 2}],
		"position": {"latitude": 45, "longitude": 90}}`)))})
	p.expect("261282", "830100 e91a be0521c0000207 be115720010db8000000000000000000000001")
	p.expect("261382", "830100 d20c bf0100 930700f11000010002")
	p.expect("160082 f606818101010107", "830100")
	p.receive(p.envelopes, "dd0f 82028281 f709 07 00400000400000 00")
	for file, want := range map[string]string{
		`{"position":{"latitude":1}}`: "needs a latitude and", `{"addresses":["a"]}`: "address 1", `{"cells":[]}`: "unknown field",
		`{"macrocells":[{"technology":"gsm","mcc":"001","mnc":"01","area":1}]}`: "macrocell 1: cell",
	} {
		if _, err := ParseLocation([]byte(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", file, err)
		}
	}
}

func TestEightTimers(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		for id := 1; id <= 8; id++ {
			p.expect(fmt.Sprintf("270082 a401%02x a503 0000%d1", id, 9-id), fmt.Sprintf("830100 a401%02x", id))
		}
		time.Sleep(3 * time.Second)
		p.expect("270282 a40101", "830100 a40101 a503000051")
		p.expect("270182 a40101", "830100 a40101 a503000051")
		p.mu.Lock()
		p.busy = 1
		p.mu.Unlock()
		for id := 8; id > 1; id-- {
			p.receive(p.envelopes, fmt.Sprintf("d70c 82028281 a401%02x a503 0000%d1", id, 9-id))
		}
		time.Sleep(time.Hour)
		if len(p.envelopes) > 0 {
			t.Error("a stopped timer expired")
		}
	})
}

func TestPolling(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		for _, step := range []struct {
			command, response string
			polls             int
		}{{"030082 84020105", "830100 84020105", 12}, {"040082", "830100", 2}} {
			p.expect(step.command, step.response)
			before := p.count(apdu.Status)
			time.Sleep(61 * time.Second)
			if p.count(apdu.Status)-before != step.polls {
				t.Errorf("after %s: %d polls", step.command, p.count(apdu.Status)-before)
			}
		}
	})
}

func TestACardThatNeverStopsStarvesNoOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		p.expect("270082 a40101 a503000010", "830100 a40101")
		p.mu.Lock()
		p.endless = true
		p.mu.Unlock()
		for range 20 {
			p.issue("020082")
			time.Sleep(time.Second)
		}
		p.receive(p.envelopes, "d7.*")
		if n := p.count(apdu.Fetch); n < 1000 || n > 3000 {
			t.Errorf("%d commands in 20 s", n)
		}
	})
}

func FuzzLocation(f *testing.F) {
	f.Add([]byte(`{"addresses":["::1"],"macrocells":[{"technology":"utran","mcc":"001","mnc":"001","area":1,"cell":2}],"position":{"latitude":-1,"longitude":180}}`))
	f.Fuzz(func(t *testing.T, file []byte) {
		l, err := ParseLocation(file)
		for _, qualifier := range []byte{cat.ProvideIPAddresses, cat.ProvideMacrocells} {
			if n := len(cat.Command{}.Respond(l.provide(qualifier))); err == nil && n > apdu.MaxData {
				t.Errorf("a response of %d bytes", n)
			}
		}
	})
}

func TestACardThatAlwaysWantsAResetIsPaced(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		p.mu.Lock()
		p.endless = true
		p.mu.Unlock()
		p.issue("010482")
		time.Sleep(2 * time.Minute)
		if p.count(apdu.TerminalProfile) < 5 || p.count(apdu.TerminalProfile) > 15 {
			t.Errorf("%d resets", p.count(apdu.TerminalProfile))
		}
	})
}

func TestALockedApplicationIsTriedAgain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := newPuppet(t, Options{})
		for _, want := range []cardio.State{cardio.StateError, cardio.StateReady} {
			p.mu.Lock()
			p.locked = want == cardio.StateError
			p.mu.Unlock()
			if want == cardio.StateError {
				_ = p.session.Reset(t.Context()) // the state tells
			}
			time.Sleep(time.Minute)
			if p.session.Status().State != want {
				t.Errorf("%s, want %s", p.session.Status().State, want)
			}
		}
	})
}
