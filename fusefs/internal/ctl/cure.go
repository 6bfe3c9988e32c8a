package ctl

import (
	"fmt"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
)

// WithCure adds to an error what the user of a mount can do about it. It adds that only once.
func WithCure(err error) error {
	cure := cureFor(cardio.LackOf(err))
	if cure == "" {
		return err
	}
	return cardio.Lack{}.Mark(fmt.Errorf("%w; %s", err, cure))
}

var cures = map[cardio.Need]string{
	cardio.NeedForeignKey:   "ctl has no verb for that key, and a PIN of another application takes --app",
	cardio.NeedEnabledPIN:   "write `pin-enable PIN` first",
	cardio.NeedForce:        "only a line on ctl that ends in `force`, or --force-secrets, sends it all the same",
	cardio.NeedGuard:        "the verbs pin, pin2 and adm guard the tries",
	cardio.NeedWrites:       "it is mounted with --read-only",
	cardio.NeedUnsafeWrites: "mount with --unsafe-writes to do it all the same",
	cardio.NeedApplication:  "--app can choose among those",
	cardio.NeedReader:       "mount with --reader to choose one",
	cardio.NeedHardware:     "--emulator needs no reader",
	cardio.NeedSharing:      "mount with --shared if the other program shares too",
}

func cureFor(lack cardio.Lack) string {
	switch {
	// The verb is named only for its own PIN, since another key's PUK would spend that PIN's unblock tries.
	case lack.Blocked && lack.Need == cardio.NeedKey && lack.Key == apdu.PIN1:
		return "write `pin-unblock PUK NEW` to ctl"
	case lack.Blocked:
		return "ctl cannot unblock it"
	case lack.Need == cardio.NeedKey:
		return keyCure(lack.Key)
	case lack.Need == cardio.NeedActivation:
		return fmt.Sprintf("`activate %s` on ctl brings it back", lack.Path)
	default:
		return cures[lack.Need]
	}
}

// keyCure names the verb and flags for exactly this key, since the wrong ones would use up another key's tries.
func keyCure(key apdu.KeyRef) string {
	switch key {
	case apdu.PIN1:
		return "write `pin PIN` to ctl, or use --pin-file"
	case apdu.PIN2:
		return "write `pin2 PIN` to ctl, or use --pin2-file"
	case apdu.ADM1:
		return "write `adm KEY` to ctl, or use --adm-file"
	default:
		number := strings.TrimPrefix(key.String(), "ADM")
		return fmt.Sprintf("write `adm%s KEY` to ctl, or use --adm-file with --adm-number %[1]s", number)
	}
}
