package cli

import (
	"errors"
	"fmt"
	"testing"

	"hpsimfs/cardio"
	"hpsimfs/cmd/hpsimfs/internal/keyring"
	"hpsimfs/cmd/hpsimfs/internal/program"
	"hpsimfs/codec/apdu"
)

func TestAdviceNamesTheFlagsForWhatIsLacking(t *testing.T) {
	for lack, want := range map[cardio.Lack]string{
		{}:                                     "",
		{Need: cardio.NeedKey, Key: apdu.PIN1}: "; give --pin-file",
		{Need: cardio.NeedKey, Key: apdu.PIN2}: "; give --pin2-file",
		{Need: cardio.NeedKey, Key: apdu.ADM1}: "; give --adm-file",
		{Need: cardio.NeedKey, Key: 0x0C}:      "; give --adm-file with --adm-number 3",

		{Need: cardio.NeedKey, Key: apdu.PIN1, Blocked: true}:        "; mount the card, and write `pin-unblock PUK NEW` to its ctl",
		{Need: cardio.NeedKey, Key: apdu.ADM1, Blocked: true}:        "",
		{Need: cardio.NeedForeignKey, Key: apdu.PIN1, Blocked: true}: "",
	} {
		err := fmt.Errorf("step: %w", lack.Mark(errors.New("refused")))
		if got := explain(err); got != "step: refused"+want {
			t.Errorf("%+v: %s", lack, got)
		}
	}
}

func TestAReasonIsWordedWhereItStands(t *testing.T) {
	lacksADM3 := cardio.Lack{Need: cardio.NeedKey, Key: apdu.ADM1 + 2}.Mark(errors.New("refused"))
	ring := keyring.Ring{ADM: keyring.Secret{Source: "the key", Value: &apdu.Secret{}}, ADMKey: apdu.ADM1}
	otherNumber := ring.CheckADMNumber([]error{lacksADM3})
	const worded = "refused; that is ADM3, so the key was not sent to ADM1; if it is ADM3, give --adm-number 3"
	for want, err := range map[string]error{
		worded: otherNumber,
		"card: " + worded + "; nothing was written":           fmt.Errorf("card: %w; nothing was written", otherNumber),
		"--ims; --suci-key":                                   errors.Join(program.ForIMS, program.ForSUCI),
		"card: mute; slow":                                    fmt.Errorf("card: %w", errors.Join(errors.New("mute"), errors.New("slow"), errors.New("mute"))),
		"--ims: refused; give --adm-file with --adm-number 3": fmt.Errorf("%w: %w", program.ForIMS, lacksADM3),
		// Only the type counts, so a user's text that looks like a reason stays as it is.
		program.ForIMS.Error(): errors.New(program.ForIMS.Error()),
	} {
		if got := explain(err); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
