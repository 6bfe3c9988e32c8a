package sheet

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/xuri/excelize/v2"

	"hpsimfs/codec/text"
)

// formats applies those number formats that can add to a value, such as 00000000 or "8949"0 (ECMA-376 part 1, 18.8.31).
// No built-in format does.
type formats struct {
	codes map[int]string // by the index of a cell's style
	// scratch has one cell, in which excelize shows a value. Styles has its style for each code.
	scratch *excelize.File
	styles  map[string]int
}

func newFormats(book *excelize.File) *formats {
	f := &formats{codes: map[int]string{}, styles: map[string]int{}}
	if book.Styles.NumFmts == nil || book.Styles.CellXfs == nil {
		return f
	}
	const longestCode = 255 // in Excel
	custom := map[int]string{}
	for _, format := range book.Styles.NumFmts.NumFmt {
		if len(format.FormatCode) <= longestCode {
			custom[format.NumFmtID] = format.FormatCode
		}
	}
	for style, xf := range book.Styles.CellXfs.Xf {
		if xf.NumFmtID != nil {
			f.codes[style] = custom[*xf.NumFmtID]
		}
	}
	return f
}

var (
	// literal is what a format shows as it is, and its colours, conditions and padding.
	literal = regexp.MustCompile(`"[^"]*"|\\.|\[[^\]]*\]|[_*].`)
	// recasts finds a date, a time, a percentage, a fraction or an exponent, in a format without its literals.
	recasts = regexp.MustCompile(`[A-Za-z%]|/[?#\d]`)
)

// meaning returns what the spreadsheet shows of a cell, unless the format hides some of what the cell has.
func (f *formats) meaning(stored string, cell xmlCell) string {
	code := f.codes[cell.Style]
	if cell.isUncalculated() {
		return noResult
	}
	if !cell.isNumber() {
		if stored == "" || code == "@" || !strings.Contains(code, "@") {
			return stored
		}
		if shown := f.show(stored, code); strings.Contains(shown, stored) {
			return shown
		}
		return stored
	}
	digits := numberText(stored)
	if code == "" || !text.IsDigits(digits, 1, keptDigits) {
		return digits
	}
	number, _ := strconv.ParseInt(digits, 10, 64)
	code = sectionFor(float64(number), code)
	pattern := literal.ReplaceAllString(code, "")
	if code == "" || recasts.MatchString(pattern) {
		return digits
	}
	shown := f.show(number, code)
	if point := strings.LastIndex(shown, "."); point >= 0 && strings.Contains(pattern, ".") {
		shown = shown[:point]
	}
	shown = caption.ReplaceAllString(shown, "")
	// Brackets, dashes, thousands separators and a currency's sign are no part of any value.
	shown = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '+' || r == ' ' {
			return r
		}
		return -1
	}, shown)
	if !strings.Contains(clean(shown), digits) {
		return digits
	}
	return shown
}

var (
	// caption is a format's word for what the number is.
	caption = regexp.MustCompile(`(?i)^\s*(pin|adm|iccid|msisdn|mcc|mnc)\d?\b`)
	// syntax finds the parts of a format that sectionFor changes, and the literals in which they mean nothing.
	syntax    = regexp.MustCompile(literal.String() + `|;|(?i:general)`)
	condition = regexp.MustCompile(`\[([<>=]+) ?(-?[\d.]+)\]`)
)

// sectionFor returns the section of a format that shows a whole number. Excelize heeds no condition, and drops what stands beside General.
func sectionFor(number float64, code string) string {
	sections := strings.Split(syntax.ReplaceAllStringFunc(code, func(part string) string {
		switch {
		case part == ";":
			return "\n"
		case strings.EqualFold(part, "general"):
			return "0"
		case strings.HasPrefix(strings.ToLower(part), "[dbnum"): // the digits of another script
			return ""
		default:
			return part
		}
	}), "\n")
	sections = sections[:min(len(sections), 3)] // for what is positive, negative and zero; the fourth is for text
	for i, section := range sections {
		holds := i == len(sections)-1 || (i == 0 && (number > 0 || len(sections) < 3))
		if m := condition.FindStringSubmatch(section); m != nil {
			bound, _ := strconv.ParseFloat(m[2], 64)
			holds = strings.Contains(m[1], []string{"<", "=", ">"}[1+cmp.Compare(number, bound)])
		}
		if holds {
			return condition.ReplaceAllString(section, "")
		}
	}
	return ""
}

// show returns a string or a number in a format, or nothing if excelize cannot.
func (f *formats) show(value any, code string) string {
	const sheet, cell = "Sheet1", "A1"
	if f.scratch == nil {
		f.scratch = excelize.NewFile()
	}
	if _, known := f.styles[code]; !known {
		f.styles[code], _ = f.scratch.NewStyle(&excelize.Style{CustomNumFmt: &code})
	}
	_ = f.scratch.SetCellValue(sheet, cell, value)
	_ = f.scratch.SetCellStyle(sheet, cell, cell, f.styles[code])
	shown, _ := f.scratch.GetCellValue(sheet, cell)
	return shown
}

// keptDigits is how many digits of a number a spreadsheet keeps.
const keptDigits = 15

// numberText writes a number out, unless it has lost digits. Then it is scientific, which all that read a row refuse.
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
