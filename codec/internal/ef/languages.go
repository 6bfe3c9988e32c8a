package ef

import (
	"errors"
	"slices"
	"strings"
)

// Languages is EF_PL (TS 102 221 13.3) and EF_LI (TS 31.102 4.2.1): ISO 639
// codes in order of preference, and FFFF where unused.
var Languages = FieldCodec[languageFields]{
	Writable: []string{"languages"},
	Decode:   decodeLanguages,
	Encode:   encodeLanguages,
}

type languageFields struct {
	Languages []string `json:"languages"`
}

var errLanguage = errors.New("languages must be a list of two-letter codes")

func decodeLanguages(content []byte, _ Context) (languageFields, error) {
	var f languageFields
	for code := range slices.Chunk(content, 2) {
		if isBlank(code) {
			continue
		}
		if !isLanguage(string(code)) {
			return languageFields{}, errLanguage
		}
		f.Languages = append(f.Languages, string(code))
	}
	return f, nil
}

func encodeLanguages(content []byte, _, wanted languageFields) ([]byte, error) {
	if wanted.Languages == nil {
		return nil, errLanguage
	}
	var encoded []byte
	for _, code := range wanted.Languages {
		if !isLanguage(code) {
			return nil, errLanguage
		}
		encoded = append(encoded, strings.ToLower(code)...)
	}
	return Fit(encoded, len(content))
}

func isLanguage(code string) bool { return len(code) == 2 && isLetter(code[0]) && isLetter(code[1]) }

func isLetter(c byte) bool { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') }
