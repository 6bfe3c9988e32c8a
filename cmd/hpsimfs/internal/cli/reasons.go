package cli

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"hpsimfs/cardio"
	"hpsimfs/codec/apdu"
)

// The packages below this one know no flag. Where a flag would help, they return an error of a type of its own, which
// says only what is wrong. A notice, or a note in a report, is such an error too. reasons_types.go words each type.

// explain returns an error's text for the user of a command, with the flags that would help.
func explain(err error) string {
	if advice := adviceFor(cardio.LackOf(err)); advice != "" {
		return reword(err) + "; " + advice
	}
	return reword(err)
}

// explainEach is explain for a list of notices.
func explainEach(reasons []error) []string {
	lines := make([]string, len(reasons))
	for i, reason := range reasons {
		lines[i] = explain(reason)
	}
	return lines
}

// reword words each typed reason in an error, and keeps the text that %w has put around it.
func reword(err error) string {
	if words := wordReason(err); words != "" {
		return words
	}
	var causes []error
	switch wrapper := err.(type) {
	case interface{ Unwrap() error }:
		causes = append(causes, wrapper.Unwrap())
	case interface{ Unwrap() []error }:
		causes = wrapper.Unwrap()
		if err.Error() == errors.Join(causes...).Error() { // and not fmt.Errorf with several %w
			return rewordJoined(causes)
		}
	}
	words := err.Error()
	for _, cause := range causes {
		if cause != nil {
			words = strings.Replace(words, cause.Error(), reword(cause), 1)
		}
	}
	return words
}

// rewordJoined puts the errors of an errors.Join on one line, and leaves out those that repeat another.
func rewordJoined(causes []error) string {
	var texts []string
	for _, cause := range causes {
		if words := reword(cause); !slices.Contains(texts, words) {
			texts = append(texts, words)
		}
	}
	return strings.Join(texts, "; ")
}

// adviceForNeed is for the user of a command. The advice for the user of a mount, who has ctl, is in fusefs.
var adviceForNeed = map[cardio.Need]string{
	cardio.NeedForeignKey:   "no flag gives that key, but --app chooses the application whose PIN is meant",
	cardio.NeedForce:        "only --force-secrets sends it all the same",
	cardio.NeedUnsafeWrites: "give --unsafe-writes to do it all the same",
	cardio.NeedApplication:  "--app can choose among those",
	cardio.NeedReader:       "choose one with --reader, by its index or a part of its name",
	cardio.NeedHardware:     "or use --emulator",
	cardio.NeedSlot:         "end that card, such as another `hpsimfs serve`, or give --vpcd another slot's port",
	cardio.NeedSharing:      "info and check take a mount's directory, and mount and check take --shared if the other program shares too",
}

// adviceFor returns what the user can do about a lack, or "" if there is nothing.
func adviceFor(lack cardio.Lack) string {
	switch {
	case lack.Need == cardio.NeedKey && !lack.Blocked:
		return "give " + flagsFor(lack.Key)
	// The verb is named only for its own PIN, since another key's PUK would spend that PIN's unblock tries.
	case lack.Need == cardio.NeedKey && lack.Key == apdu.PIN1:
		return "mount the card, and write `pin-unblock PUK NEW` to its ctl"
	case lack.Blocked:
		return ""
	case lack.Need == cardio.NeedActivation:
		return fmt.Sprintf("mount the card, and write `activate %s` to its ctl", lack.Path)
	default:
		return adviceForNeed[lack.Need]
	}
}

// flagsFor returns the exact flags for a key, since those for another key would spend that one's tries.
func flagsFor(key apdu.KeyRef) string {
	switch key {
	case apdu.PIN1:
		return "--pin-file"
	case apdu.PIN2:
		return "--pin2-file"
	case apdu.ADM1:
		return "--adm-file"
	default:
		return "--adm-file with --adm-number " + strings.TrimPrefix(key.String(), "ADM")
	}
}
