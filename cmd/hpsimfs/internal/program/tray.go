package program

import (
	"fmt"
	"slices"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec"
)

// rowID identifies a row even if its line has moved, as when the sheet is edited during a tray.
type rowID struct{ iccid, imsi string }

func (j *job) rowID() rowID { return rowID{j.row.Cells[sheet.ICCID], j.subscriber.Texts[sheet.IMSI]} }

// assignment records which card got a row, and which of its files are written.
type assignment struct {
	iccid    string
	written  []codec.Path
	complete bool
}

// checkUnclaimed refuses a row, or an IMSI, that has gone to a card with another ICCID.
func (j *job) checkUnclaimed(iccid string) error {
	if earlier := j.assignments[j.rowID()]; earlier != nil && earlier.iccid != iccid {
		return fmt.Errorf("line %d has gone to the card %s already", j.row.Line, earlier.iccid)
	}
	for other, imsi := range j.imsis {
		if imsi == j.subscriber.Texts[sheet.IMSI] && other != iccid {
			return blameSheet(fmt.Errorf("the IMSI of line %d has gone to the card %s already; give each card its own", j.row.Line, other))
		}
	}
	return nil
}

// claimRow refuses a second card with the same ICCID as an earlier one, as blank cards often share theirs.
// The earlier card may be inserted again. It is known by needing no write to a file that was written already.
func (j *job) claimRow() error {
	earlier := j.assignments[j.rowID()]
	if earlier == nil {
		j.assignments[j.rowID()] = &assignment{iccid: j.report.ICCID}
		return nil
	}
	for _, change := range j.plan.Changes {
		if earlier.complete || slices.Contains(earlier.written, change.Path) {
			j.report.SharesICCID = true
			return fmt.Errorf("line %d has gone to another card with the same ICCID already", j.row.Line)
		}
	}
	return nil
}
