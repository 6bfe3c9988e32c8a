package cli

import (
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// verdict is what became of one card of a tray.
type verdict struct {
	iccid, imsi string // empty if not known
	sharesICCID bool   // an earlier card had the same ICCID
	passed      bool
}

// isSameCard goes by the ICCID. Blank cards may share theirs, and then only an IMSI tells them apart.
func (v verdict) isSameCard(other verdict) bool {
	otherIMSI := v.imsi != "" && other.imsi != "" && v.imsi != other.imsi
	return v.iccid != "" && v.iccid == other.iccid && v.sharesICCID == other.sharesICCID && !otherIMSI
}

func (v verdict) isOf(row sheet.Row) bool {
	if row.Cells[sheet.ICCID] != "" {
		return row.HasICCID(v.iccid)
	}
	return v.imsi != "" && row.Cells[sheet.IMSI] == v.imsi
}

// tally has the latest verdict on each card of a tray.
type tally []verdict

func (t *tally) add(v verdict) {
	*t = append(slices.DeleteFunc(*t, v.isSameCard), v)
}

// finish prints the count and the rows that no card came for, and returns the exit status.
// Done is a word such as "checked", which must be true of a card that failed too. The sheet may be nil.
func (t tally) finish(done string, rows *sheet.Sheet, asJSON bool) error {
	count := struct {
		Cards  int   `json:"cards"`
		Passed int   `json:"passed"`
		Failed int   `json:"failed"`
		Unseen []int `json:"unseen_lines,omitempty"`
	}{Cards: len(t)}
	for _, v := range t {
		if v.passed {
			count.Passed++
		}
	}
	count.Failed = count.Cards - count.Passed
	if rows != nil {
		count.Unseen = t.noticeUnseen(rows)
	}
	if asJSON {
		printJSON(count, true)
	} else {
		printLines(fmt.Sprintf("%d cards %s: %d passed, %d failed\n", count.Cards, done, count.Passed, count.Failed))
	}
	if count.Failed > 0 {
		return exitError{status: exitRefused}
	}
	return nil
}

// noticeUnseen names the rows that no card came for, and returns their lines.
func (t tally) noticeUnseen(rows *sheet.Sheet) (lines []int) {
	const mostNamed = 10
	var named []string
	for row, err := range rows.Rows() {
		if err != nil {
			notice("the sheet cannot be read to its end, so it may have more rows that were never seen: %s", reword(withoutPath(err)))
			break
		}
		if slices.ContainsFunc(t, func(v verdict) bool { return v.isOf(row) }) {
			continue
		}
		lines = append(lines, row.Line)
		if len(lines) <= mostNamed || verbose {
			named = append(named, nameOf(row))
		}
	}
	for _, name := range named {
		notice("never seen: %s", name)
	}
	if rest := lines[len(named):]; len(rest) > 0 {
		notice("never seen: %d more rows, on the lines %s", len(rest), ranges(rest))
	}
	return lines
}

// nameOf shows only a valid ICCID and IMSI, since a sheet with shifted columns has keys in any column.
func nameOf(row sheet.Row) string {
	name := fmt.Sprint("line ", row.Line)
	if iccid, _ := row.ICCID(); iccid != "" {
		name += ", ICCID " + iccid
	}
	if imsi, _ := row.IMSI(); imsi != "" {
		name += ", IMSI " + sheet.Shown(imsi)
	}
	return name
}

// ranges writes rising numbers as in "2, 5 to 9".
func ranges(numbers []int) string {
	var parts []string
	for first := 0; first < len(numbers); {
		last := first
		for last+1 < len(numbers) && numbers[last+1] == numbers[last]+1 {
			last++
		}
		part := fmt.Sprint(numbers[first])
		if last > first {
			part += fmt.Sprint(" to ", numbers[last])
		}
		parts = append(parts, part)
		first = last + 1
	}
	return strings.Join(parts, ", ")
}
