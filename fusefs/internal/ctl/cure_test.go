package ctl

import (
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/codec"
	"hpsimfs/codec/apdu"
)

func TestACureNamesTheVerbForWhatIsLacking(t *testing.T) {
	for cure, lack := range map[string]cardio.Lack{
		"": {},
		"; write `pin PIN` to ctl, or use --pin-file":                      {Need: cardio.NeedKey, Key: apdu.PIN1},
		"; write `pin2 PIN` to ctl, or use --pin2-file":                    {Need: cardio.NeedKey, Key: apdu.PIN2},
		"; write `adm KEY` to ctl, or use --adm-file":                      {Need: cardio.NeedKey, Key: apdu.ADM1},
		"; write `adm3 KEY` to ctl, or use --adm-file with --adm-number 3": {Need: cardio.NeedKey, Key: apdu.ADM1 + 2},
		"; write `pin-unblock PUK NEW` to ctl":                             {Need: cardio.NeedKey, Key: apdu.PIN1, Blocked: true},
		"; ctl cannot unblock it":                                          {Need: cardio.NeedForeignKey, Key: apdu.PIN1, Blocked: true},
		"; `activate MF/EF_DIR` on ctl brings it back":                     {Need: cardio.NeedActivation, Path: codec.MF.Child(codec.FIDDir)},

		"; ctl has no verb for that key, and a PIN of another application takes --app": {Need: cardio.NeedForeignKey, Key: apdu.PIN1},
	} {
		err := WithCure(WithCure(lack.Mark(cardio.PINRequired.Errorf("refused"))))
		if err.Error() != "refused"+cure || cardio.ReasonOf(err) != cardio.PINRequired {
			t.Errorf("%+v: %v (%s)", lack, err, cardio.ReasonOf(err))
		}
	}
}
