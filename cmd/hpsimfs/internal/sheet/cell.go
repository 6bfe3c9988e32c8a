package sheet

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"

	"hpsimfs/codec"
	"hpsimfs/codec/text"
)

// Pattern compiles an expression when it is first used, since most runs of the program read no sheet.
func Pattern(expression string) func() *regexp.Regexp {
	return sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(expression) })
}

// value returns a cell without the spaces, quotes and dashes that are no part of its column's values.
func value(column Column, cell string) string {
	switch column {
	case ADM:
		return unwrap(cell)
	case SPN, IMPI, IMPU, IMSDomain, PCSCF:
		if guarded, found := strings.CutPrefix(strings.TrimSpace(cell), "'"); found && looksLikeFormula(guarded) {
			return guarded
		}
		return unwrap(cell)
	case ICCID, SMSC:
		return strings.Map(dropDash, clean(cell))
	case IMSI:
		return strings.Map(dropDash, withoutIMSIPrefix(clean(cell)))
	default:
		return clean(cell)
	}
}

// looksLikeFormula reports whether a spreadsheet would calculate a text, or would once it has lost the apostrophes before it.
func looksLikeFormula(s string) bool {
	return s != "-" && strings.IndexAny(strings.TrimLeft(s, "'"), "=+-@") == 0
}

// Cell returns a value as a sheet must hold it: after an apostrophe, if a spreadsheet would otherwise calculate it.
// It reports whether the cell reads back as that value, and is safe on a terminal.
func (c Column) Cell(content string) (cell string, ok bool) {
	cell = content
	if looksLikeFormula(content) {
		cell = "'" + content
	}
	return cell, value(c, cell) == content && !strings.ContainsFunc(cell, unicode.IsControl)
}

// unwrap drops the spaces and the ="..." around a cell in which any character may count.
func unwrap(cell string) string {
	cell = strings.TrimSpace(cell)
	inner, isFormula := strings.CutPrefix(cell, `="`)
	if isFormula {
		return strings.TrimSuffix(inner, `"`)
	}
	return cell
}

func dropDash(r rune) rune {
	if r == '-' || (r > unicode.MaxASCII && unicode.Is(unicode.Pd, r)) {
		return -1
	}
	return r
}

func withoutIMSIPrefix(cell string) string {
	const prefix = "imsi"
	if len(cell) > len(prefix) && strings.EqualFold(cell[:len(prefix)], prefix) {
		return strings.TrimLeft(cell[len(prefix):], ":_")
	}
	return cell
}

// clean drops spaces of every kind, and what people add to keep a number text: a leading ', or ="...".
// It also drops thousands separators, and zeros after a decimal point.
func clean(cell string) string {
	visible := strings.Map(dropSpace, cell)
	isCodePageText := visible == "" && !utf8.ValidString(strings.ReplaceAll(cell, "\xA0", "")) && !utf8.ValidString(cell)
	if isCodePageText {
		return string(unicode.ReplacementChar) // such a cell is not empty
	}
	cell = strings.Trim(visible, `="'`)
	if !strings.ContainsAny(cell, ".,") {
		return cell
	}
	m := formatted().FindStringSubmatch(cell)
	if m == nil {
		return cell
	}
	return strings.NewReplacer(".", "", ",", "").Replace(m[1] + m[2])
}

// dropSpace is the mapping for strings.Map that drops spaces and invisible characters.
func dropSpace(r rune) rune {
	// A code page's no-break space is not UTF-8, and comes as the replacement character.
	wideSpace := r > unicode.MaxASCII && (unicode.In(r, unicode.Zs, unicode.Cf) || r == unicode.ReplacementChar)
	if r <= ' ' || wideSpace {
		return -1
	}
	return r
}

// formatted is a whole number with thousands separators, or with zeros after its point.
var formatted = Pattern(`^(?:(\d{1,3}(?:[.,]\d{3}){2,})|(\d+)[.,]00?)$`)

// sameICCID allows for the padding F, and for a sheet that leaves out the check digit.
func sameICCID(cell, iccid string) bool {
	cell = strings.TrimRight(cell, "fF")
	if cell == "" {
		return false
	}
	if strings.EqualFold(cell, iccid) {
		return true
	}
	lacksLastDigit := len(cell) >= 18 && len(iccid) == len(cell)+1 && strings.HasPrefix(iccid, cell)
	return lacksLastDigit && codec.LuhnValid(iccid)
}

// swapPairs undoes the order of digits in EF_ICCID (TS 102 221 13.2).
func swapPairs(digits string) string {
	swapped := []byte(digits)
	for i := 1; i < len(swapped); i += 2 {
		swapped[i-1], swapped[i] = swapped[i], swapped[i-1]
	}
	return string(swapped)
}

var scientific = Pattern(`^\d([.,]\d{1,20})?[eE]\+?\d{1,3}$`)

// IsScientific reports whether a cell is a number such as 8.999E+18.
func IsScientific(cell string) bool {
	return strings.ContainsAny(cell, "eE") && scientific().MatchString(cell)
}

// mayBeRounded reports whether a cell may be the ICCID after a spreadsheet took it for a number, which keeps 15 digits.
func mayBeRounded(cell, iccid string) bool {
	if !text.IsDigits(iccid, 16, 20) {
		return false
	}
	if IsScientific(cell) {
		return roundsTo(iccid, cell)
	}
	if len(cell) != len(iccid) {
		return false
	}
	// The 15th digit may have been rounded, so it is not compared.
	cutToZeros := cell[:14] == iccid[:14] && strings.Trim(cell[15:], "0") == ""
	// A real ICCID can end in zeros too, but then its check digit is right.
	return cutToZeros && !codec.LuhnValid(cell)
}

// roundsTo reports whether a cell such as 8.999E+18 may stand for these digits.
func roundsTo(digits, cell string) bool {
	mantissa, _, _ := strings.Cut(strings.ToLower(cell), "e")
	rounded, _ := strconv.ParseFloat(strings.Replace(cell, ",", ".", 1), 64)
	exact, _ := strconv.ParseFloat(digits, 64)
	decimals := min(max(len(mantissa)-2, 0), 14)
	return math.Abs(rounded-exact) <= exact*math.Pow10(-decimals)
}

// isIdentifier reports whether a value may be an ICCID or an IMSI, even a damaged one.
func isIdentifier(value string) bool {
	return text.IsDigits(strings.TrimRight(value, "fF"), 10, 22) || iccidShape().MatchString(value) || IsScientific(value)
}

// isKey reports whether a cell has the shape of a key of 128 or 256 bits.
func isKey(cell string) bool {
	key, err := text.ParseHex(strings.Map(dropDash, clean(cell)))
	return err == nil && (len(key) == 16 || len(key) == 32)
}
