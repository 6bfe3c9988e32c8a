package sheet

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// Doubt says that a column is missing, but that one with an unknown header may hold its values.
type Doubt struct {
	Missing Column // ICCID, IMSI, K or OPc
	Headers []string
	// Worksheet is set instead of Headers, if the column is on a worksheet that is not read.
	Worksheet string
	// Encrypted is set too, if a header says that it has the value, but encrypted.
	Encrypted error
}

func (d Doubt) Error() string {
	if d.Encrypted != nil {
		return d.Encrypted.Error()
	}
	if d.Worksheet != "" {
		return fmt.Sprintf("the %s column is on the worksheet %q, which is not read", d.Missing, d.Worksheet)
	}
	return fmt.Sprintf(`there is no %s column, but it may be the ignored "%s"`, d.Missing, strings.Join(d.Headers, `" or "`))
}

// Doubts returns a doubt for the IMSI and one for the keys, if the sheet lacks them and an ignored column may hold them.
func (r Row) Doubts() []Doubt {
	h := r.header
	var doubts []Doubt
	suspect := func(missing Column, mayBe func(heading, cell string) bool) {
		if headers := r.ignoredHeaders(mayBe); headers != nil {
			doubts = append(doubts, Doubt{Missing: missing, Headers: headers})
		} else if name := h.elsewhere[missing]; name != "" {
			doubts = append(doubts, Doubt{Missing: missing, Worksheet: name})
		}
	}
	if !h.has(IMSI) && !h.choices.excludes(IMSI) {
		suspect(IMSI, mayBeIMSI)
	}
	suspectKey := func(columns ...Column) {
		if i := slices.IndexFunc(columns, h.isEncrypted); i >= 0 {
			label := h.label(h.encrypted[columns[i]])
			doubts = append(doubts, Doubt{Missing: columns[0], Headers: []string{label}, Encrypted: h.encryptedError(columns[i])})
		} else {
			suspect(columns[0], mayBeKey)
		}
	}
	switch {
	case h.choices.excludes(K):
	case !h.has(K):
		suspectKey(K)
	case !h.has(OPc) && !h.has(OP) && !h.choices.excludes(OPc, OP) && r.algorithm() != aka.XOR:
		suspectKey(OPc, OP)
	case h.hasFlag && h.ranks[K] < byChoice:
		if flags := r.ignoredHeaders(flagsEncryption); flags != nil {
			doubts = append(doubts, Doubt{Missing: K, Headers: flags, Encrypted: h.encryptedErrorAt(K, h.columns[K], fmt.Sprintf("the column %q", flags[0]))})
		}
	}
	return doubts
}

// OtherICCID returns a doubt if the sheet has no iccid column, and an ignored one holds an ICCID that is not this one.
func (r Row) OtherICCID(iccid string) (_ Doubt, found bool) {
	if r.header.has(ICCID) || r.header.choices.excludes(ICCID) {
		return Doubt{}, false
	}
	isOwn := func(_, cell string) bool { return sameICCID(value(ICCID, cell), iccid) }
	if r.ignoredHeaders(isOwn) != nil {
		return Doubt{}, false
	}
	headers := r.ignoredHeaders(func(_, cell string) bool { return iccidShape().MatchString(value(ICCID, cell)) })
	return Doubt{Missing: ICCID, Headers: headers}, headers != nil
}

// The shapes of values.
var (
	iccidShape = Pattern(`^89\d{3}[[:xdigit:]]{13,15}[fF]?$`) // ITU-T E.118, with the letters that some issuers use
	// otherIMSIForm is the content of EF_IMSI as card makers give it, or an IMSI that is padded, in a NAI, or in its three parts.
	otherIMSIForm = Pattern(`^(08\d{16}|809\d{15}|\d{14,15}[fF]|\d{14,16}@.+|\d{3}[./_]\d{2,3}[./_]\d{8,10})$`)
	// keyInText is a key with text around it, such as X'...', or with a digit or two lost or added.
	keyInText = Pattern(`(?i)(^|[^0-9a-f])([0-9a-f]{30,34}|[0-9a-f]{62,66})($|[^0-9a-f])`)
	base64Key = Pattern(`^([A-Za-z0-9+/_-]{22}=|[A-Za-z0-9+/_-]{43})=$`)
	// scientificKey is a key without a letter, as a spreadsheet shortens it.
	scientificKey = Pattern(`^\d[.,]\d+[eE]\+(2[5-9]|3[01])$`)
)

var (
	word      = Pattern(`[a-z]+`)
	camelCase = Pattern(`([a-z])([A-Z])`)

	imsiWords   = Pattern(`imsi|supi`)
	numberWords = Pattern(`imei|msisdn|smsp|smsc`)
	keyWords    = Pattern(`\b(e?ki?|[et]?opc)(hex|value)?\b|^op$`)
	vagueWords  = Pattern(`keys?\b|secret`)
	codeWords   = Pattern(`\b(pin|puk|adm)`)
	// The keys of remote management (TS 102 225, GlobalPlatform) have the shape of K.
	otaWords = Pattern(`\b(ota|scp|psk|dek|isd)(keys?)?\b|\b(ota)?ki[cdk](keys?)?\b`)
)

// words returns the words of a header in lower case, without digits or punctuation.
func words(heading string) string {
	return strings.Join(word().FindAllString(strings.ToLower(heading), -1), " ")
}

// ignoredHeaders returns the headers of those columns that are not understood and pass a test.
func (r Row) ignoredHeaders(test func(heading, cell string) bool) (headers []string) {
	columns := maps.Clone(r.header.columns)
	if r.algorithm() == "" {
		delete(columns, Algorithm) // "Auth" may as well head the key
	}
	understood := slices.Collect(maps.Values(columns))
	for index, heading := range r.header.headings {
		if !slices.Contains(understood, index) && test(heading, at(r.record, index)) {
			headers = append(headers, r.header.label(index))
		}
	}
	return headers
}

// scientificIMSI is a number of 13 to 15 digits, as a spreadsheet shortens it.
var scientificIMSI = Pattern(`[eE]\+?0?1[234]$`)

func mayBeIMSI(heading, cell string) bool {
	if imsiWords().MatchString(words(heading)) {
		return true
	}
	if numberWords().MatchString(words(heading)) {
		return false
	}
	number := value(IMSI, cell)
	lacksZeros := text.IsDigits(number, 13, 13) && strings.HasPrefix(number, "10")
	isShortened := IsScientific(number) && scientificIMSI().MatchString(number)
	return text.IsDigits(number, 14, 15) || lacksZeros || otherIMSIForm().MatchString(number) || isShortened
}

func mayBeKey(heading, cell string) bool {
	if otaWords().MatchString(words(heading)) {
		return false
	}
	parted := camelCase().ReplaceAllString(heading, "$1 $2") // as in "encKi"
	return keyWords().MatchString(words(heading)) || mentionsKey(words(parted)) || hasKeyShape(cell)
}

func mentionsKey(words string) bool {
	return keyWords().MatchString(words) || (vagueWords().MatchString(words) && !codeWords().MatchString(words))
}

func hasKeyShape(cell string) bool {
	cell = unwrap(cell)
	return isKey(cell) || keyInText().MatchString(cell) || base64Key().MatchString(cell) || scientificKey().MatchString(cell)
}
