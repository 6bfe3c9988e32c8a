package codec

import (
	"encoding/hex"
	"fmt"
	"strings"
	"testing"

	"hpsimfs/codec/internal/ef"
)

func TestASecondSaveNeverSwitchesBetweenOPAndOPc(t *testing.T) {
	c := decoder{ef.AuthKey}
	withOP, withOPc := "04"+testK+testOP, "14"+testK+testOPc
	both := fmt.Sprintf(`"opc": %q, "op": %q`, testOPc, testOP)
	for _, save := range []struct{ from, fields, want string }{
		{withOP, both + `, "hex": "` + withOP + `"`, withOPc},
		{withOPc, both + `, "hex": "` + withOPc + `"`, withOP},
		{withOP, `"op": null, "opc": "` + testOPc + `"`, withOPc},
		{withOP, `"opc": "` + testOPc + `"`, withOPc},
	} {
		content := unhex(save.from)
		for range 2 {
			var err error
			content, err = c.Apply(content, []byte("{"+save.fields+"}"), Context{})
			if got := hex.EncodeToString(content); err != nil || got != save.want {
				t.Fatalf("%s gives %s, %v", save.fields, got, err)
			}
		}
	}
	for _, from := range []string{withOP, withOPc} {
		_, err := c.Apply(unhex(from), []byte("{"+both+"}"), Context{})
		if err == nil || !strings.Contains(err.Error(), "either opc or op") {
			t.Errorf("both, without hex, on %s: %v", from[:2], err)
		}
	}
}
