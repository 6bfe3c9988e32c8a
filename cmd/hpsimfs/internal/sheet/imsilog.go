package sheet

import (
	"encoding/binary"
	"strconv"

	"hpsimfs/codec/text"
)

// imsiLog remembers the line of each IMSI, since a pipe cannot be read again. It keeps the steps
// from one row to the next as varints: two bytes a row where IMSIs count up, and about six where they do not.
type imsiLog struct {
	steps      []byte
	imsi, line int64 // the latest
}

// imsiNumber returns 0 for a cell that is no IMSI. One that has lost its leading zeros keeps its number.
func imsiNumber(cell string) int64 {
	if !text.IsDigits(cell, 6, 15) {
		return 0
	}
	number, _ := strconv.ParseInt(cell, 10, 64)
	return number
}

func (l *imsiLog) add(cell string, line int) {
	imsi := imsiNumber(cell)
	if imsi == 0 {
		return
	}
	l.steps = binary.AppendVarint(l.steps, imsi-l.imsi)
	l.steps = binary.AppendVarint(l.steps, int64(line)-l.line)
	l.imsi, l.line = imsi, int64(line)
}

// lineOf returns the first line that has an IMSI, or 0.
func (l *imsiLog) lineOf(cell string) int {
	steps := l.steps
	next := func() int64 {
		step, size := binary.Varint(steps)
		steps = steps[size:]
		return step
	}
	wanted := imsiNumber(cell)
	var imsi, line int64
	for len(steps) > 0 {
		imsi += next()
		line += next()
		if imsi == wanted {
			return int(line)
		}
	}
	return 0
}
