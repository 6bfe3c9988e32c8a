package cli

import (
	"errors"
	"fmt"
	"testing"

	"hpsimfs/cardio"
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
