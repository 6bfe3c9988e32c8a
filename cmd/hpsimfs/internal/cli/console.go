package cli

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"golang.org/x/term"

	"hpsimfs/codec/text"
)

// ignoreBrokenPipe keeps a pipe whose reader has gone from killing the program in the middle of a card.
// Ctrl-C on `program | tee log` ends tee first.
func ignoreBrokenPipe() { signal.Ignore(syscall.SIGPIPE) }

// stdoutLost says that a write to standard output has failed.
var stdoutLost bool

// printLines prints the result for a card. If standard output cannot be written, the result goes to standard error.
func printLines(lines string) { printUnwrapped(wrapForTerminal(os.Stdout, lines)) }

func printUnwrapped(lines string) {
	if !stdoutLost {
		_, err := io.WriteString(os.Stdout, lines)
		if err == nil {
			return
		}
		stdoutLost = true
		notice("standard output cannot be written (%v), so the rest goes here", withoutPath(err))
	}
	printToStderr(lines)
}

// printJSON is printLines for a report, which is indented or on one line.
func printJSON[T any](report T, oneLine bool) {
	encoded := text.JSON(report)
	if oneLine {
		encoded, _ = json.Marshal(report) // text.JSON has encoded it
		encoded = append(encoded, '\n')
	}
	printUnwrapped(string(encoded))
}

// printToStderr writes to the terminal if standard error cannot be written either, as after 2>&1 into a broken pipe.
func printToStderr(lines string) {
	if _, err := io.WriteString(os.Stderr, lines); err == nil {
		return
	}
	if tty, err := os.OpenFile("/dev/tty", os.O_WRONLY, 0); err == nil {
		defer tty.Close()
		_, _ = io.WriteString(tty, lines) // there is nowhere else to turn
	}
}

// notice writes a line to standard error.
func notice(format string, args ...any) {
	printToStderr(wrapForTerminal(os.Stderr, "hpsimfs: "+text.Printable(fmt.Sprintf(format, args...))+"\n"))
}

func noticeEach(lines []string) {
	for _, line := range lines {
		notice("%s", line)
	}
}

// noticeSome is noticeEach for lines of one kind, of which a locked card may have hundreds.
func noticeSome(lines []string) {
	shown, rest := firstOf(lines, 10)
	noticeEach(shown)
	if rest != "" {
		notice("%s", rest)
	}
}

// shortList names a few things, and counts the rest.
func shortList(things []string) string {
	shown, rest := firstOf(things, 3)
	return strings.TrimSpace(strings.Join(shown, ", ") + " " + rest)
}

// verbose is the flag that makes every list whole.
var verbose bool

// firstOf returns the first of some things, and a phrase that counts the rest if there are more.
func firstOf(things []string, most int) (shown []string, rest string) {
	if verbose || len(things) <= most {
		return things, ""
	}
	return things[:most], fmt.Sprintf("and %d more (--verbose names them)", len(things)-most)
}

func onTerminal() bool { return term.IsTerminal(int(os.Stdout.Fd())) }

func wantsColour() bool {
	return onTerminal() && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
}
