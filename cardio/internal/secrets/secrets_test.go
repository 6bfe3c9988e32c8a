package secrets

import (
	"testing"

	"hpsimfs/codec/apdu"
)

func TestGuard(t *testing.T) {
	for facts, want := range map[Facts]Verdict{
		{Tries: 3}:                  Send,
		{Tries: 2}:                  Send,
		{Tries: 1}:                  LastTry,
		{Tries: 1, Force: true}:     Send,
		{Tries: 0, Force: true}:     Blocked,
		{Tries: -1}:                 TriesUnknown,
		{Tries: -1, Force: true}:    Send,
		{Tries: -1, Verified: true}: Send,
		{Tries: -1, Verified: true, Rejected: true}: RejectedBefore,
		{Tries: 3, Rejected: true}:                  RejectedBefore,
		{Tries: 3, Rejected: true, Force: true}:     Send,
	} {
		if got := Guard(facts); got != want {
			t.Errorf("%+v: %s, want %s", facts, got, want)
		}
	}
}

func TestMemoryBelongsToOneCard(t *testing.T) {
	right, wrong := Attempt{Key: apdu.ADM1, Value: apdu.Secret{1}}, Attempt{Key: apdu.ADM1, Value: apdu.Secret{2}}
	vault := Vault{}
	for _, iccid := range []string{"1", ""} {
		m := vault.Recall(iccid)
		m.Reject(wrong)
		m.Accept(right, right.Value)
	}
	vault.Move(vault.Recall("1"), "1", "2")
	for iccid, known := range map[string]bool{"": false, "1": false, "2": true} {
		m := vault.Recall(iccid)
		if _, accepted := m.Accepted(apdu.ADM1); accepted != known || m.Rejected(wrong) != known {
			t.Errorf("the card %q: accepted %v, rejected %v", iccid, accepted, m.Rejected(wrong))
		}
	}
	vault.ForgetAccepted()
	if m := vault.Recall("2"); len(m.Keys()) > 0 || !m.Rejected(wrong) {
		t.Error("a reset must forget the right value, and not the wrong one")
	}
}
