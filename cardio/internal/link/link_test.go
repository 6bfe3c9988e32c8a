package link

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"testing"

	"hpsimfs/codec/apdu"
)

type noSubject struct{}

func (noSubject) String() string { return "" }
func (noSubject) Harmless() bool { return false }

var errPulled = errors.New("pulled")

// converse sends a command to a card that gives the answers in turn, and returns the APDUs that it took.
func converse(t *testing.T, command string, answers ...string) (Outcome, string) {
	t.Helper()
	var sent []string
	l := New(Config{
		Unsent: func(err error) bool { return errors.Is(err, errPulled) },
		Transmit: func(b []byte) ([]byte, error) {
			answer := answers[min(len(sent), len(answers)-1)]
			sent = append(sent, hex.EncodeToString(b))
			switch answer {
			case "pulled":
				return nil, errPulled
			case "cut":
				return nil, errors.New("cut")
			default:
				return hex.DecodeString(answer)
			}
		},
	})
	raw, _ := hex.DecodeString(command)
	cmd, err := apdu.Parse(raw)
	if err != nil {
		t.Fatal(err)
	}
	return l.Send(cmd, noSubject{}), strings.Join(sent, " ")
}

const (
	selectMF     = "00a40004023f0000"
	read         = "00b0000002"
	update       = "00d6000001aa"
	verify       = "002000010831323334ffffffff"
	askTries     = "00200001"
	status       = "80f2000c"
	authenticate = "0088008101aa00"
)

func TestAStatusWordIsJudgedForItsCommand(t *testing.T) {
	for _, c := range []struct{ command, answers, want string }{
		{read, "01029000", "done  -1"},
		{read, "6982", "refused not permitted -1"},
		{read, "6283", "refused deactivated -1"},
		{read, "6986", "refused selection lost -1"},
		{selectMF, "6283 aa9000", "done  -1"},
		{selectMF, "6a82", "refused no such file -1"},
		{"a0a40000023f00", "9f17", "done  -1"},
		{status, "9300", "done  -1"},
		{verify, "63c2", "refused not verified 2"},
		{verify, "6300", "refused not verified -1"},
		{askTries, "6983", "refused blocked 0"},
		{askTries, "6a88", "refused no such key -1"},
		{authenticate, "9862", "refused wrong MAC -1"},

		{update, "63c1", "done  -1"},
		{update, "6900", "refused not allowed -1"},
		{update, "6581", "refused memory fault -1"},
		{read, "9804", "refused not permitted -1"},
		{authenticate, "6110 9862", "refused wrong MAC -1"},

		{selectMF, "6110 6985", "garbled  -1"},
		{selectMF, "9110 6f00", "garbled  -1"},
		{authenticate, "6110 6985", "unknown  -1"},
		{"00b0000000", "6c02 019000", "garbled  -1"},
		{read, "90", "garbled  -1"},
		{read, "6c10", "garbled  -1"},
		{read, "cut", "gone  -1"},
		{update, "90", "unknown  -1"},
		{update, "cut", "unknown  -1"},
		{update, "pulled", "gone  -1"},
		{authenticate, "6110 pulled", "unknown  -1"},
	} {
		o, _ := converse(t, c.command, strings.Fields(c.answers)...)
		if got := fmt.Sprint(o.Kind, " ", o.Cause, " ", o.Tries()); got != c.want {
			t.Errorf("%s, answered %s: %s, want %s", c.command, c.answers, got, c.want)
		}
	}
}

// The exchanges are those of TS 102 221 Annex C.1.
func TestT0(t *testing.T) {
	for _, c := range []struct{ command, answers, sent, response string }{
		{"00b0000000", "6c02 01029000", "00b0000000 00b0000002", "0102 9000"},
		{selectMF, "6102 01029000", "00a40004023f00 00c0000002", "0102 9000"},
		{"01a40004023f0000", "6101 016101 029000", "01a40004023f00 01c0000001 01c0000001", "0102 9000"},
		{selectMF, "6283 6c02 01029000", "00a40004023f00 00c0000000 00c0000002", "0102 6283"},
		{authenticate, "910b 6c02 01029000", "0088008101aa 00c0000000 00c0000002", "0102 910b"},
		{authenticate, "9862", "0088008101aa", " 9862"},
		{"00a2010401aa00", "6282", "00a2010401aa", " 6282"},
	} {
		o, sent := converse(t, c.command, strings.Fields(c.answers)...)
		if got := fmt.Sprintf("%x %s", o.Data, o.SW.Hex()); sent != c.sent || got != c.response {
			t.Errorf("%s, answered %s: sent %s, and got %s", c.command, c.answers, sent, got)
		}
	}
}
