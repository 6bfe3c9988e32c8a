package main

import (
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"
)

var (
	consoleBlock = regexp.MustCompile("(?ms)^```console\n(.*?)^```$")
	// scriptLine is what bash adds to its own errors in a script, and not at a prompt.
	scriptLine = regexp.MustCompile(`(?m)^guide: line \d+:`)
)

// guidesReader does what the guide leaves to its reader: it saves the sample sheet, inserts two cards, and presses Ctrl-C.
const guidesReader = `. "$LIB"; cp "$REPO/docs/examples/delivery.csv" .
with_tray() {
	"$@" > tray 2>&1 & watch=$!
	for iccid in 8999001000000000020 8999001000000000038; do
		hpsimfs new $iccid --programmable --iccid $iccid
		plug $iccid; await grep -q "card $iccid" tray; unplug
	done
	kill -TERM $watch; wait $watch; cat tray
}
`

// TestGuide runs every command of the guide, and compares what each prints with what the guide shows.
func TestGuide(t *testing.T) {
	t.Parallel()
	need(t, "openssl")
	l := newLab(t).withPCSC().withShipped()

	script := guidesReader
	var commands, outputs []string
	for _, block := range consoleBlock.FindAllStringSubmatch(string(must(os.ReadFile("../../docs/guide.md"))), -1) {
		for line := range strings.Lines(block[1]) {
			command, isCommand := strings.CutPrefix(line, "$ ")
			switch {
			case isCommand:
				if strings.HasSuffix(command, "--watch\n") {
					command = "with_tray " + command
				}
				script += fmt.Sprintf("{ %s} > output.%d 2>&1\n", command, len(commands))
				commands, outputs = append(commands, command), append(outputs, "")
			case line == "...\n":
				outputs[len(outputs)-1] += `(.*\n)+`
			default:
				outputs[len(outputs)-1] += regexp.QuoteMeta(line)
			}
		}
	}
	ok(os.WriteFile(l.path("guide"), []byte(script), 0o600))
	l.run("bash guide")
	for i, command := range commands {
		got := scriptLine.ReplaceAllString(string(must(os.ReadFile(l.path(fmt.Sprint("output.", i))))), "bash:")
		if !regexp.MustCompile(`\A` + outputs[i] + `\z`).MatchString(got) {
			t.Errorf("$ %sprints:\n%s", command, got)
		}
	}
}
