package auc

import (
	"bytes"
	"encoding/hex"
	"regexp"
	"strings"
	"testing"

	"hpsimfs/codec/aka"
	"hpsimfs/codec/text"
)

// FuzzDatagrams sends each line as a datagram, to one centre.
func FuzzDatagrams(f *testing.F) {
	const imsi = "001010123456789"
	keys := aka.Keys{Algorithm: aka.Milenage, K: bytes.Repeat([]byte{0x5A}, 16), OPc: bytes.Repeat([]byte{0xC3}, 16)}
	source := func(asked string) (aka.Keys, aka.SQN, error) {
		if asked != imsi {
			return aka.Keys{}, 0, ErrUnknown
		}
		return keys, 1 << indBits, nil
	}
	reply := regexp.MustCompile(`^(|FAILURE|(AKA|SIM)-RESP-AUTH [!-~]{1,20} FAILURE|AKA-RESP-AUTH ` + imsi + `( [0-9a-f]{32}){4} [0-9a-f]{16})$`)
	f.Add("AKA-REQ-AUTH " + imsi + "\x00\nSIM-REQ-AUTH " + imsi + " 3\nAKA-REQ-AUTH 262010000000001")
	f.Add("AKA-AUTS " + imsi + " " + strings.Repeat("1b", 14) + " " + strings.Repeat("2c", 16) + "\nAKA-REQ-AUTH " + imsi)
	f.Fuzz(func(t *testing.T, datagrams string) {
		centre := New(source, func(line string) {
			if text.Printable(line) != line || strings.Contains(line, hex.EncodeToString(keys.K)) {
				t.Errorf("the log has %q", line)
			}
		})
		for datagram := range strings.SplitSeq(datagrams, "\n") {
			if got := centre.answer(datagram); !reply.MatchString(got) {
				t.Errorf("%q got %q", datagram, got)
			}
		}
	})
}
