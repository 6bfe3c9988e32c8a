package emulator

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"hpsimfs/codec"
	"hpsimfs/codec/aka"
	"hpsimfs/codec/apdu"
	"hpsimfs/codec/text"
)

const (
	formatName    = "hpsimfs-card"
	formatVersion = 2

	maxImageSize = 8 << 20
	maxFiles     = 4096

	pinTries = 3  // 9.5.3
	pukTries = 10 // 9.5.3
	indBits  = 5  // TS 33.102 C.3.2
)

// image is the content of a card file. A change of its fields needs a new formatVersion, a
// migration in parseCard and a sample in testdata.
//
// Version 2 added the marks of unread content, key_files, and a key's df. A file of version 1 needs
// no change, and is saved as version 1 still, since as version 2 its lack of marks would mean that all content was read.
type image struct {
	header
	ATR             text.Hex       `json:"atr"`
	StrictSelection bool           `json:"strict_selection"`
	RefuseUnread    bool           `json:"refuse_unread,omitempty"`
	Keys            []*key         `json:"keys"`
	Applications    []*application `json:"applications"`
	LastSelected    []text.Hex     `json:"last_selected"` // the latest first
	LocationSeconds int64          `json:"location_interval_seconds"`
	OTA             *otaSettings   `json:"ota"`
	Files           []*file        `json:"files,omitempty"`
}

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type key struct {
	Name     apdu.KeyRef `json:"name"`
	DF       *codec.Path `json:"df,omitempty"` // where a local PIN is valid; nil for the whole card
	Value    text.Hex    `json:"value"`
	Enabled  bool        `json:"enabled"`
	Tries    int         `json:"tries"`
	PUK      text.Hex    `json:"puk,omitempty"`
	PUKTries int         `json:"puk_tries"`
}

type application struct {
	AID          text.Hex             `json:"aid"`
	Locked       bool                 `json:"locked"`
	KeyFiles     string               `json:"key_files,omitempty"` // a name in makers, instead of the next four fields
	Algorithm    aka.Algorithm        `json:"algorithm,omitzero"`
	K            text.Hex             `json:"k,omitzero"`
	OPc          text.Hex             `json:"opc,omitzero"`
	RESLength    int                  `json:"res_length"`
	AcceptAnySQN bool                 `json:"accept_any_sqn"`
	MaxSEQJump   uint64               `json:"max_seq_jump"` // 0 for no limit
	SEQ          [1 << indBits]uint64 `json:"seq"`
}

func (a *application) ownKeys() aka.Keys {
	return aka.Keys{Algorithm: a.Algorithm, K: a.K, OPc: a.OPc, RESLength: a.RESLength}
}

type otaSettings struct {
	Server   netip.AddrPort `json:"server"`
	Identity string         `json:"psk_identity"`
	PSK      text.Hex       `json:"psk"`
	Seconds  int64          `json:"interval_seconds"`
}

// File is one file of a card, as the card file holds it.
type File struct {
	Path        codec.Path `json:"path"`
	FCP         text.Hex   `json:"fcp"`
	Deactivated bool       `json:"deactivated,omitempty"`
	// Rules are the file's access rules if the backup of a card lacked its record of EF_ARR.
	Rules   text.Hex   `json:"stand_in_rules,omitempty"`
	Data    text.Hex   `json:"data,omitempty"`
	Records []text.Hex `json:"records,omitempty"`
	// Unread marks the whole content, and UnreadRecords single records, as a filler
	// for what a backup lacked. See [File.WasRead].
	Unread        bool  `json:"unread,omitempty"`
	UnreadRecords []int `json:"unread_records,omitempty"`
}

type file struct {
	File

	fcp     apdu.FCP
	encoded []byte // File as JSON, kept so that saving an SQN does not encode every file again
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
		parts = append(parts, separator, f.encoded)
		separator = []byte(",\n    ")
	}
	return slices.Concat(append(parts, []byte("\n  ]\n}\n"))...)
}

// The errors for a card file that cannot be read, though it need not be damaged.
var (
	errNewer    = errors.New("use a newer hpsimfs")
	errTooLarge = fmt.Errorf("is over the limit of %d MiB", maxImageSize>>20)
)

// checkHeader refuses another format or version. Text that is no JSON passes,
// since the full parse says better what is wrong with it.
func checkHeader(b []byte) error {
	var h header
	err := json.Unmarshal(text.Decode(b), &h)
	switch {
	case err != nil:
		return nil
	case h.Format != formatName:
		return fmt.Errorf("it lacks \"format\": %q; `hpsimfs new` and `hpsimfs import` make card files", formatName)
	case h.Version > formatVersion:
		return fmt.Errorf("has format version %d, and this hpsimfs reads up to version %d; %w", h.Version, formatVersion, errNewer)
	case h.Version < 1:
		return errors.New("it has no format version")
	default:
		return nil
	}
}

// parseCard returns the card in the text of a card file.
func parseCard(b []byte) (*Card, error) {
	if len(b) > maxImageSize {
		return nil, errTooLarge
	}
	if err := checkHeader(b); err != nil {
		return nil, err
	}
	var img image
	if err := text.ParseJSON(b, &img); err != nil {
		return nil, err
	}
	// A Go array takes a list of any length, and a short list would bring used SQNs back.
	var slots struct{ Applications []struct{ SEQ []uint64 } }
	if err := json.Unmarshal(text.Decode(b), &slots); err != nil {
		return nil, err
	}
	for _, app := range slots.Applications {
		if len(app.SEQ) != 1<<indBits {
			return nil, fmt.Errorf("seq must be a list of %d numbers", 1<<indBits)
		}
	}
	return load(img)
}
