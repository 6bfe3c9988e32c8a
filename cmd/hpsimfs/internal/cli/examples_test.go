package cli

import (
	"regexp"
	"strings"
	"testing"
)

var (
	// invocation is a call of hpsimfs, up to a redirection or whatever else is the shell's.
	invocation = regexp.MustCompile(`(?m)\bhpsimfs ([^\n|&<>#;]*)`)
	word       = regexp.MustCompile(`'[^']*'|\S+`)
)

func TestTheExamplesInHelpParse(t *testing.T) {
	for _, cmd := range append(Command().Commands(), Command()) {
		calls := invocation.FindAllStringSubmatch(strings.ReplaceAll(cmd.Example, "\\\n", ""), -1)
		if len(calls) == 0 {
			t.Errorf("%s has no example", cmd.Name())
		}
		for _, call := range calls {
			called, rest, err := Command().Find(word.FindAllString(call[1], -1))
			if err == nil {
				err = called.ParseFlags(rest)
			}
			if err == nil {
				err = called.ValidateArgs(called.Flags().Args())
			}
			if err != nil {
				t.Errorf("%s: %v", call[0], err)
			}
		}
	}
}
