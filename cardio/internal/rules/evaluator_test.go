package rules

import (
	"fmt"
	"strings"
	"testing"

	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

// keys names the keys in each state.
type keys struct{ satisfied, blocked string }

func (k keys) Satisfied(ref apdu.KeyRef) bool { return strings.Contains(k.satisfied, ref.String()) }
func (k keys) Blocked(ref apdu.KeyRef) bool   { return strings.Contains(k.blocked, ref.String()) }

func TestWhatAConditionLacks(t *testing.T) {
	for _, c := range []struct {
		condition string
		keys      keys
		pin       apdu.KeyRef
		want      string
	}{
		{"ALW", keys{}, apdu.PIN1, "met"},
		{"NEV", keys{satisfied: "ADM1"}, apdu.PIN1, "[] false"},
		{"PIN1 or ADM1", keys{satisfied: "ADM1", blocked: "PIN1"}, apdu.PIN1, "met"},
		{"ADM2 or ADM1", keys{}, apdu.PIN1, "[ADM2 ADM1] false"},
		{"PIN1 or ADM1", keys{blocked: "PIN1"}, apdu.PIN1, "[ADM1] false"},
		{"PIN1 and ADM1", keys{satisfied: "PIN1"}, apdu.PIN1, "[ADM1] false"},
		{"PIN1 and ADM1", keys{blocked: "ADM1"}, apdu.PIN1, "[ADM1] true"},
		{"PIN1", keys{satisfied: "PIN1"}, apdu.UniversalPIN, "[UPIN] false"},
		{"PIN1", keys{satisfied: "UPIN"}, apdu.UniversalPIN, "met"},
	} {
		rules, err := codec.Rules{}.With(codec.Read, c.condition)
		if err != nil {
			t.Fatal(err)
		}
		evaluator := Evaluator{c.keys, apdu.UserVerification{Own: apdu.PIN1, PIN: c.pin}}
		got := "met"
		if condition := rules.Condition(codec.Read); !evaluator.Met(condition) {
			got = fmt.Sprint(evaluator.Lacking(condition))
		}
		if got != c.want {
			t.Errorf("%s with %+v: %s, want %s", c.condition, c.keys, got, c.want)
		}
	}
}
