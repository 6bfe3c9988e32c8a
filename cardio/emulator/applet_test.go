package emulator

import (
	"strings"
	"testing"
	"time"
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
