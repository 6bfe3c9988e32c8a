package sheet

import (
	"maps"
	"strings"
)

// remarks maps each secret that a title, a footnote or a cover calls encrypted to where that remark is, such as "line 2".
// A cover is a worksheet that lists no cards.
type remarks map[Column]string

var (
	endOfSentence = Pattern(`[.!] | [-–] `)
	// These match a sentence as [spaced] gives it.
	mentionsKeys = Pattern(`\b(keys|k|secrets|values|data|all|everything)\b|(^|auth[a-z]* )key\b|schl\S+ssel\b|\bcl(és|aves)|密钥|ключи`)
	// advice is a sentence on how to handle the file, such as "send it encrypted".
	advice = Pattern(`\b(send|store|keep|share|forward|please|(must|should|may|to) (only )?be (sent|stored|kept))\b`)
	states = Pattern(`\b(is|are) (\w+ )?(encrypted|enciphered|wrapped)`)
	// otherThing is what a remark may call encrypted without meaning a secret that is read.
	otherThing = Pattern(`\b(puk|e? ?mail|zip|pgp|gpg|suci)`)
	// noTransportKey is a line of a card maker's file which says that no transport key was used.
	noTransportKey = Pattern(`^transport ?key( no| id| index)?( 0+| none| n a)?$`)
	saysClear      = Pattern(`\b(plain|clear)`)
)

func tellsOfEncryption(said string) bool {
	if !surelySaysEncrypted(said) {
		return false
	}
	isStated := states().MatchString(notEncrypted().ReplaceAllString(said, " ")) || awaitsDecryption().MatchString(said)
	return (isStated || !advice().MatchString(said)) && !noTransportKey().MatchString(said)
}

// scan notes the secrets that a text calls encrypted. A remark that names no secret is about all keys,
// but not about PINs, since no ciphertext has the form of a PIN.
func (r remarks) scan(text, where string) {
	for _, sentence := range endOfSentence().Split(text, -1) {
		said := strings.ReplaceAll(spaced(sentence), "top secret", "") // which is not TUAK's TOP
		if !tellsOfEncryption(said) {
			continue
		}
		var columns []Column
		for _, name := range namesSecret().FindAllString(said, -1) {
			column, _ := recognise(name)
			columns = append(columns, column)
		}
		isOfOTA := otaWords().MatchString(words(said)) && !strings.Contains(said, "auth")
		isOfAll := columns == nil && !otherThing().MatchString(said)
		if rest := namedKeys().ReplaceAllString(said, ""); !isOfOTA && (isOfAll || mentionsKeys().MatchString(rest)) {
			columns = append(columns, K, OPc, OP, ADM)
		}
		for _, column := range columns {
			if r[column] == "" {
				r[column] = where
			}
		}
	}
}

// namedKeys is such as "ADM keys" or "Ki values", which is about that secret alone.
var namedKeys = Pattern(`(all )?` + secretWord + ` (keys?|values|data)`)

// markEncrypted treats as encrypted the columns that remarks call so, unless the user or a header says otherwise.
func (h *header) markEncrypted(r remarks) {
	// If a secret has an encrypted column already, a remark is about that one, and its other column is in the clear.
	already := maps.Clone(h.encrypted)
	for _, column := range secretColumns {
		index, found := h.columns[column]
		_, hasEncrypted := already[column.secret()]
		where := r[column.secret()]
		if !found || where == "" || hasEncrypted || h.ranks[column] == byChoice {
			continue
		}
		if heading := spaced(h.headings[index]); saysClear().MatchString(heading) || notEncrypted().MatchString(heading) {
			continue
		}
		h.drop(column)
		h.encrypted[column.secret()], h.encryptedBy[column.secret()] = index, where
	}
}

// scanHeaderRow is scan for a row of the header, in which a bare "Encrypted" is about the secret below or above it alone.
func (r remarks) scanHeaderRow(cells, headings []string, where string) {
	for index, cell := range cells {
		heading := at(headings, index)
		headsSecret := isSecret(heading) || otherSecret().MatchString(normalise(heading)) || otaWords().MatchString(words(heading))
		if !headsSecret || mentionsKeys().MatchString(spaced(cell)) || namesSecret().MatchString(spaced(cell)) {
			r.scan(cell, where)
		}
	}
}

var (
	flagsKeys = Pattern(`^(is |ki? |keys? )?(is |are )?(encrypt(ed|ion)|wrapped)( ki?| keys?)?( flag| y n)?$`)
	flagIsSet = Pattern(`(?i)^(yes|y|true|1|x|ja|oui|aes[-\w]*|[3t]?des[-\w]*)$`)
)

// flagsEncryption reports whether an ignored cell says that its row's keys are encrypted, as "yes" does below "Encrypted".
func flagsEncryption(heading, cell string) bool {
	return flagIsSet().MatchString(clean(cell)) && flagsKeys().MatchString(spaced(heading))
}
