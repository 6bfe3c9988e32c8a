package rules

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"hpsimfs/cardio/internal/cache"
	"hpsimfs/cardio/internal/files"
	"hpsimfs/cardio/internal/link"
	"hpsimfs/cardio/internal/secrets"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func TestWhereARuleIsFound(t *testing.T) {
	const (
		selectEF   = "00a40804047f106f1000"
		selectNear = "00a40804047f106f9900"
		selectFar  = "00a40804026f9900"
		readSecond = "00b202040b"
		needsADM1  = "800101a40683010a950108"
	)
	found := func(fcp apdu.FCP) string { return fmt.Sprintf("%x9000", fcp.Bytes()) }
	refers := found(apdu.FCP{Structure: apdu.Transparent, ARR: 0x6F99, ARRRecord: 2})
	arr := found(apdu.FCP{Structure: apdu.LinearFixed, Records: 2, RecordLength: 11})
	for _, c := range []struct {
		card map[string]string // any other command gets 6A82
		want string
		sent int // when the rule is asked for twice
	}{
		{map[string]string{selectEF: found(apdu.FCP{Structure: apdu.Transparent, Compact: []byte{1, 0}})}, "ALW", 1},
		{map[string]string{selectEF: refers, selectNear: arr, readSecond: needsADM1 + "9000"}, "ADM1", 3},
		{map[string]string{selectEF: refers, selectFar: arr, readSecond: needsADM1 + "9000"}, "ADM1", 4},
		{map[string]string{selectEF: refers}, "which the card lacks", 3},
		{map[string]string{selectEF: refers, selectNear: "6982", selectFar: arr}, "refused SELECT", 3},
		{map[string]string{selectEF: refers, selectNear: arr, readSecond: "80019000"}, "sent 2 bytes", 4},
		{map[string]string{selectEF: refers, selectNear: arr, readSecond: "6982"}, "for the layer above", 4},
	} {
		l := link.New(link.Config{Transmit: func(command []byte) ([]byte, error) {
			if response, has := c.card[hex.EncodeToString(command)]; has {
				return hex.DecodeString(response)
			}
			return []byte{0x6A, 0x82}, nil
		}})
		l.Connected(true)
		known, keys := cache.New(), secrets.NewKeys()
		finder := Finder{Files: new(files.New(l, known, keys, false)), Cache: known, Keys: keys}
		for range 2 {
			rules, err := finder.Of(codec.MF.Child(0x7F10).Child(0x6F10))
			got := fmt.Sprint(rules.Condition(codec.Read), " ", err)
			if _, refused := errors.AsType[*files.Refusal](err); refused {
				got = "for the layer above"
			}
			if !strings.Contains(got, c.want) {
				t.Errorf("got %s, want %s", got, c.want)
			}
		}
		if int(l.Sent()) != c.sent {
			t.Errorf("%s: %d APDUs, want %d", c.want, l.Sent(), c.sent)
		}
	}
}
