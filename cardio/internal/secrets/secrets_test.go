package secrets

import (
	"testing"

	"hpsimfs/codec/apdu"
)

func TestMemoryBelongsToOneCard(t *testing.T) {
	right, wrong := Attempt{Key: apdu.ADM1, Value: apdu.Secret{1}}, Attempt{Key: apdu.ADM1, Value: apdu.Secret{2}}
	vault := Vault{}
	for _, iccid := range []string{"1", ""} {
		m := vault.Recall(iccid)
		m.Reject(wrong, true)
		m.Accept(right, right.Value)
	}
	vault.Move(vault.Recall("1"), "1", "2")
	for iccid, known := range map[string]bool{"": false, "1": false, "2": true} {
		m := vault.Recall(iccid)
		rejected, _ := m.Rejected(wrong)
		if _, accepted := m.Accepted(apdu.ADM1); accepted != known || rejected != known {
			t.Errorf("the card %q: accepted %v, rejected %v", iccid, accepted, rejected)
		}
	}
	vault.ForgetAccepted()
	m := vault.Recall("2")
	if rejected, _ := m.Rejected(wrong); len(m.Keys()) > 0 || !rejected {
		t.Error("a reset must forget the right value, and not the wrong one")
	}
}
