package secrets

import (
	"testing"

	"hpsimfs/codec/apdu"
)

func listing(keys ...apdu.KeyStatus) apdu.FCP { return apdu.FCP{Keys: keys} }

func TestOnlyTheApplicationsPINIsOpenUnlessAnFCPSaysSo(t *testing.T) {
	keys := NewKeys()
	keys.Learn(listing(apdu.KeyStatus{Key: apdu.PIN2}), false)
	keys.Counted(apdu.ADM1, unknownTries, true, false)
	if !keys.Satisfied(apdu.PIN1) || keys.Satisfied(apdu.PIN2) || keys.Satisfied(apdu.ADM1) {
		t.Error("another application's second PIN, or an ADM key that the card lacks, opens files")
	}
	keys.Learn(listing(apdu.KeyStatus{Key: apdu.PIN1, Enabled: true}, apdu.KeyStatus{Key: apdu.PIN2}), true)
	if keys.Satisfied(apdu.PIN1) || !keys.Satisfied(apdu.PIN2) {
		t.Error("the FCP of the application in use was not believed")
	}
}

func TestARejectionsCountServesUntilItIsInDoubt(t *testing.T) {
	keys := NewKeys()
	keys.Accepted(apdu.ADM1, true)
	keys.Rejected(apdu.ADM1, 2)
	if tries := keys.Recounted(apdu.ADM1, unknownTries); tries != 2 || keys.Satisfied(apdu.ADM1) {
		t.Errorf("after a rejection: %+v", keys.Key(apdu.ADM1))
	}
	keys.DoubtTries()
	if tries := keys.Recounted(apdu.ADM1, unknownTries); tries != unknownTries {
		t.Errorf("a count in doubt was trusted: %d", tries)
	}
}

func TestAnAnsweredChallengeEndsTheDisputeOverAPIN(t *testing.T) {
	for _, enabled := range []bool{false, true} {
		keys := NewKeys()
		keys.Learn(listing(apdu.KeyStatus{Key: apdu.PIN1, Enabled: enabled}), true)
		keys.RefusedForPIN()
		if keys.PIN().Unlocked() || keys.ChallengeAnswered() == enabled || keys.PIN().Unlocked() == enabled {
			t.Errorf("enabled %v: %+v", enabled, keys.PIN())
		}
	}
}
