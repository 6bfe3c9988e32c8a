package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// ErrEncrypted says that a value is there only in a column that its header, or a remark, calls encrypted.
var ErrEncrypted = errors.New("is encrypted")

// secretColumns are those that a header can call encrypted.
var secretColumns = []Column{K, OPc, OP, opValue, ADM, admHex, PIN, PIN2}

const secretName, secretWord = `ki?|t?opc?|adm ?1?|pin ?[12]?`, `\b(ki|t?opc?|adm ?\d*|pin ?\d*)\b`

const encryptionWords = `((en ?)?c(rypt(ed|ion|ogram|ée?s?|o ?text)?|[iy]pher(ed|ing| ?text)?)|\b(wrapped|transport ?key` +
	`|verschl(ü|ue?|\x{FFFD})sselt[a-z]*|chiffr(é|ee|\x{FFFD})e?s?|(cifr|(en)?cript(ograf)?)a[dt][oaei]s?|versleutelde?|(za)?szyfrowan[yea]|enc[a-z]{0,3}pted))( |$)|加密|密文|暗号|암호|шифр`

// These match a header as [spaced] gives it.
var (
	// The words of surelyEncrypted have no other meaning. The further words of encrypted may be a firm's name, or MILENAGE's cipher.
	surelyEncrypted = Pattern(encryptionWords)
	encrypted       = Pattern(encryptionWords + `|\b(enc(rp?t?d?|d)?|wrap[a-z]*|aes|[3t] ?des|des ?3|cbc|ecb|kek|k ?4|tk|transport` +
		`|protected|masked|scrambled|obfuscated|sealed|hashed)( |$)|\bdes$`)
	notEncrypted = Pattern(`\b(un|de|non?|not|without|nicht|sans) ?(en ?)?(c(r[iy]pt|iph|yph)|enc\b|wrap|protect|mask|verschl|chiffr|cifra)\pL*` +
		`|d[ée]s?(chiffr|cifra)\pL*|(crypt[a-z]*|enc|transport ?key) ((none|off|false|n a|0+)\b|no$)` +
		`|ciphering algo|transport pin|milenage aes|aes milenage|[未不非]加密|(рас|не ?за)шифр`)
	// awaitsDecryption is such as "not yet decrypted", which notEncrypted matches too, though it means the opposite.
	awaitsDecryption = Pattern(`\b(not|not yet|be|needs?|requires?) (decrypt|decipher|unwrap)|\b(decrypt|decipher|unwrap)\b` +
		`|\b(not|non) (in )?(the )?(plain|clear)`)
	// affixed is a secret's name in one word with the sign of encryption, as in eKi, ENCOPC and KIENC.
	affixed = Pattern(`^(?:(?:e|enc) ?(` + secretName + `)|(` + secretName + `) ?enc)(?: ?hex| ?value)?$`)
	// namesSecret finds a secret's name among other words.
	namesSecret   = Pattern(secretWord)
	nonWord       = Pattern(`[^\pL\pN\x{FFFD}]+|([a-zA-Z])(\d)`)
	camelCaseWord = Pattern(`([a-z])([A-Z][a-z]{2})`)
)

// spaced returns a header in lower case, with one space between its words and before a number.
func spaced(heading string) string {
	parted := camelCaseWord().ReplaceAllString(strings.ToValidUTF8(heading, "\uFFFD"), "$1 $2") // as in "KiWrapped"
	return strings.TrimSpace(strings.ToLower(nonWord().ReplaceAllString(parted, "$1 $2")))
}

func saysEncrypted(heading string) bool {
	words := spaced(heading)
	return surelySaysEncrypted(words) || (encrypted().MatchString(words) && !notEncrypted().MatchString(words))
}

func surelySaysEncrypted(words string) bool {
	return surelyEncrypted().MatchString(notEncrypted().ReplaceAllString(words, " ")) || awaitsDecryption().MatchString(words)
}

// encryptedColumn returns the secret that a header calls encrypted, or nothing.
func encryptedColumn(heading string) Column {
	var candidates []string
	if match := affixed().FindStringSubmatch(spaced(note().ReplaceAllString(heading, ""))); match != nil {
		candidates = match[1:]
	} else if saysEncrypted(heading) {
		rest := encrypted().ReplaceAllString(spaced(heading), " ")
		candidates = []string{heading, rest}
		if !otaWords().MatchString(words(rest)) {
			candidates = append(candidates, namesSecret().FindString(rest))
		}
	}
	for _, candidate := range candidates {
		if column, _ := recognise(candidate); slices.Contains(secretColumns, column) {
			return column.secret()
		}
	}
	return ""
}

// secret returns the usual column for the secret that c holds, since OPc and the ADM key each have two.
func (c Column) secret() Column {
	switch c {
	case opValue:
		return OPc
	case admHex:
		return ADM
	default:
		return c
	}
}

// isEncrypted reports whether the sheet has a value only in an encrypted column.
func (h *header) isEncrypted(column Column) bool {
	_, found := h.encrypted[column]
	return found && !h.has(column)
}

// encryptedError returns the fault of a column that is encrypted.
func (h *header) encryptedError(column Column) error {
	return h.encryptedErrorAt(column, h.encrypted[column], cmp.Or(h.encryptedBy[column], "its header"))
}

func (h *header) encryptedErrorAt(column Column, index int, by string) error {
	header := h.label(index)
	err := fmt.Errorf("the %s in %q %w, by %s, and nothing is decrypted; ask for it in the clear", column, header, ErrEncrypted, by)
	return Fault{error: err, Kind: EncryptedColumn, Column: column, Header: header}
}
