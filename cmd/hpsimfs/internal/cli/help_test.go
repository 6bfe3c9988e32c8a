package cli

import (
	"strings"
	"testing"
)

func TestHelpTopics(t *testing.T) {
	tests := []struct{ topic, output, err string }{
		{topic: "", output: "Use a card:"},
		{topic: "ctl", output: "`man hpsimfs-ctl`, or docs/ctl.md"},
		{topic: "tree", output: "`man hpsimfs-tree`, or docs/tree.md"},
		{topic: "umount", output: "help for unmount"},
		{topic: "completion bash", output: "hpsimfs completion bash"},
		{topic: "88888888", err: "the topics are ctl, tree"},
	}
	for _, test := range tests {
		var output strings.Builder
		root := Command()
		root.SetOut(&output)
		root.SetArgs(strings.Fields("help " + test.topic))
		message := ""
		if err := root.Execute(); err != nil {
			message = err.Error()
		}
		if !strings.Contains(output.String(), test.output) || !strings.Contains(message, test.err) || (message == "") != (test.err == "") {
			t.Errorf("help %s fails with %q, and prints:\n%s", test.topic, message, &output)
		}
	}
}

func TestHelpTopicsFitATerminal(t *testing.T) {
	for topic, summary := range helpTopics {
		for line := range strings.SplitSeq(summary, "\n") {
			if widthOf(line) > usualWidth {
				t.Errorf("%s: %s", topic, line)
			}
		}
	}
}
