package cli

import (
	"fmt"
	"io"
	"log/slog"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"hpsimfs/cardio"
)

// protectInputs refuses a trace or a log that would write into one of the command's other files.
func protectInputs(cmd *cobra.Command) error {
	pathOf := func(flag string) string {
		path, _ := cmd.Flags().GetString(flag) // not every command has every flag
		return path
	}
	for _, output := range []string{"trace", "log"} {
		for _, input := range []string{"card", "pin-file", "pin2-file", "adm-file", "expect", "sheet", "template", "location"} {
			if sameFile(pathOf(output), pathOf(input)) {
				return fmt.Errorf("--%s would write into the file of --%s; give it one of its own", output, input)
			}
		}
	}
	return nil
}

// sameFile reports whether two paths name one regular file.
func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && first.Mode().IsRegular() && os.SameFile(first, second)
}

// openTrace opens a trace, which lasts as long as the process.
func openTrace(path string) (func(cardio.Exchange), error) {
	if path == "" {
		return nil, nil
	}
	w, err := createOutput("--trace", path, os.O_TRUNC)
	if err != nil {
		return nil, err
	}
	if strings.HasSuffix(strings.ToLower(path), ".pcap") {
		return PCAPTracer(&traceWriter{Writer: w}), nil
	}
	return textTracer(&traceWriter{Writer: w}), nil
}

// traceWriter gives a notice for the first write that fails. It writes nothing after that, so that the trace has no gap.
type traceWriter struct {
	io.Writer

	err error
}

func (t *traceWriter) Write(b []byte) (n int, _ error) {
	if t.err != nil {
		return 0, t.err
	}
	n, t.err = t.Writer.Write(b)
	if t.err != nil {
		notice("the trace cannot be written (%v), so it is not complete; the work goes on", withoutPath(t.err))
	}
	return n, t.err
}

// createOutput opens a log or a trace, or standard error for -.
func createOutput(flag, path string, mode int) (io.Writer, error) {
	if path == "-" {
		return os.Stderr, nil
	}
	if kind := kindOf(path); kind == cardFile || kind == backupFile {
		return nil, fmt.Errorf("%s: %s is a card file or a backup, which is never overwritten", flag, path)
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|mode, 0o600)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", flag, err)
	}
	return f, nil
}

func newLogger(w io.Writer) *slog.Logger {
	return slog.New(slog.NewTextHandler(w, nil))
}
