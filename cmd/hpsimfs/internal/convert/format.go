package convert

import (
	"encoding/hex"
	"fmt"
	"strings"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
	"hpsimfs/codec/aka"
)

// Format is the way in which one database takes subscribers.
type Format struct {
	Name string
	// algorithms are those that the database knows. Nil is for a format that shows any row as it is, with its ICCID.
	algorithms []aka.Algorithm
	// hasMSISDN says that the format carries that number, and uniqueMSISDN that two subscribers cannot share one.
	hasMSISDN, uniqueMSISDN bool
	line                    func(entry) string
}

// CSV is the name of the format that is a sheet again.
const CSV = "csv"

// Formats are all the formats.
var Formats = []Format{
	{Name: "json", hasMSISDN: true, line: jsonLine},
	{Name: "srsran", algorithms: []aka.Algorithm{aka.Milenage, aka.XOR}, line: srsRANLine},
	{Name: "open5gs", algorithms: []aka.Algorithm{aka.Milenage}, line: open5GSLine},
	{Name: "osmo-hlr", algorithms: []aka.Algorithm{aka.Milenage, aka.XOR}, hasMSISDN: true, uniqueMSISDN: true, line: osmoHLRLines},
	{Name: CSV},
}

// columns returns those that the format carries. The IMSI holds the MCC and the MNC.
func (f Format) columns() []sheet.Column {
	if f.Name == CSV {
		return append([]sheet.Column{sheet.OP}, csvColumns...)
	}
	columns := []sheet.Column{sheet.IMSI, sheet.MCC, sheet.MNC, sheet.K, sheet.OPc, sheet.OP}
	if f.algorithms == nil {
		columns = append(columns, sheet.ICCID)
	}
	if f.hasMSISDN {
		columns = append(columns, sheet.MSISDN)
	}
	return columns
}

func jsonLine(s entry) string {
	orNull := func(digits string) string {
		if digits == "" {
			return "null"
		}
		return `"` + digits + `"`
	}
	msisdn := ""
	if s.hasMSISDNColumn {
		msisdn = `,"msisdn":` + orNull(s.msisdn)
	}
	return fmt.Sprintf(`{"iccid":%s,"imsi":%s,"k":%s,"opc":%s%s}`+"\n",
		orNull(s.iccid), orNull(s.imsi), orNull(hex.EncodeToString(s.keys.K)), orNull(hex.EncodeToString(s.keys.OPc)), msisdn)
}

// srsRANLine is a row of user_db.csv. Its SQN is 0, and the card's first AUTS resynchronises it.
func srsRANLine(s entry) string {
	auth, opc := "mil", s.keys.OPc
	if s.keys.Algorithm == aka.XOR {
		auth, opc = "xor", make([]byte, 16) // the cell must be filled, though XOR does not use it
	}
	return fmt.Sprintf("ue%d,%s,%s,%x,opc,%x,8000,000000000000,7,dynamic\n", s.number, auth, s.imsi, s.keys.K, opc)
}

func open5GSLine(s entry) string {
	return fmt.Sprintf("open5gs-dbctl add %s %x %x\n", s.imsi, s.keys.K, s.keys.OPc)
}

// osmoHLRLines are commands for the VTY, after enable.
func osmoHLRLines(s entry) string {
	keys := fmt.Sprintf("milenage k %x opc %x", s.keys.K, s.keys.OPc)
	if s.keys.Algorithm == aka.XOR {
		keys = fmt.Sprintf("xor k %x", s.keys.K)
	}
	lines := fmt.Sprintf("subscriber imsi %s create\nsubscriber imsi %[1]s update aud3g %s\n", s.imsi, keys)
	if s.msisdn != "" {
		lines += fmt.Sprintf("subscriber imsi %s update msisdn %s\n", s.imsi, strings.TrimPrefix(s.msisdn, "+"))
	}
	return lines
}
