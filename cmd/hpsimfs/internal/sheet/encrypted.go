package sheet

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// ErrEncrypted says that a value is there only in a column whose header calls it encrypted.
var ErrEncrypted = errors.New("is encrypted, by its header")

// secretColumns are those that a header can call encrypted.
var secretColumns = []Column{K, OPc, OP, opValue, ADM, admHex, PIN, PIN2}

const secretName = `ki?|t?opc?|adm ?1?|pin ?[12]?`

// These match a header as [spaced] gives it.
var (
	encrypted = regexp.MustCompile(`(en ?)?c(rypt(ed|ion|ogram|ée?|o ?text)?|[iy]pher(ed|ing| ?text)?)( |$)|\b(enc(rp?t?d?|d)?|wrap[a-z]*|aes|[3t] ?des|des ?3|cbc|ecb|kek|k ?4|tk|transport( ?key)?` +
		`|protected|masked|scrambled|obfuscated|sealed|hashed|verschl(ü|ue?|\x{FFFD})sselt[a-z]*|chiffr(é|ee|\x{FFFD})e?s?|cifra[dt][oa]s?)( |$)|\bdes$` +
		`|加密|密文|暗号|암호|шифр`)
	notEncrypted = regexp.MustCompile(`\b(un|de|non?|not|without|nicht|sans) ?(en ?)?(c(rypt|iph|yph)|enc\b|wrap|protect|mask|verschl|chiffr|cifra)` +
		`|déchiffr|descifra|(crypt[a-z]*|enc) (no|none|off|false)\b|[未不非]加密|(рас|не ?за)шифр`)
	// affixed is a secret's name in one word with the sign of encryption, as in eKi, ENCOPC and KIENC.
	affixed = regexp.MustCompile(`^(?:(?:e|enc) ?(` + secretName + `)|(` + secretName + `) ?enc)(?: ?hex| ?value)?$`)
	// namesSecret finds a secret's name among other words.
	namesSecret = regexp.MustCompile(`\b(ki|t?opc?|adm ?\d*|pin ?\d*)\b`)
	nonWord     = regexp.MustCompile(`[^\pL\pN\x{FFFD}]+|([a-zA-Z])(\d)`)
	longHump    = regexp.MustCompile(`([a-z])([A-Z][a-z]{2})`)
)

// spaced returns a header in lower case, with one space between its words and before a number.
func spaced(heading string) string {
	parted := longHump.ReplaceAllString(strings.ToValidUTF8(heading, "\uFFFD"), "$1 $2") // as in "KiWrapped"
	return strings.TrimSpace(strings.ToLower(nonWord.ReplaceAllString(parted, "$1 $2")))
}

func saysEncrypted(heading string) bool {
	words := spaced(heading)
	return encrypted.MatchString(words) && !notEncrypted.MatchString(words)
}

// encryptedColumn returns the secret that a header calls encrypted, or nothing.
func encryptedColumn(heading string) Column {
	var candidates []string
	if match := affixed.FindStringSubmatch(spaced(note.ReplaceAllString(heading, ""))); match != nil {
		candidates = match[1:]
	} else if saysEncrypted(heading) {
		rest := encrypted.ReplaceAllString(spaced(heading), " ")
		candidates = []string{heading, rest}
		if !otaWords.MatchString(words(rest)) {
			candidates = append(candidates, namesSecret.FindString(rest))
		}
	}
	for _, candidate := range candidates {
		switch column, _ := recognise(candidate); {
		case column == opValue:
			return OPc
		case column == admHex:
			return ADM
		case slices.Contains(secretColumns, column):
			return column
		}
	}
	return ""
}

// isEncrypted reports whether the sheet has a value only in an encrypted column.
func (h *header) isEncrypted(column Column) bool {
	_, found := h.encrypted[column]
	return found && !h.has(column)
}

func (h *header) encryptedFault(column Column) error {
	label := h.label(h.encrypted[column])
	return fmt.Errorf("the %s in %q %w, and nothing is decrypted; ask for it in the clear, or give --column '%[1]s=%[2]s' if it is so already",
		column, label, ErrEncrypted)
}
