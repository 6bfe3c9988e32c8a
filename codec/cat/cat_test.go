package cat

import (
	"encoding/hex"
	"fmt"
	"net/netip"
	"reflect"
	"strings"
	"testing"
	"time"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(strings.ReplaceAll(s, " ", ""))
	return b
}

// The first five are the figures of test messages for ETSI TS 102 223.
func TestCodings(t *testing.T) {
	poll := Command{Number: 1, Type: PollInterval, Destination: Terminal, Objects: Objects{Seconds(20 * time.Second)}}
	point, _ := Point(-45, -90)
	cells, _ := MacrocellLists([]Cell{{"E-UTRAN", "262", "01", new(0x1234), new(0xABCDEF1)}, {"utran", "310", "410", new(1), new(0x0FFF0002)}})
	for want, got := range map[string][]byte{
		"d00d 8103010300 82028182 84020114":    poll.Bytes(),
		"8103010300 82028281 830100 84020114":  poll.Respond(Response{Done, poll.Objects}),
		"d70c 82028281 a40101 a503000001":      Envelope{TimerExpiration, 0, Objects{Object(TagTimerID, 1), TimerValue(10 * time.Second)}}.Bytes(),
		"d60e 990109 82028281 b8028100 b701ff": Envelope{EventDownload, EventDataAvailable, Objects{ChannelStatus{1, true, false}.Object(), DataLength(999)}}.Bytes(),
		"d60b 99010a 82028281 b8020105":        Envelope{EventDownload, EventChannelStatus, Objects{ChannelStatus{1, false, true}.Object()}}.Bytes(),
		"8103010300 82028281 83023a07":         poll.Respond(Response{Result: Unreachable}),
		"a503 329595":                          Objects{TimerValue(MaxTimer)}.Bytes(),
		"bc03 0201bb be05 21c0000201":          Destination(netip.MustParseAddrPort("192.0.2.1:443")).Bytes(),
		"920b 02 3f002f05 3f007fff6f07":        Objects{FileList([][]byte{{0x2F, 0x05}, {0x7F, 0xFF, 0x6F, 0x07}})}.Bytes(),
		"f709 07 00 c00000 c00000 00":          Objects{point}.Bytes(),
		"d20e bf0103 9309 130014 0001 00020fff d20e bf0108 9309 62f210 1234 abcdef1f": cells.Bytes(),
	} {
		if !reflect.DeepEqual(got, unhex(want)) {
			t.Errorf("got %x, want %s", got, want)
		}
	}
}

func TestTheLocalAddressIsNotTheDestination(t *testing.T) {
	objects, _ := parseObjects(unhex("3e05210a000001 3c030201bb 3e0521c0000201"))
	if protocol, server, ok := objects.Destination(); fmt.Sprint(protocol, server, ok) != "2 192.0.2.1:443 true" {
		t.Error(protocol, server, ok)
	}
}

func TestSensitive(t *testing.T) {
	message := unhex("d00e 8103014301 82028121 b603616263")
	var shown []byte
	for i, hidden := range Sensitive(message) {
		if !hidden {
			shown = append(shown, message[i])
		}
	}
	if !reflect.DeepEqual(shown, message[:len(message)-3]) {
		t.Errorf("%x", shown)
	}
}

func FuzzMessages(f *testing.F) {
	f.Add(unhex("d01c 8103014001 82028182 b50103 b90205dc bc030201bb be0521c0000201"))
	f.Add(unhex("d010 8103010101 82028182 9205013f002f05"))
	f.Add(unhex("8103010300 82028281 830100 84020114"))
	f.Add(unhex("d70c 82028281 a40101 a503000001"))
	f.Fuzz(func(t *testing.T, b []byte) {
		c, err := ParseCommand(b)
		again, _ := ParseCommand(c.Bytes())
		if err == nil && fmt.Sprint(again) != fmt.Sprint(c) {
			t.Errorf("%v became %v", c, again)
		}
		c.Comprehension()
		_, r, _ := ParseResponse(b)
		e, _ := ParseEnvelope(b)
		for _, o := range []Objects{c.Objects, r.Objects, e.Objects} {
			o.Duration()
			o.TimerValue()
			o.Destination()
			o.WantsLocalAddress()
			o.ChannelStatus()
		}
		if len(Sensitive(b)) != len(b) {
			t.Error("not every byte has a mark")
		}
	})
}
