package ota

import (
	"errors"
	"fmt"
	"strings"

	"hpsimfs/codec/text"
)

// PSK is a pre-shared key for TLS. On a server, one without an identity is for any card.
type PSK struct {
	Identity string
	Key      []byte
}

// Format prints the identity alone, so that no log or error shows the key.
func (p PSK) Format(f fmt.State, _ rune) { _, _ = fmt.Fprintf(f, "PSK %q", p.Identity) }

// Check says why the key or its identity cannot be used.
func (p PSK) Check() error {
	if len(p.Key) < 16 || len(p.Key) > 64 {
		return errors.New("a PSK must be 32 to 128 hex digits")
	}
	if len(p.Identity) > 128 || text.Printable(p.Identity) != p.Identity {
		return errors.New("a PSK identity must be up to 128 printable characters")
	}
	return nil
}

// ParsePSKs reads a PSK file: on each line a key in hex, or IDENTITY:KEY.
func ParsePSKs(file []byte) ([]PSK, error) {
	var psks []PSK
	for i, line := range text.Lines(string(text.Decode(file))) {
		if line == "" || line[0] == '#' {
			continue
		}
		psk, err := parsePSK(line)
		if err != nil {
			return nil, fmt.Errorf("line %d is not KEY or IDENTITY:KEY: %w", i+1, err)
		}
		psks = append(psks, psk)
	}
	if psks == nil {
		return nil, errors.New("it holds no key")
	}
	return psks, nil
}

// parsePSK cuts at the last colon, since an identity may hold colons too.
func parsePSK(line string) (PSK, error) {
	var identity string
	digits := line
	if colon := strings.LastIndexByte(line, ':'); colon >= 0 {
		identity = strings.TrimSpace(line[:colon])
		digits = line[colon+1:]
	}
	key, err := text.ParseHex(digits)
	if err != nil {
		return PSK{}, err
	}
	psk := PSK{Identity: identity, Key: key}
	return psk, psk.Check()
}
