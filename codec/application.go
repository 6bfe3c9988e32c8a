package codec

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"hpsimfs/codec/internal/ef"
	"hpsimfs/codec/text"
)

// Kind is a 3GPP application, known by the start of its AID (ETSI TS 101 220 Annex E).
type Kind string

// The kinds that have a name.
const (
	HPSIM Kind = "HPSIM"
	USIM  Kind = "USIM"
	ISIM  Kind = "ISIM"
)

// rid3GPP is the registered identifier that starts the AID of every 3GPP application.
const rid3GPP = "\xA0\x00\x00\x00\x87"

var applicationCodes = map[Kind]string{HPSIM: "\x10\x0A", USIM: "\x10\x02", ISIM: "\x10\x04"}

// Prefix returns the RID and application code that start an AID of this kind.
func (k Kind) Prefix() []byte { return []byte(rid3GPP + applicationCodes[k]) }

// KindOf returns the kind of an AID, or "" if it has no name.
func KindOf(aid []byte) Kind {
	for kind := range applicationCodes {
		if bytes.HasPrefix(aid, kind.Prefix()) {
			return kind
		}
	}
	return ""
}

// IsAID reports whether b is as long as an AID may be: a RID, and a PIX of up to 11 bytes.
func IsAID(b []byte) bool { return ef.IsAID(b) }

// DirectoryName returns the name of the first application of its kind, such as ADF_HPSIM.
func DirectoryName(aid []byte) string {
	if kind := KindOf(aid); kind != "" {
		return "ADF_" + string(kind)
	}
	return fmt.Sprintf("ADF_%X", aid)
}

// ParseApplication reads hpsim, usim, isim or an AID in hex, and returns the start of an AID.
func ParseApplication(name string) ([]byte, error) {
	kind := Kind(strings.ToUpper(name))
	if _, known := applicationCodes[kind]; known {
		return kind.Prefix(), nil
	}
	aid, err := text.ParseHex(name)
	if err != nil || !IsAID(aid) {
		return nil, errors.New("an application must be hpsim, usim, or an AID of 10 to 32 hex digits")
	}
	return aid, nil
}
