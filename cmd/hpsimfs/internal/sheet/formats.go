package sheet

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"hpsimfs/codec/text"
)

// A number format can add to a value, as 00000000 and "8949"0 do (ECMA-376 part 1, 18.8.31). No built-in one does.
// It has a section each for what is positive, negative, zero and text.
// Once parsed, it holds what it shows, and these marks, which are characters that XML cannot hold.
const (
	digitOrZero, digitOrNone, wholeText, decimalPoint, endOfSection = "\x00", "\x01", "\x02", "\x03", "\x04"
	// nonDecimal marks a date, a time, a percentage, a fraction or an exponent.
	nonDecimal = "\x05"
)

var (
	marks = map[string]string{
		"0": digitOrZero, "general": digitOrZero, "#": digitOrNone, "?": digitOrNone, "@": wholeText, ".": decimalPoint, ";": endOfSection,
	}
	formatToken = Pattern(`(?is)"[^"]*"|\[[^\]]*\]|[\\_*].|/[?#\d]|general|[a-z%0#?@.;]`)
	condition   = Pattern(`\[([<>=]+) ?(-?[\d.]+)\]`)
	currency    = Pattern(`\[\$([^-\]]*)[^\]]*\]`) // with its language, which is not shown
	// caption is a format's word for what the number is.
	caption = Pattern(`(?i)^\s*(pin|adm|iccid|msisdn|mcc|mnc)\d?\b`)
)

func parseFormat(code string) string {
	const longestCode = 255 // in Excel
	if len(code) > longestCode {
		return ""
	}
	return formatToken().ReplaceAllStringFunc(currency().ReplaceAllString(code, `"$1"`), func(token string) string {
		switch token[0] {
		case '"':
			return strings.ReplaceAll(strings.Trim(token, `"`), "(0)", "") // as in +49 (0), where it is not dialled
		case '\\':
			return token[1:]
		case '_': // a gap as wide as the next character
			return " "
		case '*', '[': // a filling or a colour shows nothing of the value
			return condition().FindString(token)
		default:
			return cmp.Or(marks[strings.ToLower(token)], nonDecimal)
		}
	})
}

// showText returns what a spreadsheet shows of a text, or the text itself if the format hides it.
func showText(stored, format string) string {
	before, after, isShown := strings.Cut(format[strings.LastIndex(format, endOfSection)+1:], wholeText)
	if !isShown || stored == "" || strings.ContainsFunc(before+after, unicode.IsControl) || failedFormula().MatchString(stored) {
		return stored
	}
	return before + stored + after
}

// showNumber returns what a spreadsheet shows of a whole number, or the number itself if the format hides some of it.
func showNumber(stored, format string) string {
	digits := numberText(stored)
	if format == "" || !text.IsDigits(digits, 1, keptDigits) {
		return digits
	}
	section := sectionFor(digits, format)
	whole, _, _ := strings.Cut(section, decimalPoint)
	// Brackets, dashes, thousands separators and a currency's sign are no part of any value.
	shown := strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '+' || r == ' ' {
			return r
		}
		return -1
	}, caption().ReplaceAllString(fillSection(whole, digits), ""))
	countsThousands := strings.HasSuffix(whole, ",")
	if countsThousands || strings.ContainsAny(section, nonDecimal+wholeText) || !strings.Contains(clean(shown), digits) {
		return digits
	}
	return shown
}

func sectionFor(digits, format string) string {
	number, _ := strconv.ParseFloat(digits, 64)
	sections := strings.Split(format, endOfSection)
	for i, section := range sections[:min(len(sections), 3)] {
		holds := i == min(len(sections), 3)-1 || (i == 0 && (number > 0 || len(sections) < 3))
		if m := condition().FindStringSubmatch(section); m != nil {
			bound, _ := strconv.ParseFloat(m[2], 64)
			holds = strings.Contains(m[1], []string{"<", "=", ">"}[1+cmp.Compare(number, bound)])
		}
		if holds {
			return condition().ReplaceAllString(section, "")
		}
	}
	return ""
}

// fillSection puts digits at a section's marks, from the right. The first mark takes all that are left.
func fillSection(section, digits string) string {
	pieces := strings.Split(section, "")
	first := slices.IndexFunc(pieces, func(piece string) bool { return piece == digitOrZero || piece == digitOrNone })
	for i, piece := range slices.Backward(pieces) {
		switch {
		case piece == digitOrZero && digits == "":
			pieces[i] = "0"
		case i == first:
			pieces[i] = digits
		case piece == digitOrZero, piece == digitOrNone:
			last := max(len(digits)-1, 0)
			digits, pieces[i] = digits[:last], digits[last:]
		}
	}
	return strings.Join(pieces, "")
}

// keptDigits is how many digits of a number a spreadsheet keeps.
const keptDigits = 15

// numberText writes a number out, unless it has lost digits. It is then written as 8.9E+18, which the methods of Row refuse.
func numberText(stored string) string {
	number, err := strconv.ParseFloat(stored, 64)
	if err != nil {
		return stored
	}
	shortest := strconv.FormatFloat(number, 'f', -1, 64)
	if math.Abs(number) < math.Pow10(keptDigits) {
		return shortest
	}
	// A program may have stored all the digits, though a spreadsheet would not show them.
	if text.IsDigits(stored, keptDigits+1, 64) {
		isRounded := strings.Trim(stored[keptDigits:], "0") == ""
		isFloat := len(stored) > keptDigits+1 && (stored == shortest || stored == strconv.FormatFloat(number, 'f', 0, 64))
		if !isRounded && !isFloat {
			return stored
		}
	}
	return strconv.FormatFloat(number, 'E', keptDigits-1, 64)
}
