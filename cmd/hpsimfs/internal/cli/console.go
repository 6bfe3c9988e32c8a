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

// tell prints what became of a card. If standard output is lost, that goes to standard error.
func tell(lines string) { tellAsIs(fitted(os.Stdout, lines)) }

func tellAsIs(lines string) {
	if !stdoutLost {
		_, err := io.WriteString(os.Stdout, lines)
		if err == nil {
			return
		}
		stdoutLost = true
		notice("standard output cannot be written (%v), so the rest goes here", withoutPath(err))
	}
	tellOnStderr(lines)
}

// tellJSON is tell for a report, which is indented or on one line.
func tellJSON[T any](report T, oneLine bool) {
	encoded := text.JSON(report)
	if oneLine {
		encoded, _ = json.Marshal(report) // text.JSON has encoded it
		encoded = append(encoded, '\n')
	}
	tellAsIs(string(encoded))
}

// tellOnStderr turns to the terminal if standard error has gone into the same pipe, as with 2>&1.
func tellOnStderr(lines string) {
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
	tellOnStderr(fitted(os.Stderr, "hpsimfs: "+text.Printable(fmt.Sprintf(format, args...))+"\n"))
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
