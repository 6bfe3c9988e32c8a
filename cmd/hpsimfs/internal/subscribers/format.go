package subscribers

import (
	"encoding/hex"
	"fmt"

	"hpsimfs/codec/aka"
)

// Format is the way in which one database takes subscribers.
type Format struct {
	Name string
	// algorithms are those that the database knows. Nil is for a format that shows any row as it is, with its ICCID.
	algorithms []aka.Algorithm
	line       func(subscriber) string
}

// Formats are all the formats.
var Formats = []Format{
	{"json", nil, jsonLine},
	{"srsran", []aka.Algorithm{aka.Milenage, aka.XOR}, srsRANLine},
	{"open5gs", []aka.Algorithm{aka.Milenage}, open5GSLine},
	{"osmo-hlr", []aka.Algorithm{aka.Milenage, aka.XOR}, osmoHLRLines},
}

func jsonLine(s subscriber) string {
	orNull := func(digits string) string {
		if digits == "" {
			return "null"
		}
		return `"` + digits + `"`
	}
	return fmt.Sprintf(`{"iccid":%s,"imsi":%s,"k":%s,"opc":%s}`+"\n",
		orNull(s.iccid), orNull(s.imsi), orNull(hex.EncodeToString(s.keys.K)), orNull(hex.EncodeToString(s.keys.OPc)))
}

// srsRANLine is a row of user_db.csv. Its SQN is 0, from which the first AUTS brings the network into step.
func srsRANLine(s subscriber) string {
	auth, opc := "mil", s.keys.OPc
	if s.keys.Algorithm == aka.XOR {
		auth, opc = "xor", make([]byte, 16) // the cell must be filled, though XOR does not use it
	}
	return fmt.Sprintf("ue%d,%s,%s,%x,opc,%x,8000,000000000000,7,dynamic\n", s.number, auth, s.imsi, s.keys.K, opc)
}

func open5GSLine(s subscriber) string {
	return fmt.Sprintf("open5gs-dbctl add %s %x %x\n", s.imsi, s.keys.K, s.keys.OPc)
}

// osmoHLRLines are commands for the VTY, after enable.
func osmoHLRLines(s subscriber) string {
	keys := fmt.Sprintf("milenage k %x opc %x", s.keys.K, s.keys.OPc)
	if s.keys.Algorithm == aka.XOR {
		keys = fmt.Sprintf("xor k %x", s.keys.K)
	}
	return fmt.Sprintf("subscriber imsi %s create\nsubscriber imsi %[1]s update aud3g %s\n", s.imsi, keys)
}
