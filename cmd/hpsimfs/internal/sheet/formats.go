package sheet

import (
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
	// recasts finds a date, a time, a percentage, a fraction, an exponent or General, in a format without its literals.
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
	pattern := literal.ReplaceAllString(code, "")
	if recasts.MatchString(pattern) {
		return digits
	}
	number, _ := strconv.ParseInt(digits, 10, 64)
	shown := f.show(number, code)
	if point := strings.LastIndex(shown, "."); point >= 0 && strings.Contains(pattern, ".") {
		shown = shown[:point]
	}
	// Brackets, dashes, thousands separators and a currency's sign are no part of any value.
	shown = strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) || r == '+' {
			return r
		}
		return -1
	}, shown)
	if !strings.Contains(shown, digits) {
		return digits
	}
	return shown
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
