package emulator

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"hpsimfs/cardio/ota"
)

// askingLocation brings a card to where it has sent PROVIDE LOCAL INFORMATION, and awaits the response.
var askingLocation = selectHPSIM + `
	8010000020 0100000000000003` + strings.Repeat("00", 23) + `02 > 9000
	80f2010c00 > 910b
	801200000b > d009 8103012612 82028182 9000
`

func locatesEachMinute(s *Settings) { s.LocationInterval = time.Minute }

// TS 102 223 6.8.1. The timer is asked for again, since nothing else would wake the applet.
func TestAResponseNumberedZeroAnswersTheLatestCommand(t *testing.T) {
	play(t, newCard(t, locatesEachMinute), askingLocation+`
		801400000c 8103000000 82028281 830132 > 9113
		8012000013 > d011 8103022700 82028182 a40102 a503001000 9000
		801400000c 8103000000 82028281 830132 > 9113
		8012000013 > d011 8103032700 82028182 a40102 a503001000 9000
		801400000c 8103032700 82028281 830100 > 9000
		80c200000e d70c 82028281 a40102 a503001000 > 910b`)
}

// TS 102 223 6.10.1.
func TestAnUnreadableResponseEndsTheCommand(t *testing.T) {
	play(t, newCard(t, locatesEachMinute), askingLocation+`
		8014000003 810301 > 6a80
		80f2000c00 > 9113`)
}

// TS 102 223 6.4.7 leaves the retry to the card.
func TestABusyTerminalIsToldOfANewIMSIAgain(t *testing.T) {
	c := newCard(t, func(s *Settings) {
		s.OTAServer = netip.MustParseAddrPort("192.0.2.1:443")
		s.OTAPSK = ota.PSK{Key: make([]byte, 16)}
		s.OTAInterval = time.Hour
	})
	play(t, c, selectHPSIM+`
		8010000011 01008000010c0003 0000001f00000000 01 > 9000
		80f2010c00 > 910f
		801200000f > d00d 8103010500 82028182 9902090a 9000`)
	playRemote(t, c.applet.remote.startTargeted(unhex(hpsimTarget)), "00d687080100 > 9000")
	play(t, c, `
		801400000c 8103010500 82028281 830100 > 911e
		801200001e > d01c 8103024001 .* 9000
		801400000d 8103024001 82028281 83023a07 > 9114
		8012000014 > d012 8103030106 82028182 9207013f007fff6f07 9000
		801400000d 8103030106 82028281 83022002 > 9113 # busy on a call
		8012000013 > d011 8103042700 82028182 a40104 a503001000 9000
		801400000c 8103042700 82028281 830100 > 9113
		8012000013 > d011 8103052700 82028182 a40101 a503100000 9000
		801400000c 8103052700 82028281 830100 > 9000
		80c200000e d70c 82028281 a40104 a503001000 > 9114
		8012000014 > d012 8103060106 82028182 9207013f007fff6f07 9000
		801400000c 8103060106 82028281 830100 > 9000
		80c200000e d70c 82028281 a40104 a503001000 > 9000`)
}
