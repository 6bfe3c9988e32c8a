package cli

import (
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
	"golang.org/x/term"

	"hpsimfs/cmd/hpsimfs/internal/sheet"
)

// usualWidth is the width of the help, in columns.
const usualWidth = 80

// wrapForTerminal breaks lines between words if they go to a terminal that tells its width. In a pipe they stay whole, for grep.
func wrapForTerminal(to *os.File, lines string) string {
	width, _, err := term.GetSize(int(to.Fd()))
	if err != nil || width == 0 {
		return lines
	}
	var b strings.Builder
	for line := range strings.Lines(lines) {
		b.WriteString(wrap(strings.TrimSuffix(line, "\n"), width) + "\n")
	}
	return b.String()
}

var (
	colourCode = sheet.Pattern("\x1b\\[[0-9;]*m")
	// spacedWord is a word with the spaces before it.
	spacedWord = sheet.Pattern(` *[^ ]+`)
)

func widthOf(s string) int { return utf8.RuneCountInString(colourCode().ReplaceAllString(s, "")) }

// wrap indents the rest of a line, so that the first column stays clear. A word that is too long for a line stays whole.
func wrap(line string, width int) string {
	const indent = "    "
	var b strings.Builder
	column := 0
	for _, word := range spacedWord().FindAllString(line, -1) {
		if column > len(indent) && column+widthOf(word) > width {
			b.WriteString("\n")
			column = 0
			word = indent + strings.TrimLeft(word, " ")
		}
		b.WriteString(word)
		column += widthOf(word)
	}
	return b.String()
}

// withWrappedFlags wraps the lists of flags in cobra's usage. A usage template would do so too, but text/template
// keeps the linker from dropping unused methods, which makes the program half as large again and slower to start.
func withWrappedFlags(usage func(*cobra.Command) error) func(*cobra.Command) error {
	return func(cmd *cobra.Command) error {
		var plain strings.Builder
		out := cmd.OutOrStderr()
		cmd.SetOut(&plain)
		err := usage(cmd)
		cmd.SetOut(nil)
		wrapped := plain.String()
		for _, flags := range []*pflag.FlagSet{cmd.LocalFlags(), cmd.InheritedFlags()} {
			wrapped = strings.Replace(wrapped, flags.FlagUsages(), flags.FlagUsagesWrapped(usualWidth), 1)
		}
		_, _ = io.WriteString(out, wrapped)
		return err
	}
}
