package convert

import (
	"cmp"
	"crypto/rand"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/cmd/hpsimfs/internal/subscriber"
)

// Batch is what the rows get in place of their own values. The zero value changes nothing.
type Batch struct {
	FirstIMSI string
	MNCLength int
	NewKeys   bool
}

// Outdated returns the columns that the batch makes wrong. The sheet must be opened without them.
func (b Batch) Outdated() (columns []sheet.Column) {
	if b.FirstIMSI != "" { // these hold a part of the IMSI, or are usually made of it (TS 23.003 2.2, 13.2 to 13.4B)
		columns = append(columns, sheet.MCC, sheet.MNC, sheet.MNCLength, sheet.IMPI, sheet.IMPU, sheet.IMSDomain)
	}
	if b.NewKeys { // OP and OPc go with K
		columns = append(columns, sheet.K, sheet.Algorithm)
	}
	return columns
}

// fill puts the batch's values into a row, whose number counts from 1.
func (b Batch) fill(row sheet.Row, number int) error {
	if b.NewKeys {
		var keys [32]byte
		_, _ = rand.Read(keys[:]) // it never fails
		row.Cells[sheet.K], row.Cells[sheet.OPc] = hex.EncodeToString(keys[:16]), hex.EncodeToString(keys[16:])
	}
	if b.MNCLength != 0 {
		row.Cells[sheet.MNCLength] = strconv.Itoa(b.MNCLength)
		if mnc := row.Cells[sheet.MNC]; len(mnc) > 1 && len(mnc) != b.MNCLength { // the program command would take the length from the mnc
			return fmt.Errorf("line %d has an mnc of %d digits, and not %d", row.Line, len(mnc), b.MNCLength)
		}
	}
	if b.FirstIMSI == "" {
		return nil
	}
	first, _ := strconv.ParseInt(b.FirstIMSI, 10, 64)
	imsi := fmt.Sprintf("%0*d", len(b.FirstIMSI), first+int64(number)-1)
	network := b.FirstIMSI[:subscriber.MCCLength+cmp.Or(b.MNCLength, subscriber.UsualMNCLength(b.FirstIMSI))]
	if !strings.HasPrefix(imsi, network) {
		return fmt.Errorf("line %d would get the IMSI %s, which is outside the network %s; start from a lower one", row.Line, imsi, network)
	}
	row.Cells[sheet.IMSI] = imsi
	return nil
}
