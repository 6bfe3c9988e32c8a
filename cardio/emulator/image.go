package emulator

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"hpsimfs/cardio/ota"
	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/cat"
	"hpsimfs/codec/text"
)

const (
	formatName    = "hpsimfs-card"
	formatVersion = 1

	maxImageSize = 8 << 20
	maxFiles     = 4096

	pinTries = 3  // 9.5.3
	pukTries = 10 // 9.5.3
	indBits  = 5  // TS 33.102 C.3.2
)

// image is the card file. A change of its fields needs a new formatVersion, a
// migration in parseImage and a sample in testdata.
type image struct {
	header
	ATR             text.Hex       `json:"atr"`
	StrictSelection bool           `json:"strict_selection"`
	Keys            []*key         `json:"keys"`
	Applications    []*application `json:"applications"`
	LastSelected    []text.Hex     `json:"last_selected"` // the latest first
	LocationSeconds int            `json:"location_interval_seconds"`
	OTA             *otaSettings   `json:"ota"`
	Files           []*file        `json:"files,omitempty"`
}

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type key struct {
	Name     apdu.KeyRef `json:"name"`
	Value    text.Hex    `json:"value"`
	Enabled  bool        `json:"enabled"`
	Tries    int         `json:"tries"`
	PUK      text.Hex    `json:"puk,omitempty"`
	PUKTries int         `json:"puk_tries"`
}

type application struct {
	AID          text.Hex             `json:"aid"`
	Locked       bool                 `json:"locked"`
	Algorithm    aka.Algorithm        `json:"algorithm"`
	K            text.Hex             `json:"k"`
	OPc          text.Hex             `json:"opc"`
	RESLength    int                  `json:"res_length"`
	AcceptAnySQN bool                 `json:"accept_any_sqn"`
	MaxSEQJump   uint64               `json:"max_seq_jump"` // 0 for no limit
	SEQ          [1 << indBits]uint64 `json:"seq"`

	subscriber *aka.Subscriber
}

func (a *application) keys() aka.Keys {
	return aka.Keys{Algorithm: a.Algorithm, K: a.K, OPc: a.OPc, RESLength: a.RESLength}
}

type otaSettings struct {
	Server   netip.AddrPort `json:"server"`
	Identity string         `json:"psk_identity"`
	PSK      text.Hex       `json:"psk"`
	Seconds  int            `json:"interval_seconds"`
}

// File is one file of a card, as the card file holds it.
type File struct {
	Path        codec.Path `json:"path"`
	FCP         text.Hex   `json:"fcp"`
	Deactivated bool       `json:"deactivated,omitempty"`
	// Rules stands in for an EF_ARR that the backup of a card lacked.
	Rules   text.Hex   `json:"stand_in_rules,omitempty"`
	Data    text.Hex   `json:"data,omitempty"`
	Records []text.Hex `json:"records,omitempty"`
}

type file struct {
	File

	fcp     apdu.FCP
	encoded []byte // as JSON; a challenge should not cost the encoding of every file
}

// bytes returns the text of the card file.
func (img *image) bytes() []byte {
	state := *img
	state.Files = nil
	parts := [][]byte{bytes.TrimSuffix(text.JSON(state), []byte("\n}\n"))}
	separator := []byte(",\n  \"files\": [\n    ")
	for _, f := range img.Files {
		if f.encoded == nil {
			f.encoded = bytes.ReplaceAll(bytes.TrimSpace(text.JSON(f.File)), []byte("\n"), []byte("\n    "))
		}
		parts, separator = append(parts, separator, f.encoded), []byte(",\n    ")
	}
	return slices.Concat(append(parts, []byte("\n  ]\n}\n"))...)
}

// errNewer marks a card file that is not damaged, but is not ours to touch.
var errNewer = errors.New("use a newer hpsimfs")

func parseImage(b []byte) (image, error) {
	var h header
	if json.Unmarshal(text.Decode(b), &h) == nil {
		switch {
		case h.Format != formatName:
			return image{}, fmt.Errorf("it lacks \"format\": %q; `hpsimfs new` and `hpsimfs import` make card files", formatName)
		case h.Version > formatVersion:
			return image{}, fmt.Errorf("has format version %d, and this hpsimfs reads up to version %d; %w", h.Version, formatVersion, errNewer)
		case h.Version < 1:
			return image{}, errors.New("it has no format version")
		}
	}
	// A Go array takes a list of any length, and a short one would bring used SQNs back.
	var slots struct{ Applications []struct{ SEQ []uint64 } }
	var img image
	if err := text.ParseJSON(b, &img); err != nil {
		return image{}, err
	}
	if err := json.Unmarshal(text.Decode(b), &slots); err != nil {
		return image{}, err
	}
	for _, app := range slots.Applications {
		if len(app.SEQ) != 1<<indBits {
			return image{}, fmt.Errorf("seq must be a list of %d numbers", 1<<indBits)
		}
	}
	return img, nil
}

