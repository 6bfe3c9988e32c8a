package sheet

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// Doubt says that ignored columns may hold a value for which the sheet has no column.
type Doubt struct {
	Missing Column // IMSI, K or OPc
	Headers []string
}

func (d Doubt) String() string {
	return fmt.Sprintf("the sheet has no %s column, but it may be the ignored %s; give --column '%[1]s=HEADER', or --column %[1]s=- if there is none",
		d.Missing, `"`+strings.Join(d.Headers, `" or "`)+`"`)
}

// Doubts returns a doubt for the IMSI and one for the keys, if the sheet lacks them and an ignored column may hold them.
func (r Row) Doubts() []Doubt {
	h := r.header
	var doubts []Doubt
	suspect := func(missing Column, mayBe func(words, cell string) bool) {
		if headers := r.ignoredThat(mayBe); headers != nil {
			doubts = append(doubts, Doubt{missing, headers})
		}
	}
	if !h.has(IMSI) && !h.choices.denies(IMSI) {
		suspect(IMSI, mayBeIMSI)
	}
	switch {
	case h.choices.denies(K):
	case !h.has(K):
		suspect(K, mayBeKey)
	case !h.has(OPc) && !h.has(OP) && !h.choices.denies(OPc, OP) && r.algorithm() != aka.XOR:
		suspect(OPc, mayBeKey)
	}
	return doubts
}

var (
	word = regexp.MustCompile(`[a-z]+`)

	imsiWords   = regexp.MustCompile(`imsi|supi`)
	numberWords = regexp.MustCompile(`imei|msisdn|smsp|smsc`)
	keyWords    = regexp.MustCompile(`\b(e?ki?|[et]?opc)\b|^op$`)
	vagueWords  = regexp.MustCompile(`keys?\b|secret`)
	codeWords   = regexp.MustCompile(`\b(pin|puk|adm)`)
	// The keys of remote management (TS 102 225, GlobalPlatform) have the shape of K.
	otaWords = regexp.MustCompile(`\b(ota|scp|psk|dek|isd)(keys?)?\b|\b(ota)?ki[cdk](keys?)?\b`)
)

// ignoredThat returns the headers of those columns that are not understood and pass a test.
func (r Row) ignoredThat(test func(words, cell string) bool) (headers []string) {
	understood := slices.Collect(maps.Values(r.header.columns))
	for place, heading := range r.header.headings {
		if slices.Contains(understood, place) {
			continue
		}
		words := strings.Join(word.FindAllString(strings.ToLower(heading), -1), " ")
		if test(words, at(r.record, place)) {
			headers = append(headers, r.header.label(place))
		}
	}
	return headers
}

// scientificIMSI is a number of 13 to 15 digits, as a spreadsheet shortens it.
var scientificIMSI = regexp.MustCompile(`[eE]\+?0?1[234]$`)

func mayBeIMSI(words, cell string) bool {
	if imsiWords.MatchString(words) {
		return true
	}
	if numberWords.MatchString(words) {
		return false
	}
	number := value(IMSI, cell)
	lacksZeros := text.IsDigits(number, 13, 13) && strings.HasPrefix(number, "10")
	isFileContent := text.IsDigits(number, 18, 18) && strings.HasPrefix(number, "08") // of EF_IMSI, as makers give it
	isShortened := IsScientific(number) && scientificIMSI.MatchString(number)
	return text.IsDigits(number, 14, 15) || lacksZeros || isFileContent || isShortened
}

func mayBeKey(words, cell string) bool {
	if otaWords.MatchString(words) {
		return false
	}
	byHeader := keyWords.MatchString(words) || (vagueWords.MatchString(words) && !codeWords.MatchString(words))
	return byHeader || isKey(cell)
}
