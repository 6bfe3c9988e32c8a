// Package cure words what the user of a command can do about an error. The cures for the
// user of a mount, who has ctl, are in fusefs.
package cure

import (
	"fmt"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
)

// Text returns an error's text, and its cure if it has one.
func Text(err error) string {
	if cure := forLack(cardio.LackOf(err)); cure != "" {
		return err.Error() + "; " + cure
	}
	return err.Error()
}

var cures = map[cardio.Need]string{
	cardio.NeedForeignKey:   "no flag gives that key, but --app chooses the application whose PIN is meant",
	cardio.NeedForce:        "only --force-secrets sends it all the same",
	cardio.NeedUnsafeWrites: "give --unsafe-writes to do it all the same",
	cardio.NeedApplication:  "--app can choose among those",
	cardio.NeedReader:       "choose one with --reader, by its index or a part of its name",
	cardio.NeedHardware:     "or use --emulator",
	cardio.NeedSlot:         "end that card, such as another `hpsimfs serve`, or give --vpcd another slot's port",
	cardio.NeedSharing:      "info and check take a mount's directory, and mount and check take --shared if the other program shares too",
}

// forLack returns the cure for a lack, or "" if there is none.
func forLack(lack cardio.Lack) string {
	flags, isKey := Flags(lack)
	switch {
	case isKey:
		return "give " + flags
	// The verb is named only for its own PIN, since another key's PUK would spend that PIN's unblock tries.
	case lack.Blocked && lack.Need == cardio.NeedKey && lack.Key == apdu.PIN1:
		return "mount the card, and write `pin-unblock PUK NEW` to its ctl"
	case lack.Blocked:
		return ""
	case lack.Need == cardio.NeedActivation:
		return fmt.Sprintf("mount the card, and write `activate %s` to its ctl", lack.Path)
	default:
		return cures[lack.Need]
	}
}

// Flags returns the very flags for a key that is lacking, since those for another would spend that one's tries.
func Flags(lack cardio.Lack) (flags string, ok bool) {
	switch {
	case lack.Need != cardio.NeedKey || lack.Blocked:
		return "", false
	case lack.Key == apdu.PIN1:
		return "--pin-file", true
	case lack.Key == apdu.PIN2:
		return "--pin2-file", true
	case lack.Key == apdu.ADM1:
		return "--adm-file", true
	default:
		return "--adm-file with --adm-number " + strings.TrimPrefix(lack.Key.String(), "ADM"), true
	}
}
