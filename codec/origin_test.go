package codec

import (
	"encoding/hex"
	"encoding/json"
	"strings"
	"testing"

	"hpsimfs/codec/text"
)

// TestSavingACopy copies the JSON of one content, sets some fields, and saves it onto another.
func TestSavingACopy(t *testing.T) {
	const (
		imsi1     = "080910101032547698" // 001010123456789
		imsi2     = "082926102143658709" // 262011234567890
		imsi3     = "083901141032547698" // 310410123456789
		noIMSI    = "ffffffffffffffffff"
		badIMSI   = "0809101010325476a8"
		toIMSI2   = `"imsi":"262011234567890"`
		fqdn      = "800400612e62ff"
		ipv4      = "800501c0000201"
		usimDir   = "61094f07a0000000871002"
		isimDir   = "61094f07a0000000871004"
		unsetAD   = "ffffffff"
		threeInAD = "00000003"
	)
	for name, c := range map[string]struct {
		codec              Codec
		copied, set, card  string
		adThen             string // EF_AD when the copy was made, if it was not today's 00000002
		want, note, refuse string
	}{
		"first save":             {codec: imsiCodec, copied: imsi1, set: toIMSI2, card: imsi1, want: imsi2},
		"second save":            {codec: imsiCodec, copied: imsi1, set: toIMSI2, card: imsi2, want: imsi2},
		"second edit":            {codec: imsiCodec, copied: imsi1, set: toIMSI2, card: imsi3, want: imsi2},
		"restored":               {codec: imsiCodec, copied: imsi1, card: imsi2, want: imsi1},
		"EF_AD changed":          {codec: imsiCodec, copied: imsi1, adThen: threeInAD, card: imsi1, want: imsi1},
		"EF_AD was blank":        {codec: imsiCodec, copied: imsi1, adThen: unsetAD, set: toIMSI2, card: imsi2, want: imsi2},
		"mnc alone":              {codec: imsiCodec, copied: imsi1, set: `"mnc":"010"`, card: imsi1, refuse: "mnc is derived"},
		"mnc and msin":           {codec: imsiCodec, copied: imsi1, set: `"mnc":"010","msin":"123456789"`, card: imsi1, refuse: "mnc_length"},
		"mnc beside imsi":        {codec: imsiCodec, copied: imsi1, set: toIMSI2 + `,"mnc":"011"`, card: imsi1, want: imsi2, note: "ignored: mnc;"},
		"mnc in a second save":   {codec: imsiCodec, copied: imsi1, set: toIMSI2 + `,"mnc":"011"`, card: imsi2, refuse: "mnc is derived"},
		"right mcc":              {codec: imsiCodec, copied: imsi1, set: toIMSI2 + `,"mcc":"262"`, card: imsi1, want: imsi2},
		"right mcc, saved again": {codec: imsiCodec, copied: imsi1, set: toIMSI2 + `,"mcc":"262"`, card: imsi2, want: imsi2},
		"hex alone":              {codec: imsiCodec, copied: imsi1, set: `"hex":"` + imsi2 + `"`, card: imsi1, refuse: "hex is derived"},
		"hex beside imsi":        {codec: imsiCodec, copied: imsi1, set: toIMSI2 + `,"hex":"` + imsi3 + `"`, card: imsi1, want: imsi2, note: "ignored: hex"},
		"hex of reserved bits":   {codec: adCodec, copied: "00000002", set: `"hex":"000000f2"`, card: "00000002", refuse: "hex is derived"},
		"hex of EF_AD":           {codec: adCodec, copied: "00000002", set: `"hex":"00000003"`, card: "00000002", want: "00000002", note: "hex was ignored"},
		"blank":                  {codec: imsiCodec, copied: noIMSI, card: noIMSI, want: noIMSI},
		"blank, filled again":    {codec: imsiCodec, copied: noIMSI, set: toIMSI2, card: imsi2, want: imsi2},
		"blank onto an IMSI":     {codec: imsiCodec, copied: noIMSI, card: imsi1, refuse: "write the raw file"},
		"blank onto a record":    {codec: addressCodec, copied: "ffffffffffffff", card: fqdn, want: "ffffffffffffff"},
		"blank EF_AD":            {codec: adCodec, copied: unsetAD, set: `"mnc_length":2`, card: "80000003", want: "80000002"},
		"damaged":                {codec: imsiCodec, copied: badIMSI, card: badIMSI, want: badIMSI},
		"damaged, mended again":  {codec: imsiCodec, copied: badIMSI, set: toIMSI2, card: imsi2, want: imsi2},
		"damaged onto blank":     {codec: imsiCodec, copied: badIMSI, card: noIMSI, refuse: "hex is derived"},
		"damaged onto a record":  {codec: addressCodec, copied: "800400611b62ff", card: fqdn, refuse: "does not decode"},
		"type follows":           {codec: addressCodec, copied: fqdn, set: `"address":"192.0.2.2"`, card: ipv4, want: "800501c0000202"},
		"another application":    {codec: dirCodec, copied: usimDir, set: `"aid":"a0000000871004"`, card: isimDir, want: isimDir},
	} {
		t.Run(name, func(t *testing.T) {
			var note string
			now := Context{AD: func() []byte { return unhex("00000002") }, Note: func(s string) { note = s }}
			then := now
			if c.adThen != "" {
				then.AD = func() []byte { return unhex(c.adThen) }
			}
			var object map[string]any
			for _, part := range [][]byte{c.codec.JSON(unhex(c.copied), then), []byte("{" + c.set + "}")} {
				if err := json.Unmarshal(part, &object); err != nil {
					t.Fatal(err)
				}
			}
			got, err := c.codec.Apply(unhex(c.card), text.JSON(object), now)
			var refusal string
			if err != nil {
				refusal = err.Error()
			}
			if hex.EncodeToString(got) != c.want || !says(note, c.note) || !says(refusal, c.refuse) {
				t.Errorf("got %x, note %q, error %v", got, note, err)
			}
		})
	}
}

// says reports whether a message has a part, or is empty where no part is expected.
func says(message, part string) bool {
	return strings.Contains(message, part) && (message == "") == (part == "")
}