// index checks the whole image, so that no command has to, and returns its files by path.
func (img *image) index() (map[codec.Path]*file, error) {
	switch {
	case len(img.ATR) < 2 || len(img.ATR) > 33:
		return nil, errors.New("the ATR must be 2 to 33 bytes")
	case len(img.Files) > maxFiles:
		return nil, fmt.Errorf("a card has at most %d files", maxFiles)
	case slices.Contains(img.Files, nil) || slices.Contains(img.Keys, nil) || slices.Contains(img.Applications, nil):
		return nil, errors.New("a list holds null")
	}
	files := map[codec.Path]*file{}
	for _, f := range img.Files {
		if err := f.check(files); err != nil {
			return nil, fmt.Errorf("%s: %w", f.Path, err)
		}
		files[f.Path] = f
	}
	if files[codec.MF] == nil {
		return nil, errors.New("the card has no MF")
	}
	for _, app := range img.Applications {
		if err := app.check(files); err != nil {
			return nil, err
		}
	}
	for _, k := range img.Keys {
		if err := k.check(); err != nil {
			return nil, fmt.Errorf("%s: %w", k.Name, err)
		}
	}
	return files, img.checkToolkit()
}

func (f *file) check(earlier map[codec.Path]*file) (err error) {
	if f.fcp, err = apdu.ParseFCP(f.FCP); err != nil {
		return err
	}
	if _, err := codec.ParseRules(f.Rules); err != nil {
		return err
	}
	parent := earlier[f.Path.Parent()]
	wrongLength := func(record text.Hex) bool { return len(record) != f.fcp.RecordLength }
	switch {
	case len(f.FCP) > apdu.MaxLe:
		return errors.New("the FCP is too long for one response")
	case earlier[f.Path] != nil:
		return errors.New("the file is there twice")
	case f.Path.Depth() == 0 && f.fcp.Structure != apdu.DF:
		return errors.New("the FCP is not that of a DF")
	case f.Path != codec.MF && (parent == nil || parent.fcp.Structure != apdu.DF):
		return errors.New("its DF does not come before it")
	case f.fcp.Structure == apdu.Transparent && len(f.Data) != f.fcp.Size:
		return fmt.Errorf("the data has %d bytes, and the FCP says %d", len(f.Data), f.fcp.Size)
	case len(f.Records) != f.fcp.Records || slices.ContainsFunc(f.Records, wrongLength):
		return fmt.Errorf("the FCP says %d records of %d bytes, and the records differ", f.fcp.Records, f.fcp.RecordLength)
	}
	return nil
}

func (a *application) check(files map[codec.Path]*file) (err error) {
	if !codec.IsAID(a.AID) || files[codec.ADF(a.AID)] == nil {
		return fmt.Errorf("the application %.32s has no ADF among the files", a.AID)
	}
	if slices.Max(a.SEQ[:]) > uint64(aka.MaxSQN>>indBits) {
		return errors.New("a value of seq has more than 43 bits")
	}
	a.subscriber, err = aka.New(a.keys())
	return err
}

func (k *key) check() error {
	size := len(apdu.Secret{})
	if len(k.Value) != size || len(k.PUK) != 0 && len(k.PUK) != size {
		return errors.New("a value or a PUK is 16 hex digits")
	}
	if k.Tries < 0 || k.Tries > pinTries || k.PUKTries < 0 || k.PUKTries > pukTries {
		return fmt.Errorf("tries is 0 to %d, and puk_tries 0 to %d", pinTries, pukTries)
	}
	return nil
}

func (img *image) checkToolkit() error {
	const longest = int(cat.MaxTimer / time.Second)
	if img.LocationSeconds < 0 || img.LocationSeconds > longest {
		return errors.New("the location interval must be less than 24 hours")
	}
	switch o := img.OTA; {
	case o == nil:
		return nil
	case o.Seconds < 1 || o.Seconds > longest:
		return errors.New("the OTA interval must be from 1 second to less than 24 hours")
	case !o.Server.IsValid() || o.Server.Port() == 0:
		return errors.New("the OTA server must be an IP address and a port")
	case o.Identity == "":
		return errors.New("the PSK identity is missing")
	default:
		return ota.PSK{Identity: o.Identity, Key: o.PSK}.Check()
	}
}
