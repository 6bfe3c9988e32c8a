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
