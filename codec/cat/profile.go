package cat

// Facility is a bit of the TERMINAL PROFILE (5.2): its byte, from 1, and then its mask.
type Facility uint16

// The facilities that TS 31.104 needs.
const (
	CanProfileDownload  Facility = 1<<8 | 0x01
	CanTimerExpiration  Facility = 1<<8 | 0x20
	CanCommandResult    Facility = 2<<8 | 0x01
	CanMoreTime         Facility = 3<<8 | 0x08
	CanPolling          Facility = 3<<8 | 0x60 // POLL INTERVAL and POLLING OFF
	CanRefresh          Facility = 3<<8 | 0x80
	CanEventList        Facility = 5<<8 | 0x01
	CanChannelEvents    Facility = 6<<8 | 0x0C // data available and channel status
	CanTimers           Facility = 8<<8 | 0x03
	CanChannels         Facility = 12<<8 | 0x1F // the five commands of BIP
	HasSevenChannels    Facility = 13<<8 | 0xE0
	HasNoUserInterface  Facility = 14<<8 | 0x60 // neither display nor keypad
	CanTCPClient        Facility = 17<<8 | 0x01
	CanLocationReport   Facility = 23<<8 | 0x10
	CanLocationRequest  Facility = 30<<8 | 0x20
	CanProvideIPAddress Facility = 32<<8 | 0x02
	CanProvideCells     Facility = 32<<8 | 0x04
)

// index returns the offset of the facility's byte in a profile, from 0.
func (f Facility) index() int { return int(f>>8) - 1 }

func (f Facility) mask() byte { return byte(f) }

// Profile is the data of TERMINAL PROFILE.
type Profile []byte

// NewProfile returns the profile that claims the facilities.
func NewProfile(facilities ...Facility) Profile {
	var p Profile
	for _, f := range facilities {
		for len(p) <= f.index() {
			p = append(p, 0)
		}
		p[f.index()] |= f.mask()
	}
	return p
}

// Has reports whether the profile claims all the facilities.
func (p Profile) Has(facilities ...Facility) bool {
	for _, f := range facilities {
		claimed := f.index() < len(p) && p[f.index()]&f.mask() == f.mask()
		if !claimed {
			return false
		}
	}
	return true
}
