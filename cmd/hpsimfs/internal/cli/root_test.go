package cli

import (
	"strings"
	"testing"
)

func TestHelpListsEveryCommandInAGroup(t *testing.T) {
	root := Command()
	sections := map[string]string{}
	for section := range strings.SplitSeq(root.UsageString(), "\n\n") {
		title, _, _ := strings.Cut(section, "\n")
		sections[title] = section
	}
	titles := map[string]string{}
	for _, group := range root.Groups() {
		titles[group.ID] = group.Title
	}
	for _, cmd := range root.Commands() {
		title, hasGroup := titles[cmd.GroupID]
		if !hasGroup || !strings.Contains(sections[title], "\n  "+cmd.Name()+" ") {
			t.Errorf("the help has %s in no group", cmd.Name())
		}
	}
}

func TestHelpFitsATerminal(t *testing.T) {
	root := Command()
	for _, cmd := range append(root.Commands(), root) {
		for line := range strings.SplitSeq(cmd.Long+"\n"+cmd.UsageString(), "\n") {
			if widthOf(line) > usualWidth {
				t.Errorf("%s: %s", cmd.Name(), line)
			}
		}
	}
}

func TestWrapBreaksNoWord(t *testing.T) {
	for line, want := range map[string]string{
		"PASS   one two three":            "PASS   one\n    two\n    three",
		"\x1b[1;31mFAIL\x1b[0m   one two": "\x1b[1;31mFAIL\x1b[0m   one\n    two",
		"  MF/ADF_USIM/EF_IMSI is größer": "  MF/ADF_USIM/EF_IMSI\n    is\n    größer",
		"":                                "",
	} {
		if got := wrap(line, 10); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
