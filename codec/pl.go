package codec

import (
	"errors"
	"slices"
	"strings"
)

type plFields struct {
	Languages []string `json:"languages"`
}

var errLanguage = errors.New("languages is a list of two-letter codes")

func isLanguage(code string) bool {
	return len(code) == 2 && !strings.ContainsFunc(code, func(r rune) bool { return r|0x20 < 'a' || r|0x20 > 'z' })
}

// plCodec is EF_PL (TS 102 221 13.3): ISO 639 codes in order of preference, and FFFF where unused.
var plCodec = fieldCodec[plFields]{
	primary: []string{"languages"},
	decode: func(content []byte, _ Context) (f plFields, _ error) {
		for code := range slices.Chunk(content, 2) {
			if isBlank(code) {
				continue
			}
			if !isLanguage(string(code)) {
				return f, errLanguage
			}
			f.Languages = append(f.Languages, string(code))
		}
		return f, nil
	},
	encode: func(content []byte, _, wanted plFields) ([]byte, error) {
		if wanted.Languages == nil || slices.ContainsFunc(wanted.Languages, func(code string) bool { return !isLanguage(code) }) {
			return nil, errLanguage
		}
		return fit([]byte(strings.ToLower(strings.Join(wanted.Languages, ""))), len(content))
	},
}
