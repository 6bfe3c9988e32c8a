package emulator

import (
	"cmp"
	"errors"
	"net/netip"
	"slices"
	"time"

	"hpsimfs/cardio/ota"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
)

// Settings describes a card to be made. Start from [Demo].
type Settings struct {
	ICCID, IMSI  string
	MNCLength    int
	Applications []codec.Kind
	// The servers for EF_SHMS, EF_SSeGW and EF_SHNBGW. With none, the card has no such files.
	HMS, SeGW, HNBGW []string

	// Files, if given, are the card's files instead of those that the fields above describe.
	Files []File
	ATR   []byte
	// RefuseUnread makes the card refuse to read content that is marked unread, and not give its filler.
	RefuseUnread bool

	// Programmable makes the card authenticate with what its key files hold. A new card gets those of
	// a sysmoISIM-SJA5, with Keys in them. Files must have their own, or the error is [ErrNoKeys].
	Programmable bool

	Keys          aka.Keys
	PIN, PUK, ADM apdu.Secret
	EnablePIN     bool
	// MaxSEQJump is how far a SEQ may be ahead of the card's (delta in TS 33.102 C.2.1), or 0 for no limit.
	MaxSEQJump uint64
	// StrictSelection follows TS 31.104 5.1.1.1 to the letter, which shipping cards do not.
	StrictSelection bool

	// LocationInterval is the time between requests for location information, or 0 for none.
	LocationInterval time.Duration
	// OTAServer, if valid, is polled after initialisation and then every OTAInterval.
	OTAServer   netip.AddrPort
	OTAPSK      ota.PSK // with no identity, the card gives its ICCID
	OTAInterval time.Duration
}

// Demo returns the settings of the demo card. Its keys are those of MILENAGE test set 1 (TS 35.208).
func Demo() Settings {
	return Settings{
		ICCID: "8999001000000000012", IMSI: "001010123456789", MNCLength: 2,
		Applications: []codec.Kind{codec.HPSIM},
		// T=0, voltage classes A to C, selection by full and partial AID, four
		// channels, and the issuer's data "hpsimfs".
		ATR: []byte("\x3B\x9F\x96\x80\x1F\xC7\x80\x31\xE0\x73\xFE\x21\x1B\x57hpsimfs\x9A"),
		Keys: aka.Keys{
			Algorithm: aka.Milenage,
			K:         []byte("\x46\x5B\x5C\xE8\xB1\x99\xB4\x9F\xAA\x5F\x0A\x2E\xE2\x38\xA6\xBC"),
			OPc:       []byte("\xCD\x63\xCB\x71\x95\x4A\x9F\x4E\x48\xA5\x99\x4E\x37\xA0\x2B\xAF"),
		},
		PIN:         apdu.Secret([]byte("1234\xFF\xFF\xFF\xFF")),
		PUK:         apdu.Secret([]byte("12345678")),
		ADM:         apdu.Secret([]byte("88888888")),
		OTAInterval: time.Minute,
	}
}

func (s Settings) image() (img image, err error) {
	if s.LocationInterval%time.Second != 0 || s.OTAInterval%time.Second != 0 {
		return img, errors.New("an interval must be a whole number of seconds")
	}
	img = image{
		header: header{formatName, formatVersion}, ATR: s.ATR, StrictSelection: s.StrictSelection,
		RefuseUnread: s.RefuseUnread, LocationSeconds: int64(s.LocationInterval / time.Second),
	}
	if s.Files == nil {
		s.Files, err = s.layout()
		if err != nil {
			return img, err
		}
	}
	var maker string
	if s.Programmable {
		maker, err = makerOfKeyFiles(s.Files)
		if err != nil {
			return img, err
		}
	}
	var pins []apdu.KeyRef // of the applications
	for _, f := range s.Files {
		fcp, _ := apdu.ParseFCP(f.FCP) // image.index reports a bad FCP
		img.Keys = s.addKeys(img.Keys, f.Path, fcp.Keys)
		img.Files = append(img.Files, &file{File: f})
		if f.Path.IsADF() {
			img.Applications = append(img.Applications, s.application(f.Path.AID(), maker))
			pins = append(pins, fcp.UserVerification().PIN)
		}
	}
	img.Keys = s.addKeys(img.Keys, codec.MF, []apdu.KeyStatus{{Key: apdu.PIN1}, {Key: apdu.ADM1}}) // even if no DF lists them
	for _, k := range img.Keys {
		k.Enabled = k.Enabled || s.EnablePIN && slices.Contains(pins, k.Name)
	}
	if s.OTAServer.IsValid() {
		img.OTA = &otaSettings{
			Server:   s.OTAServer,
			Identity: cmp.Or(s.OTAPSK.Identity, s.ICCID),
			PSK:      s.OTAPSK.Key,
			Seconds:  int64(s.OTAInterval / time.Second),
		}
	}
	return img, nil
}

func (s Settings) application(aid []byte, maker string) *application {
	if maker != "" {
		return &application{AID: aid, KeyFiles: maker, MaxSEQJump: s.MaxSEQJump}
	}
	return &application{
		AID: aid, Algorithm: s.Keys.Algorithm, K: s.Keys.K, OPc: s.Keys.OPc, RESLength: s.Keys.RESLength,
		MaxSEQJump:   s.MaxSEQJump,
		AcceptAnySQN: s.Keys.Algorithm == aka.XOR, // a test card keeps no SQN (TS 34.108 8.1.2)
	}
}

// addKeys adds the keys that a DF lists, except those that an earlier DF has added. A local PIN
// belongs to the highest DF that lists it (9.4.3). All PINs start with one value, and so do all ADM keys.
func (s Settings) addKeys(keys []*key, df codec.Path, listed []apdu.KeyStatus) []*key {
	for _, status := range listed {
		made := slices.ContainsFunc(keys, func(k *key) bool { return k.Name == status.Key && k.validAt(df) })
		if made {
			continue
		}
		k := s.newKey(status)
		if status.Key.IsLocalPIN() && df != codec.MF {
			k.DF = &df
		}
		keys = append(keys, k)
	}
	return keys
}

func (s Settings) newKey(status apdu.KeyStatus) *key {
	if status.Key.IsADM() {
		return &key{Name: status.Key, Value: s.ADM[:], Enabled: true, Tries: pinTries}
	}
	return &key{Name: status.Key, Value: s.PIN[:], Enabled: status.Enabled, Tries: pinTries, PUK: s.PUK[:], PUKTries: pukTries}
}
